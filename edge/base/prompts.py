"""Prompts: what the wearer was asked to do, and when, as a BIDS table of events."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.base.atomic import writing
from edge.base.errors import InputError

REST = "rest"
COLUMNS = ("onset", "duration", "trial_type", "start_level", "end_level")
MAX_FUNCTIONS = 16
_SLACK_S = 0.011  # by which rounded times may overlap


@dataclass(frozen=True)
class Prompt:
    """From `onset_s`, the level of one function runs in a straight line. `name` may be "rest"."""

    onset_s: float
    duration_s: float
    name: str
    start_level: float = 1.0
    end_level: float = 1.0

    @property
    def stop_s(self) -> float:
        return self.onset_s + self.duration_s


def function_names(prompts: Sequence[Prompt]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(prompt.name for prompt in prompts if prompt.name != REST))


def levels_at(prompts: Sequence[Prompt], times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """(times, functions), with NaN outside every prompt. Prompts of different functions may overlap."""
    names = function_names(prompts)
    levels = np.full((len(times_s), len(names)), np.nan)
    for one in prompts:
        inside = (times_s >= one.onset_s) & (times_s < one.stop_s)
        levels[inside] = np.nan_to_num(levels[inside])
        if one.name != REST:
            line = np.interp(
                times_s[inside], (one.onset_s, one.stop_s), (one.start_level, one.end_level)
            )
            levels[inside, names.index(one.name)] = line
    return levels


def shifted(prompts: Sequence[Prompt], by_s: float) -> list[Prompt]:
    return [replace(prompt, onset_s=prompt.onset_s + by_s) for prompt in prompts]


def in_turn(names: Sequence[str], rest_s: float, ramp_s: float, hold_s: float) -> list[Prompt]:
    """For each function a rest, a ramp and a hold, and a last rest."""
    prompts, at_s = [], 0.0
    for name in names:
        prompts += [Prompt(at_s, rest_s, REST, 0, 0), Prompt(at_s + rest_s, ramp_s, name, 0, 1)]
        prompts += [Prompt(at_s + rest_s + ramp_s, hold_s, name)]
        at_s = prompts[-1].stop_s
    return [*prompts, Prompt(at_s, rest_s, REST, 0, 0)]


def write_prompts(path: Path, prompts: Sequence[Prompt]) -> None:
    table = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    table.writerows([COLUMNS, *(vars(prompt).values() for prompt in prompts)])
    with writing(path) as file:
        file.write(text.getvalue().encode())


def check_prompts(prompts: Sequence[Prompt], source: str = "the prompts") -> None:
    names = function_names(prompts)
    if not 1 <= len(names) <= MAX_FUNCTIONS:
        raise InputError(f"{len(names)} functions are named in {source}; name 1 to {MAX_FUNCTIONS}")
    for name in names:
        own = sorted((p for p in prompts if p.name in (name, REST)), key=lambda p: p.onset_s)
        for before, after in pairwise(own):
            if after.onset_s < before.stop_s - _SLACK_S and name in (before.name, after.name):
                raise InputError(
                    f"{before.name} and {after.name} overlap at {after.onset_s:g} s in {source}; "
                    "correct an onset or a duration"
                )
