"""Units and scores, as JSON objects and as tables for the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from edge.decomposition.model import Model
from edge.decomposition.scoring import Score


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 0) -> Table:
    """The first `left` columns hold words. Cells are text, never markup."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        result.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        result.add_row(*(Text(str(cell)) for cell in row))
    return result


def unit_facts(model: Model) -> list[dict[str, Any]]:
    return [
        {
            "unit_id": unit.unit_id,
            "amplitude_uv": float(f"{unit.amplitude_uv:.4g}"),
            "snr": round(model.snr(unit), 1),
            "rate_hz": round(unit.rate_hz, 1),
            "regularity": round(unit.regularity, 2),
            "trusted": unit.trusted,
        }
        for unit in model.units
    ]


def unit_table(model: Model) -> Table:
    amplitude = "amplitude (µV)" if model.physical else "amplitude"
    rows = (
        (f["unit_id"], f"{f['amplitude_uv']:.4g}", f"{f['snr']:.0f}", f["rate_hz"],
         f"{f['regularity']:.2f}", "yes" if f["trusted"] else "no")
        for f in unit_facts(model)
    )  # fmt: skip
    return table(("unit", amplitude, "peak/noise", "rate (Hz)", "regularity", "trusted"), rows)


def score_table(score: Score) -> Table:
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
    return table(headings, rows)
