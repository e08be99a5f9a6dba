"""Reading a table of prompts."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.base.errors import InputError
from edge.base.prompts import COLUMNS, REST, Prompt, check_prompts
from edge.base.tables import Row, read_rows
from edge.lab.formats.names import seconds_per

log = logging.getLogger(__name__)

MAX_LEVEL = 2.0  # more is probably a percentage
SHORTEST_S = 0.01  # a shorter row is a marker
_BLANK = ("", "n/a", "na")
_NOTE = re.compile(r"(bad|edge)([\W_].*)?")  # MNE's, about the signal and not about the wearer
_REST = re.compile(
    r"(rest|resting|relax|relaxed|relaxation)([\W_]*(period|phase|state|position|hand|\d+))?"
    r"|baseline|idle|neutral|pause|break|no[\W_]?(motion|movement|gesture|move)"
    r"|ruhe|repos|reposo|riposo|descanso"
)


def read_prompts(path: str | Path) -> list[Prompt]:
    """Read by column name, with any separator that a spreadsheet would use. Names ignore case."""
    rows = read_rows(Path(path), COLUMNS[:3], optional=COLUMNS[3:])
    if rows is None:
        raise InputError(f"{path} has no columns onset, duration and trial_type; add that heading")
    rows = [row for row in rows if row.cells["trial_type"].lower() not in _BLANK[1:]]
    sizes_s = _units(rows[0]) if rows else None
    prompts, notes, markers = [], [], []
    for row in rows[1:] if sizes_s else rows:
        prompt = _parse(row, sizes_s or (1.0, 1.0))
        if _NOTE.fullmatch(prompt.name):
            notes.append(prompt)
        elif prompt.duration_s < SHORTEST_S:
            markers.append(prompt)
        else:
            prompts.append(prompt)
    _check_whole(rows, prompts)
    if markers and not prompts:
        raise InputError(f"{path} has only markers with no duration; give each prompt its duration")
    for skipped, why in (
        (markers, "has no duration"),
        (notes, "marks signal that is not to be used"),
    ):
        if skipped:
            names = ", ".join(dict.fromkeys(prompt.name for prompt in skipped))
            log.warning("%s: a row that %s is no prompt (%s)", path, why, names)
    for note in notes:
        prompts = [part for prompt in prompts for part in _outside(prompt, note)]
    prompts = _with_rest(path, prompts)
    check_prompts(prompts, str(path))
    return sorted(prompts, key=lambda prompt: prompt.onset_s)


def _units(row: Row) -> tuple[float, float] | None:
    """The seconds in one unit of onset and of duration, if this is a row of units."""
    onset, duration = (seconds_per(row.cells[name].strip("()[] ")) for name in COLUMNS[:2])
    if onset:
        return onset, duration or onset
    is_bare = not any(map(str.isalnum, row.cells["onset"] + row.cells["trial_type"]))
    return (1.0, duration or 1.0) if is_bare else None


def _parse(row: Row, sizes_s: tuple[float, float]) -> Prompt:
    def number(column: str, low: float, high: float, default: str = "", size: float = 1) -> float:
        cell = row.cells.get(column, "")
        try:
            text = default if cell.lower() in _BLANK else cell
            if (
                low
                <= (value := size * float(text.replace(",", ".").replace("\u2212", "-")))
                <= high
            ):
                return value
        except ValueError:
            pass
        raise InputError(
            f"{row.place} has the {column} {cell!r}; give a number from {low:g} to {high:g}"
        )

    if not (name := _name(row)) or name == "time" or not name.isprintable():
        raise InputError(
            f"{row.place} has the trial_type {name!r}; give rest, or a function's name"
        )
    onset_s = number("onset", -1e6, 1e6, size=sizes_s[0])
    levels = (number(column, 0, MAX_LEVEL, "1") for column in COLUMNS[3:])
    return Prompt(onset_s, number("duration", 0, 1e6, "0", sizes_s[1]), name, *levels)


def _name(row: Row) -> str:
    return " ".join(row.cells["trial_type"].lower().split()).rstrip(".,;:! ")


def _check_whole(rows: list[Row], prompts: list[Prompt]) -> None:
    """A last line with no end and no levels may have been cut, unless it repeats a name."""
    if not (rows and rows[-1].may_be_cut):
        return
    if (name := _name(rows[-1])) != REST and sum(one.name == name for one in prompts) == 1:
        raise InputError(
            f"{rows[-1].place} does not fill its columns, as if the file were cut off; "
            "copy it again, or end the line"
        )


def _outside(prompt: Prompt, note: Prompt) -> list[Prompt]:
    """The parts of a prompt before and after a note."""
    if note.onset_s >= prompt.stop_s or note.stop_s <= prompt.onset_s or not note.duration_s:
        return [prompt]
    line = (prompt.onset_s, prompt.stop_s), (prompt.start_level, prompt.end_level)
    return [
        Prompt(
            start_s, stop_s - start_s, prompt.name, *np.interp((start_s, stop_s), *line).tolist()
        )
        for start_s, stop_s in ((prompt.onset_s, note.onset_s), (note.stop_s, prompt.stop_s))
        if stop_s - start_s >= SHORTEST_S
    ]


def _with_rest(path: str | Path, prompts: list[Prompt]) -> list[Prompt]:
    """Rest under another name. One that is asked to ramp is a function, whatever it is called."""
    ramped = {prompt.name for prompt in prompts if prompt.start_level != prompt.end_level}
    aliases = {prompt.name for prompt in prompts if _REST.fullmatch(prompt.name)} - ramped - {REST}
    for name in sorted(aliases):
        log.warning('%s: "%s" is taken for rest; if it is a function, rename it', path, name)
    return [replace(prompt, name=REST) if prompt.name in aliases else prompt for prompt in prompts]
