"""Pieces of the JSON that both pages draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge.decode.model import AnyModel, MotorUnit


def sampled(values: ArrayLike, start: float, step: float) -> dict[str, Any]:
    """Evenly spaced values, to about four digits."""
    values = np.nan_to_num(np.asarray(values, float), posinf=0, neginf=0)
    digits = 3 - int(np.floor(np.log10(np.abs(values).max(initial=1e-12))))
    return {"values": values.round(digits).tolist(), "start": start, "step": step}


def _across(unit: MotorUnit) -> list[list[int]]:
    """The middle of its waveform on each contact, in percent of its largest peak. None for one."""
    columns = unit.across_contacts_uv
    middle = columns[len(columns) // 4 : -len(columns) // 4].T
    shown = np.round(100 * middle / np.abs(columns).max()).astype(int)
    return shown.tolist() if len(shown) > 1 else []


def describe_units(models: Sequence[AnyModel]) -> list[dict[str, Any]]:
    return [
        {
            "site": site,
            "id": unit.unit_id,
            "label": f"{site}:{unit.unit_id}" if len(models) > 1 else str(unit.unit_id),
            "trusted": unit.trusted,
            "waveform": sampled(unit.waveform_uv, -step_ms * (len(unit.waveform_uv) // 2), step_ms),
            "contacts": _across(unit),
        }
        for site, model in enumerate(models)
        for step_ms in [1000 / model.waveform_rate_hz]
        for unit in model.units
    ]
