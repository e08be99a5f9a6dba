"""The rest level: units that go on firing while the wearer relaxes, and so say nothing of intent."""

from collections import Counter, deque
from collections.abc import Callable, Iterable

from edge.decode.model import AnyModel

WINDOW_S = 1.0
N_WINDOWS = 3  # nobody holds so light a contraction, so evenly, for so long by accident
FIRING = 3  # discharges in a window: a recruited neuron gives more, and errors fewer
MAX_TONIC_SHARE = 0.35  # of the calibration's drive; more than that is a contraction


def share_of(model: AnyModel, unit_ids: Iterable[int]) -> float:
    """Those units' part of the drive at the effort of the calibration."""
    rates_hz = {u.unit_id: u.rate_hz for u in model.units if u.unit_id in model.driving_ids}
    return sum(rates_hz.get(unit, 0.0) for unit in unit_ids) / max(sum(rates_hz.values()), 1e-9)


Share = Callable[[AnyModel, Iterable[int]], float]


class TonicUnits:
    """`tonic` holds the units found at the fitting's rest, and those that have shown it since."""

    def __init__(self, model: AnyModel, share: Share = share_of) -> None:
        self._model, self._share = model, share
        self.tonic = self._fitted = frozenset(u.unit_id for u in model.units if u.tonic)
        self.firing: frozenset[int] = frozenset()  # in the last window
        self._windows: deque[frozenset[int]] = deque(maxlen=N_WINDOWS)
        self._counts: Counter[int] = Counter()
        self._filled_s, self._barred = 0.0, 0  # the second, for that many more windows

    def revise(self, model: AnyModel) -> None:
        self._model = model

    def advance(self, unit_ids: list[int], elapsed_s: float, may_learn: bool) -> bool:
        """Take a block's discharges. Returns whether `tonic` has changed."""
        if unit_ids:
            self._counts.update(unit_ids)
        self._filled_s += elapsed_s
        self._barred = self._barred if may_learn else N_WINDOWS + 1
        if self._filled_s < WINDOW_S:
            return False
        self.firing = frozenset(unit for unit, n in self._counts.items() if n >= FIRING)
        self._windows.append(self.firing)
        self._counts.clear()
        self._barred = max(self._barred - 1, 0)
        self._filled_s, before = 0.0, self.tonic
        if len(self._windows) == N_WINDOWS:
            lately = frozenset.union(*self._windows)
            self.tonic = self._fitted | (self.tonic & lately)
            steady = self.tonic | frozenset.intersection(*self._windows)
            if (
                not self._barred
                and lately <= steady
                and self._share(self._model, steady) <= MAX_TONIC_SHARE
            ):
                self.tonic = steady
        return self.tonic != before
