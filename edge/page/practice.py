"""The target test on the real hand, with a row for each attempt and one for the test."""

import hashlib
import secrets
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from edge.base.errors import InputError
from edge.config.settings import Config
from edge.control.grasps import ROTATION, THUMB, pose_of
from edge.control.multifunction import JOINTS
from edge.control.safety import State
from edge.decode.model import AnyModel
from edge.page.results import ATTEMPTS, TESTS, add_row
from edge.page.targets import Attempt, Rules, summarise
from edge.page.task import Task
from edge.runtime.service import Service
from firmware_bridge.hand import N_JOINTS

OPEN_S = 1.0  # with the hand open, before each target
MOVING_SHARE = 0.7  # of the functions, so that some must stay at rest
REACH = (0.35, 0.75)  # of a function's range
MOST_SEED = 999_999


class Practice(Task):
    """Its phases are `open`, in which the target is the open hand, `reach`, and `over`.

    One `seed` gives the same targets to the same functions and grasp. Without one, it is drawn.
    """

    kind = "practice"
    _attempt: Attempt

    def __init__(self, service: Service, n_attempts: int, seed: int = 0) -> None:
        super().__init__("open")
        self._service, self._loop, self._config = service, service.hand_loop, service.config
        models, wired = service.pipeline.models, service.pipeline.actions or ("close",)
        self._actions = [action for action in wired if action in ("close", *JOINTS)]
        if not (models and self._actions):
            raise InputError("no function moves a finger yet; fit one that does")
        self._n_attempts, self._seed = n_attempts, seed or 1 + secrets.randbelow(MOST_SEED)
        self._about = {
            "date": time.strftime("%Y-%m-%d %H:%M:%S"),
            **vars(self._config.label),
            "kind": models[0].kind,
            "model": "+".join(map(_name_of, models)),
            "mode": self._config.control.controller or self._config.control.mode,
            "functions": "+".join(wired),
            "seed": self._seed,
        }
        self._done: list[Attempt] = []
        self._begin()

    def tick(self, elapsed_s: float) -> None:
        """An attempt that a stop interrupts is repeated."""
        if self._loop.safety.state is not State.ARMED or self._grasp != self._loop.scheme.grasp:
            if self.phase == "reach":
                self._service.mark("target", f"{len(self._done) + 1} interrupted")
            return self._begin()
        self._attempt.step(self._loop.hand_state.pose, elapsed_s)
        if self.phase == "open" and self._attempt.completed:
            self.phase, self._attempt = "reach", Attempt(self._target(), self._loop.hand_state.pose)
            shown = _numbers(self._attempt.target.values())
            self._service.mark("target", f"{len(self._done) + 1} shown {shown}")
        elif self.phase == "reach" and self._attempt.over:
            self._close_attempt("reached" if self._attempt.completed else "missed")
            if len(self._done) == self._n_attempts:
                self.end("the test is complete")

    def end(self, outcome: str) -> None:
        """A test that was cut short has no completion rate, since wearers give up on hard targets."""
        complete = len(self._done) == self._n_attempts
        summary = summarise(self._done) | ({} if complete else {"completion_rate": None})
        counts = {"attempts": len(self._done), "planned": self._n_attempts}
        row = self._about | counts | summary | {"outcome": "complete" if complete else "abandoned"}
        try:
            if self.phase == "reach":
                self._close_attempt("abandoned")
            if row["attempts"]:
                add_row(self._config.own_file(TESTS), row)
        except InputError as error:
            outcome = f"the result is not saved: {error}"
        super().end(outcome)

    def _close_attempt(self, outcome: str) -> None:
        attempt, number, reached = self._attempt, len(self._done) + 1, outcome == "reached"
        row = self._about | {"settings": _settings_of(self._config, self._grasp)}
        row |= {"attempt": number, "target": _numbers(attempt.target.values()), "outcome": outcome}
        for name in ("completion_s", "path_efficiency", "throughput"):
            row[name] = round(getattr(attempt, name), 3) if reached else None
        row |= {
            "difficulty_bits": round(attempt.difficulty_bits, 3),
            "overshoots": attempt.overshoots,
        }
        row["path"] = "|".join(map(_numbers, attempt.path))
        self._service.mark("target", f"{number} {outcome}")
        if outcome != "abandoned":
            self._done.append(attempt)
        self._begin()
        add_row(self._config.own_file(ATTEMPTS), row)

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
        rng = np.random.default_rng([self._seed, len(self._done)])
        moving = [action for action in self._actions if rng.random() < MOVING_SHARE]
        moving = moving or [str(rng.choice(self._actions))]
        closure = rng.uniform(*REACH) * ("close" in moving)
        pose = list(pose_of(self._grasp, closure))
        for motor in (JOINTS[action] for action in moving if action != "close"):
            if motor != ROTATION:
                pose[motor] = max(pose[motor], rng.uniform(*REACH))
            elif not closure:  # the thumb swings only in an open hand
                pose[motor] = rng.uniform(*REACH)
        return {motor: at for motor, at in enumerate(pose) if motor != THUMB}  # it trails the rest


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value:.3f}" for value in values)


def _name_of(model: AnyModel) -> str:
    """The same for every revision of one fitting, since no revision changes the background."""
    return hashlib.sha256(model.kind.encode() + model.background.tobytes()).hexdigest()[:8]


def _settings_of(config: Config, grasp: str) -> str:
    control, hand = config.control, config.hand
    settings = {"hand": hand.kind, "grasp": grasp, "gain": control.gain, "learn": config.learn}
    settings |= {
        "rest_threshold": control.rest_threshold,
        "current_limit_ma": hand.current_limit_ma,
    }
    settings |= {f"gain of {name}": gain for name, gain in control.gains}
    return "|".join(f"{name}={value}" for name, value in settings.items())
