"""Units and scores, as tables for the terminal and the report."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from edge.decode.model import AnyModel
from edge.lab.scoring import Score
from edge.page.facts import NO_UNITS, confusion_table, function_facts, unit_facts

Cells = tuple[Sequence[str], Sequence[Sequence[object]]]  # headings, and rows
_HEADINGS = {
    "unit_id": "unit",
    "snr": "peak/noise",
    "tonic": "fires at rest",
    "sil": "SIL",
    "pnr_db": "PNR (dB)",
    "rate_hz": "rate (Hz)",
    "isi_cov": "isi_cov",
    "recruitment_hz": "rate at recruitment",
    "release_hz": "rate at release",
    "completion_s": "time (s)",
    "throughput": "throughput (bit/s)",
}


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 0) -> Table:
    """The first `left` columns hold words. Cells are text, never markup."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        result.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        result.add_row(*(Text(str(cell)) for cell in row))
    return result


def function_lines(model: AnyModel) -> list[Table | str]:
    if "functions" not in (facts := function_facts(model)):
        return []
    rows = []
    for one in facts["functions"]:
        other = max(one["crosstalk"].items(), key=lambda pair: pair[1], default=("", 0))
        rows.append(
            [one["name"], f"{one['r2']:.2f}", f"{other[0]} {other[1]:.0%}" * bool(other[0])]
        )
    lines: list[Table | str] = [
        table(["function", "R², held out", "most mistaken for"], rows, left=1)
    ]
    if shown := confusion_table(model):
        lines += [shown["caption"], table(shown["headings"], shown["rows"], left=1)]
    return [*lines, *facts["troubles"]]


def model_lines(model: AnyModel, path: object) -> list[Table | str]:
    if not model.has_units:
        return [f"Written to {path}: {NO_UNITS}"]
    return [unit_table(model), f"{len(model.units)} units written to {path}"]


def match_lines(similarities: dict[int, float], earlier: AnyModel) -> list[Table | str]:
    """For the units that a calibration has found again."""
    rows = [(unit, f"{similarity:.3f}") for unit, similarity in similarities.items()]
    count = f"{len(rows)} of the earlier model's {len(earlier.units)} units were found again"
    return [table(("unit", "similarity"), rows), count] if rows else [count]


def facts_cells(facts: Sequence[Mapping[str, Any]], physical: bool = True) -> Cells:
    """Of rows that have the same keys."""

    def cell(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, float):
            return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
        return "–" if value is None else str(value)

    names = _HEADINGS | {"amplitude_uv": "amplitude" + " (µV)" * physical}
    headings = [names.get(name, name.replace("_", " ")) for name in (facts[0] if facts else ())]
    return headings, [[cell(value) for value in row.values()] for row in facts]


def unit_table(model: AnyModel) -> Table:
    return table(*facts_cells(unit_facts(model), model.physical))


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
