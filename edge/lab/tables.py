"""Units and scores, as tables for the terminal and the report."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from edge.decode.model import AnyModel
from edge.lab.scoring import Score
from edge.page.facts import NO_UNITS, confusion_table, function_facts, unit_facts

Cells = tuple[Sequence[str], Sequence[Sequence[object]]]  # headings, and rows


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
    return [names.get(name, name) for name in (facts[0] if facts else ())], rows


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
