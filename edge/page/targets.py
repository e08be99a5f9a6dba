"""The Target Achievement Control test (Simon et al. 2011): reach a posture, and hold it, in time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from edge.control.grasps import Pose

SAMPLE_S = 0.1  # between the points of a path, so that a tremor of the encoder is no distance


@dataclass(frozen=True)
class Rules:
    tolerance: float = 0.08  # of each joint's range
    hold_s: float = 1.0
    timeout_s: float = 10.0


class Attempt:
    """`target` gives the wanted fraction of each joint that counts. Call `step` until it is `over`."""

    def __init__(
        self, target: Mapping[int, float], start: Pose, rules: Rules | None = None
    ) -> None:
        self.target, self._rules = target, rules or Rules()
        self.elapsed_s = self._inside_s = self._sampled_s = self._travelled = 0.0
        self.overshoots = 0  # times that the hand was on target, and left it
        self._start = self._last = [start[motor] for motor in target]
        self.path = [(0.0, *self._start)]  # the time, and each joint of the target

    @property
    def completed(self) -> bool:
        return self._inside_s >= self._rules.hold_s

    @property
    def over(self) -> bool:
        return self.completed or self.elapsed_s >= self._rules.timeout_s

    @property
    def completion_s(self) -> float:
        """Until the hold began."""
        return self.elapsed_s - self._inside_s

    @property
    def path_efficiency(self) -> float:
        """The straight way to where the hand ended, over the way that it took."""
        return math.dist(self._start, self._last) / self._travelled if self._travelled else 0.0

    @property
    def difficulty_bits(self) -> float:
        """Fitts' index in Shannon's form, log2(1 + D/W), for the joint that has furthest to go."""
        distance = max(abs(a - b) for a, b in zip(self.target.values(), self._start, strict=True))
        return math.log2(1 + distance / (2 * self._rules.tolerance))

    @property
    def throughput(self) -> float:
        """In bits a second, of a completed attempt."""
        return self.difficulty_bits / max(self.completion_s, SAMPLE_S)

    def step(self, pose: Pose, elapsed_s: float) -> None:
        self.elapsed_s += elapsed_s
        inside = all(abs(pose[m] - at) <= self._rules.tolerance for m, at in self.target.items())
        self.overshoots += self._inside_s > 0 and not inside
        self._inside_s = (self._inside_s + elapsed_s) * inside
        if self.elapsed_s - self._sampled_s >= SAMPLE_S or self.over:
            here = [pose[motor] for motor in self.target]
            self._travelled += math.dist(self._last, here)
            self._last, self._sampled_s = here, self.elapsed_s
            self.path.append((self.elapsed_s, *here))


def summarise(attempts: Sequence[Attempt]) -> dict[str, float | None]:
    """Time, efficiency and throughput are means over the completed attempts, and overshoots over all."""
    done = [attempt for attempt in attempts if attempt.completed]

    def mean(values: list[float]) -> float | None:
        return round(sum(values) / len(values), 2) if values else None

    return {
        "completion_rate": mean([attempt.completed for attempt in attempts]),
        "completion_s": mean([attempt.completion_s for attempt in done]),
        "path_efficiency": mean([attempt.path_efficiency for attempt in done]),
        "overshoots": mean([attempt.overshoots for attempt in attempts]),
        "throughput": mean([attempt.throughput for attempt in done]),
    }
