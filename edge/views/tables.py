"""Units and scores, as JSON objects and as tables for the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from edge.electrodes.common.model import AnyModel
from edge.scoring.metrics import Score

Cells = tuple[Sequence[str], Sequence[Sequence[object]]]  # headings, and rows


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 0) -> Table:
    """The first `left` columns hold words. Cells are text, never markup."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        result.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        result.add_row(*(Text(str(cell)) for cell in row))
    return result


def unit_facts(model: AnyModel) -> list[dict[str, Any]]:
    return [
        {
            "unit_id": unit.unit_id,
            "amplitude_uv": float(f"{unit.amplitude_uv:.4g}"),
            **own,
            "rate_hz": round(unit.rate_hz, 1),
            "regularity": round(unit.regularity, 2),
            "trusted": unit.trusted,
            "tonic": unit.tonic,
        }
        for unit, own in zip(model.units, model.clarity(), strict=True)
    ]


def unit_cells(model: AnyModel) -> Cells:
    names = {
        "unit_id": "unit",
        "snr": "peak/noise",
        "tonic": "fires at rest",
        "sil": "SIL",
        "pnr_db": "PNR (dB)",
    }
    names |= {"rate_hz": "rate (Hz)", "amplitude_uv": "amplitude" + " (µV)" * model.physical}
    facts = unit_facts(model)
    rows = [
        [("no", "yes")[v] if isinstance(v, bool) else f"{v:g}" for v in f.values()] for f in facts
    ]
    return [names.get(name, name) for name in facts[0]], rows


def unit_table(model: AnyModel) -> Table:
    return table(*unit_cells(model))


def score_table(score: Score) -> Table:
    return table(*score_cells(score))


def score_cells(score: Score) -> Cells:
    rows: list[tuple[object, ...]] = [
        (u.reference_id, "none" if u.found_id is None else u.found_id, u.n_reference,
         *(f"{share:.1f}%" for share in (u.sensitivity, u.predictivity, u.superimposed)))
        for u in score.units
    ]  # fmt: skip
    shares = (score.sensitivity, score.predictivity, score.superimposed)
    rows.append(
        ("all", "", sum(u.n_reference for u in score.units), *(f"{s:.1f}%" for s in shares))
    )
    headings = ("reference", "found", "discharges", "sensitivity", "predictivity", "superimposed")
    return headings, rows
