"""What effort the wearer means, from the discharges alone. `kernels.effort` has the filter."""

from collections.abc import Container, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.decode.decoder import Discharges
from edge.effort.prior import effort_prior
from edge.effort.recruitment import Recruit
from kernels import effort as kernel

# A doubtful unit counts for less: more of its intervals are spoiled, and more discharges false.
STRAY = {True: 0.08, False: 0.35}  # by whether it is trusted
FALSE_HZ = {True: 0.04, False: 0.3}
# The regularity of one neuron's train, and of several mixed. A mixture has no threshold of its own:
# it fires as soon as any of its neurons does, at a rate that follows the effort.
ONE_NEURON, MIXTURE = 0.9, 0.6
LEAK = 1.75  # times the fitting's, since functions that are used together confuse more units
LOWEST_HZ = 7.5  # at which a unit starts, unless it or its function's slowest says less
LOWEST_OF_OWN, LOWEST_OF_SLOWEST = 0.9, 1.15
# Real units share a drive, and pause together. More than this many are no further evidence: with
# 20 counted in full, such a pause in a real hold took the effort to 0.
INDEPENDENT_UNITS = 8
# From a discharge until it counts. The start of an artefact passes for discharges, and the verdict
# on the signal's quality takes this long to blank it.
VETTING_S = 0.016
LONG_AGO_S = 10.0
_STATE = ("age_s", "silent_s", "interval_s", "onset_s", "due", "unphased")
_ROUNDING = 1e-6  # of a tick


class Estimator:
    """It runs on a clock of its own, so the efforts do not depend on how the signal is cut.

    `groups` has the units of each effort.
    """

    def __init__(self, groups: Sequence[Sequence[Recruit]], n_sites: int) -> None:
        self._prior, self._heard = effort_prior(), np.ones(n_sites, bool)
        self._functions = np.zeros(len(groups), kernel.FUNCTION)
        self._functions["belief"][:, kernel.STILL, 0] = 1
        self._units = np.zeros(0, kernel.UNIT)
        self._places: list[dict[int, int]] = [{} for _ in range(n_sites)]
        self._now_s, self._n_ticks = 0.0, 0
        self.revise([[] for _ in groups])
        self._tick()  # compile now
        self.revise(groups)

    @property
    def efforts(self) -> list[float]:
        efforts: list[float] = self._functions["effort"].tolist()
        return efforts

    def revise(self, groups: Sequence[Sequence[Recruit]]) -> None:
        """The belief goes on, and so do the units that stay, in the order that they have shown."""
        groups = [sorted(group, key=self._threshold_so_far) for group in groups]
        recruits = [recruit for group in groups for recruit in group]
        units = np.zeros(len(recruits), kernel.UNIT)
        first = 0
        for function, group in zip(self._functions, groups, strict=True):
            _describe(function, units[first : (first := first + len(group))], group)
        places: list[dict[int, int]] = [{} for _ in self._places]
        for k, recruit in enumerate(recruits):
            places[recruit.site][recruit.unit_id] = k
            if (old := self._places[recruit.site].get(recruit.unit_id)) is not None:
                for name in _STATE:
                    units[name][k] = self._units[name][old]
        self._units, self._places = units, places
        self._order = np.arange(len(units), dtype=np.int32)
        leaks_hz = np.reshape([r.leaks_hz for r in recruits], (len(units), len(groups)))
        self._leaks_hz = (LEAK * leaks_hz).astype(np.float32)

    def advance(self, found: Discharges, elapsed_s: float, blanked: Container[int] = ()) -> None:
        """Take a block's discharges. Each counts VETTING_S after its onset, or once emitted."""
        self._now_s += elapsed_s
        last = int(self._now_s / kernel.TICK_S + _ROUNDING)
        for site in range(len(self._heard)):
            self._heard[site] = site not in blanked
        if len(found):
            columns = (found.site, found.unit_id, found.onset_s, found.emitted_s)
            for site, unit_id, onset_s, emitted_s in zip(
                *(c.tolist() for c in columns), strict=True
            ):
                if site not in blanked and (k := self._places[site].get(unit_id)) is not None:
                    self._run_to(min(int(emitted_s / kernel.TICK_S - _ROUNDING), last))
                    unit = self._units[k]
                    # A restarted decoder counts from 0 again.
                    unit["interval_s"] = abs(onset_s - unit["onset_s"])
                    left_s = max(VETTING_S - (emitted_s - onset_s), 0)
                    unit["due"], unit["onset_s"] = 1 + round(left_s / kernel.TICK_S), onset_s
        self._run_to(last)

    def _run_to(self, n_ticks: int) -> None:
        while self._n_ticks < n_ticks:
            self._tick()
            self._n_ticks += 1

    def _tick(self) -> None:
        units = (self._units, self._order, self._leaks_hz)
        kernel.tick(self._prior, self._functions, *units, self._heard)

    def _threshold_so_far(self, recruit: Recruit) -> float:
        k = self._places[recruit.site].get(recruit.unit_id)
        stays = k is not None and self._units["function"][k] == recruit.function
        return float(self._units["threshold"][k]) if stays else recruit.threshold


def _describe(function: Any, units: NDArray[Any], group: Sequence[Recruit]) -> None:
    """Fill one function's records. Its thresholds go to the units in the order of `group`."""
    if not group:
        function["effort"] = 0
        return
    for name in ("function", "site", "usual_hz"):
        units[name] = [getattr(recruit, name) for recruit in group]
    units["stray"] = [STRAY[recruit.trusted] for recruit in group]
    units["false_hz"] = [FALSE_HZ[recruit.trusted] for recruit in group]
    units["mixed"] = np.interp([r.regularity for r in group], (MIXTURE, ONE_NEURON), (1, 0))
    lowest_hz = min(LOWEST_HZ, LOWEST_OF_SLOWEST * units["usual_hz"].min())
    units["lowest_hz"] = np.minimum(LOWEST_OF_OWN * units["usual_hz"], lowest_hz)
    thresholds, widths = np.transpose(sorted((r.threshold, r.width) for r in group))
    units["threshold"] = thresholds = thresholds.clip(kernel.LEVEL_STEP)
    units["width"] = np.minimum(widths, 2 * thresholds - kernel.LEVEL_STEP)  # none fires at rest
    units["age_s"] = units["interval_s"] = LONG_AGO_S
    units["onset_s"] = -LONG_AGO_S
    function["floor"] = np.min(units["threshold"] - units["width"] / 2)
    function["temper"] = min(INDEPENDENT_UNITS / len(group), 1)
