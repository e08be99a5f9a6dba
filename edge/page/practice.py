"""The target test on the real hand, and the table of its results."""

import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.files import read_text
from edge.base.tables import cells_of, find_header
from edge.control.grasps import ROTATION, THUMB, pose_of
from edge.control.multifunction import JOINTS
from edge.control.safety import State
from edge.page.targets import Attempt, Rules, summarise
from edge.page.task import Task
from edge.runtime.service import Service
from firmware_bridge.hand import N_JOINTS

WORDS = ("date", "mode", "functions")
FIGURES = ("attempts", "completion_rate", "completion_s", "path_efficiency", "overshoots")
OPEN_S = 1.0  # with the hand open, before each target
MOVING_SHARE = 0.7  # of the functions, so that some must stay at rest
REACH = (0.35, 0.75)  # of a function's range


class Practice(Task):
    """Its phases are `open`, in which the target is the open hand, `reach`, and `over`."""

    kind = "practice"
    _attempt: Attempt

    def __init__(self, service: Service, path: Path, n_attempts: int) -> None:
        super().__init__("open")
        self._loop, self._path, self._n_attempts = service.hand_loop, path, n_attempts
        self._mode, wired = service.config.control.mode, service.pipeline.actions or ("close",)
        self._actions = [action for action in wired if action in ("close", *JOINTS)]
        if not (service.pipeline.models and self._actions):
            raise InputError("no function moves a finger yet; fit one that does")
        self._wired, self._rng = wired, np.random.default_rng()
        self._done: list[Attempt] = []
        self._begin()

    def tick(self, elapsed_s: float) -> None:
        """An attempt that a stop interrupts is not counted."""
        if self._loop.safety.state is not State.ARMED or self._grasp != self._loop.scheme.grasp:
            return self._begin()
        self._attempt.step(self._loop.hand_state.pose, elapsed_s)
        if self.phase == "open" and self._attempt.completed:
            self.phase, self._attempt = "reach", Attempt(self._target(), self._loop.hand_state.pose)
        elif self.phase == "reach" and self._attempt.over:
            self._done.append(self._attempt)
            self._begin()
            if len(self._done) == self._n_attempts:
                self.end("the test is complete")

    def end(self, outcome: str) -> None:
        super().end(outcome)
        if self._done:
            words = (time.strftime("%Y-%m-%d %H:%M"), self._mode, "+".join(self._wired))
            try:
                add_result(self._path, words, (len(self._done), *summarise(self._done).values()))
            except InputError as error:
                self.outcome = f"the result is not saved: {error}"

    def live(self) -> dict[str, Any]:
        attempt, rules = self._attempt, Rules()
        return super().live() | {
            "target": [attempt.target.get(motor) for motor in range(N_JOINTS)],
            "tolerance": rules.tolerance,
            "on_target": attempt.elapsed_s > attempt.completion_s,
            "left_s": max(rules.timeout_s - attempt.elapsed_s, 0) * (self.phase == "reach"),
            "reached": [one.completed for one in self._done],
            "attempts": self._n_attempts,
        }

    def _begin(self) -> None:
        self.phase, self._grasp = "open", self._loop.scheme.grasp
        target = dict(enumerate(pose_of(self._grasp, 0)))
        self._attempt = Attempt(target, self._loop.hand_state.pose, Rules(hold_s=OPEN_S))

    def _target(self) -> dict[int, float]:
        moving = [action for action in self._actions if self._rng.random() < MOVING_SHARE]
        moving = moving or [str(self._rng.choice(self._actions))]
        closure = self._rng.uniform(*REACH) * ("close" in moving)
        pose = list(pose_of(self._grasp, closure))
        for motor in (JOINTS[action] for action in moving if action != "close"):
            if motor != ROTATION:
                pose[motor] = max(pose[motor], self._rng.uniform(*REACH))
            elif not closure:  # the thumb swings only in an open hand
                pose[motor] = self._rng.uniform(*REACH)
        return {motor: at for motor, at in enumerate(pose) if motor != THUMB}  # it trails the rest


def read_results(path: Path) -> list[dict[str, Any]]:
    """However a spreadsheet has saved them. A figure that is no number reads as None."""
    lines, (first, separator, names) = _table(path)
    rows = (
        dict(zip(names, cells_of(line, separator), strict=False)) for line in lines[first + 1 :]
    )
    return [
        {name: row.get(name, "") for name in WORDS} | {n: _figure(row.get(n, "")) for n in FIGURES}
        for row in rows
        if _figure(row.get("attempts", ""))
    ]


def add_result(path: Path, words: Sequence[str], figures: Sequence[float | None]) -> None:
    """Under the file's own columns, and with all else in it kept."""
    lines, (_, separator, names) = _table(path)
    row = dict(zip((*WORDS, *FIGURES), (*words, *figures), strict=True))
    cells = ["n/a" if row.get(name) is None else str(row[name]) for name in names]
    line = separator.join(f'"{cell}"' if separator in cell else cell for cell in cells)
    with writing(path) as file:
        file.write("\n".join([*lines, line, ""]).encode())


def _table(path: Path) -> tuple[list[str], tuple[int, str, list[str]]]:
    text = read_text(path).rstrip("\n") if path.exists() else ""
    lines = text.split("\n") if text.strip() else ["\t".join((*WORDS, *FIGURES))]
    if not (header := find_header(lines, (WORDS[0], *FIGURES[:2]))):
        raise InputError(f"{path} has lost its heading; put that back, or move the file away")
    return lines, header


def _figure(cell: str) -> float | None:
    found = re.fullmatch(r"(\d{0,9}[.,]?\d{1,20})\s*(%?)", cell)
    return float(found[1].replace(",", ".")) / (100 if found[2] else 1) if found else None
