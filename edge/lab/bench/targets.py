"""The target test in a closed loop: a simulated wearer and muscle, and the real service and firmware."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from edge.base.prompts import in_turn
from edge.config.amplifiers.spikerbox import SpikerBoxConfig
from edge.config.settings import Config, ControlConfig, HandConfig, RecorderConfig, SafetyConfig
from edge.control.grasps import pose_of
from edge.control.motion import fractions
from edge.control.multifunction import FLEXED, JOINTS
from edge.control.schemes import REST_EFFORT
from edge.fit.calibrate import calibrate_functions
from edge.fit.kind import CalibrationOptions
from edge.fit.mapping import MapSettings
from edge.lab.bench.sanger import SangerEfforts, SangerSettings
from edge.lab.rig.stepped import SteppedRig
from edge.lab.simulation.nerves import RATE_HZ, SharedMuscle
from edge.lab.simulation.wires import Electrode
from edge.page.targets import Attempt, summarise
from edge.runtime.hand_loop import PERIOD_S
from firmware_bridge.amplifier import Counts
from firmware_bridge.emulated_hand import new_firmware

FINGERS = ("index", "middle", "ring")
CONTACTS = (1, 1, 4)  # for one, two and three functions
MOVE_MM = 0.15
UV_PER_COUNT = 0.5
LATE_S = 0.3  # behind the prompts
SEEING_S, EXPECTED_LAG_S = 0.2, 0.15  # the wearer's delay, and what they allow for the hand's
CORRECTION_PER_S = 1.5  # of effort, for each whole range of error
NOISE, NOISE_S = 0.06, 0.25  # of the effort, and how long it wanders
FINGER_PER_S = 0.46  # of the range
PAUSE_S = 2.0
PRACTICE = 6  # attempts after the move that are not scored

Rival = MapSettings | SangerSettings  # how amplitudes are read


class TargetSeeker:
    """Makes the effort that should give the target, and corrects it by what they see, late."""

    def __init__(
        self, n_functions: int, amplitudes: bool, seed: int, settings: Rival | None = None
    ) -> None:
        names = FINGERS[:n_functions]
        mapping = settings if isinstance(settings, MapSettings) else MapSettings()
        electrode = Electrode(CONTACTS[n_functions - 1], move_mm=MOVE_MM)
        prompts = in_turn(names, 2, 3, 5)
        self.muscle = SharedMuscle(n_functions, electrode, seed)
        self._rng = np.random.default_rng([seed, 4])
        self._goals = np.random.default_rng([seed, 5])  # the same for every kind of control
        fitting = CalibrationOptions(None, None, lambda _: None)
        models = calibrate_functions(
            [self.muscle.follow(prompts, LATE_S)], prompts, fitting, amplitudes, mapping
        )
        self._motors = [JOINTS[name] for name in names]
        self._control = ControlConfig(mode="functions")
        amplifier = SpikerBoxConfig("", RATE_HZ, 14, UV_PER_COUNT, channels=electrode.n_contacts)
        config = Config(
            amplifier,
            HandConfig(""),
            self._control,
            SafetyConfig(),
            RecorderConfig(),
            model=("",),
            n_path=192,
        )
        self._open = np.take(pose_of(self._control.grasp, 0), self._motors)
        self._levels, self._noise = np.zeros(n_functions), np.zeros(n_functions)
        self._made = np.zeros((0, electrode.n_contacts), np.float32)
        self._rig = SteppedRig(config, models, self._signal, new_firmware(config.hand.kind, 0.0))
        if isinstance(settings, SangerSettings):
            self._rig.pipeline.chain.efforts = SangerEfforts(models[0], settings)

    def attempt(self) -> Attempt:
        """From the open hand to a random posture, in which some fingers may have to stay open."""
        self._levels[:] = 0
        for _ in range(round(PAUSE_S / PERIOD_S)):
            self._rig.tick()
        moving = self._goals.random(len(self._motors)) < 0.7
        moving[self._goals.integers(len(moving))] = True
        goal = np.where(moving, self._goals.uniform(0.35, 0.75, len(moving)), self._open)
        attempt = Attempt(dict(zip(self._motors, goal.tolist(), strict=True)), self._pose())
        level = (goal - self._open) / (FLEXED - self._open) / self._control.gain
        effort, expected = (REST_EFFORT + (1 - REST_EFFORT) * level) * moving, self._open.copy()
        errors = deque([0 * goal] * round(SEEING_S / PERIOD_S))
        while not attempt.over:
            self._levels[:] = effort = (
                effort + CORRECTION_PER_S * PERIOD_S * errors.popleft()
            ).clip(0, 1.5)
            self._rig.tick()
            attempt.step(pose := self._pose(), PERIOD_S)
            if attempt.elapsed_s > EXPECTED_LAG_S:
                expected = np.minimum(expected + FINGER_PER_S * PERIOD_S, goal)
            errors.append(expected - np.take(pose, self._motors))
        return attempt

    def _pose(self) -> tuple[float, ...]:
        return fractions(self._rig.firmware.positions)

    def _signal(self, first: int, n: int) -> Counts:
        kept = np.exp(-PERIOD_S / NOISE_S)
        while len(self._made) < n:
            self._noise = kept * self._noise + self._rng.normal(
                0, NOISE * np.sqrt(1 - kept**2), len(self._noise)
            )
            self._made = np.vstack([self._made, self.muscle.step(self._levels * (1 + self._noise))])
        block, self._made = self._made[:n], self._made[n:]
        return (block / UV_PER_COUNT).clip(-8191, 8191).astype(np.int16)


def before_and_after(wearer: TargetSeeker, n_attempts: int) -> Mapping[str, list[Attempt]]:
    before = [wearer.attempt() for _ in range(n_attempts)]
    wearer.muscle.place(moved=True)
    return {
        "fitted": before,
        "moved": [wearer.attempt() for _ in range(PRACTICE + n_attempts)][PRACTICE:],
    }


def usual_rivals(n_functions: int) -> list[Rival]:
    """Amplitudes get whichever of two ways serves them better."""
    return [MapSettings(), SangerSettings() if n_functions == 1 else MapSettings(simultaneous=True)]


def target_test(
    n_attempts: int, seed: int, advance: Callable[[float], None]
) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    for n_functions in range(1, len(FINGERS) + 1):
        for control in ("discharges", "amplitudes"):
            rivals = usual_rivals(n_functions) if control == "amplitudes" else [None]
            runs = (
                before_and_after(TargetSeeker(n_functions, bool(rival), seed, rival), n_attempts)
                for rival in rivals
            )
            best = min(runs, key=lambda run: sum(one.elapsed_s for one in run["fitted"]))
            for electrode, attempts in best.items():
                rows.append(
                    {"functions": n_functions, "control": control, "electrode": electrode}
                    | summarise(attempts)
                )
            advance(len(rows) / (4 * len(FINGERS)))
    return rows
