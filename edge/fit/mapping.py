"""Fitting the map of functions to prompts, which a wearer follows late and inexactly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation

from edge.base.errors import InputError
from edge.base.prompts import Prompt, function_names, levels_at
from edge.base.recording import Recording
from edge.decode.decoder import Discharges
from edge.decode.function_map import Floats
from edge.decode.model import AnyModel
from edge.decode.streaming import open_decoder
from edge.effort.amplitudes import AMPLITUDE_S, Envelopes
from edge.effort.reader import ROWS_HZ, row_size
from edge.fit.amplitude.mapping import AmplitudeFit
from edge.fit.gaps import clear_of
from edge.fit.kinds import fitter_of
from edge.fit.rates import UnitRates
from edge.fit.regression import LATE_S, USUAL_LAG_S, RidgeFit, best_lag_s
from edge.fit.unit_map import UnitFit
from edge.fit.validation import Rows

JUMP = 0.2  # of level, from one row to the next
EARLY_S = 0.2  # from then before a jump until LATE_S after it, the wearer may be doing either
LEAST_S = 0.5  # of each function near its top, and of rest
UNIT_RIDGE = 0.02  # on rates in multiples of each unit's own
AMPLITUDE_RIDGE = 0.1  # on amplitudes over their rms; less fits this sitting, and not the next


@dataclass(frozen=True)
class MapSettings:
    """For amplitudes. A comparison may tune the first two."""

    amplitude_s: float = AMPLITUDE_S
    amplitude_ridge: float = AMPLITUDE_RIDGE
    simultaneous: bool = False  # whatever the fitting shows


def fit_functions(
    models: Sequence[AnyModel],
    recordings: Sequence[Recording],
    prompts: Sequence[Prompt],
    settings: MapSettings | None = None,
) -> list[AnyModel]:
    """Each site's model with its part of one map. The recordings are simultaneous.

    Models of amplitudes that have patterns already are refitted from those.
    """
    settings, names = settings or MapSettings(), function_names(prompts)
    sites = [_inputs(m, one, settings) for m, one in zip(models, recordings, strict=True)]
    inputs, has_units = np.concatenate([rows for rows, _ in sites], axis=-1), models[0].has_units
    if has_units:
        scale = np.array([max(unit.rate_hz, 1) for model in models for unit in model.units])
        scaled, ridge = inputs / scale, UNIT_RIDGE / len(names)
    else:
        scale = np.sqrt(np.nanmean(inputs[:, 0] ** 2, axis=0)) + 1e-20
        scaled, ridge = inputs[:, 0] / scale, settings.amplitude_ridge / len(names)
    sure, levels = _aligned(scaled, prompts, ridge, has_units)
    if not has_units:
        fit = AmplitudeFit(models, names, scale, ridge, settings.amplitude_s)
        maps = fit.maps(inputs[sure], levels, settings.simultaneous, recordings[0].name)
    else:
        found = [_of_all_sites(row) for row in zip(*(own for _, own in sites), strict=True)]
        maps = UnitFit(models, names, scale, ridge).maps(
            inputs, found, sure, levels, recordings[0].name
        )
    return [replace(model, functions=own) for model, own in zip(models, maps, strict=True)]


def _aligned(
    scaled: Floats, prompts: Sequence[Prompt], ridge: float, has_units: bool
) -> tuple[Rows, Floats]:
    """The rows to fit, and their levels as late as the wearer made them."""
    names, times_s = function_names(prompts), (np.arange(len(scaled)) + 1) / ROWS_HZ
    levels, heard = levels_at(prompts, times_s - USUAL_LAG_S), np.isfinite(scaled).all(axis=1)
    sure = _sure(levels, prompts) & heard
    _check_enough(levels[sure], names, has_units)
    # With a bent curve, only the jumps can tell: on a ramp, late looks like curved.
    rows = heard & ~sure if has_units else heard
    efforts = RidgeFit(scaled[sure], levels[sure], ridge, bent=has_units).efforts(scaled[rows])
    lag_s = best_lag_s(efforts, prompts, times_s[rows])
    # Amplitudes are fitted to the wearer's lag alone, so that the fit is charged for its own.
    levels = levels_at(prompts, times_s - (lag_s if has_units else lag_s - USUAL_LAG_S))
    sure &= np.isfinite(levels[:, 0])
    _check_enough(levels[sure], names, has_units)
    return sure, levels[sure]


def _of_all_sites(parts: Sequence[Discharges]) -> Discharges:
    found = Discharges.join([replace(own, site=own.site + k) for k, own in enumerate(parts)])
    return found.only(np.argsort(found.emitted_s, kind="stable"))


def _inputs(
    model: AnyModel, recording: Recording, settings: MapSettings
) -> tuple[Floats, list[Discharges]]:
    """A row for each 10 ms, of rates in Hz, or of quick and slow amplitudes in µV. NaN in a gap.

    The second result has each row's discharges.
    """
    signal, rows, discharges, at = fitter_of(model).prepare(recording, model), [], [], 0
    decoder = open_decoder(model, signal.rate_hz, backend="cpu")
    rates, envelopes = UnitRates(model.units), Envelopes(0, settings.amplitude_s)
    tonic = {unit.unit_id for unit in model.units if unit.tonic}
    for row in range(int(recording.duration_s * ROWS_HZ) - 1):
        found = decoder.push(signal.samples[at : (at := at + row_size(row, signal.rate_hz))])
        values = (
            rates.advance((u for u in found.unit_id.tolist() if u not in tonic), 1 / ROWS_HZ)
            if model.has_units
            else envelopes.advance(decoder, 1 / ROWS_HZ)
        )
        rows.append(None if values is None else values.copy())
        discharges.append(found)
    if not rows or rows[-1] is None:
        raise InputError(f"{recording.name} is too short for its prompts; give the whole recording")
    result = np.array([rows[-1] * np.nan if row is None else row for row in rows])
    result[~clear_of(signal.gaps_s + np.array([0, EARLY_S]), np.arange(len(rows)) / ROWS_HZ)] = (
        np.nan
    )
    return result, discharges


def _sure(levels: Floats, prompts: Sequence[Prompt]) -> Rows:
    """The prompted rows, less those around a jump. Short prompts lose only their first half."""
    jumps = np.abs(np.diff(np.nan_to_num(levels, nan=-1), axis=0, prepend=0)).max(axis=1) > JUMP
    late_s = min(LATE_S, float(np.median([prompt.duration_s for prompt in prompts])) / 2)
    reach = np.arange(-round(LATE_S * ROWS_HZ), round(LATE_S * ROWS_HZ) + 1) / ROWS_HZ
    near = binary_dilation(
        jumps, (reach >= -min(EARLY_S, late_s / 4)) & (reach <= late_s - USUAL_LAG_S)
    )
    return np.asarray(np.isfinite(levels[:, 0]) & ~near)


def _check_enough(levels: Floats, names: Sequence[str], has_units: bool) -> None:
    """Units are silent at rest, but an amplitude's rest must be measured."""
    tops = levels.max(axis=0, initial=0)
    counts = dict(zip(names, np.sum((levels >= tops / 2) & (levels > 0), axis=0), strict=True))
    if not has_units:
        counts["rest"] = np.sum(~levels.any(axis=1))
    for name, n in counts.items():
        if n < LEAST_S * ROWS_HZ:
            raise InputError(
                f"the prompts give too little of {name} inside the recording; "
                "prompt it for 2 s or more, with times in seconds from the recording's start"
            )
