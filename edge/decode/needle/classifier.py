"""A second look at one wire's discharges, for units of one shape. See `kernels.classify`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.decode.decoder import NOTHING, Discharges
from edge.decode.needle.model import NeedleModel, Signature
from kernels.beam.layout import DISCHARGE_RING, FINE_RATE_HZ, RATE_HZ, REFRACTORY
from kernels.beam.setup import Tuning
from kernels.classify import layout, stream
from kernels.jit import bind

_NO_ROWS = np.zeros((0, 3), np.int64)


def tables_of(signatures: Sequence[Signature], laws: Sequence[tuple[float, float]]) -> NDArray[Any]:
    """`laws` has the Weibull (t0 in seconds, β) of each unit. They get the floors of the beam."""
    tables = layout.new_tables(layout.in_steps(np.array([one.whitened for one in signatures])))
    for name in ("size_spread", "size_drift", "first_size"):
        tables[name] = [getattr(one, name) for one in signatures]
    floors = (1.25 * REFRACTORY / RATE_HZ, Tuning.beta_floor)
    tables["t0_s"], tables["beta"] = np.maximum(laws, floors).T
    return tables


class Classifier:
    """`wide` is the wire's row of `Feed.wide`, and `lag_s` the front end's delay."""

    def __init__(
        self, model: NeedleModel, site: int, wide: NDArray[np.float32], lag_s: float
    ) -> None:
        assert model.whitening
        units, self.start_s, self._site, self._lag_s = model.all_units, 0.0, site, lag_s
        self._unit_ids = np.array([unit.unit_id for unit in units])
        self._reported = np.array([not unit.background for unit in units])
        peaks = [unit.waveform_peak - len(unit.waveform_uv) // 2 for unit in units]
        self._peaks_s = np.array(peaks) / FINE_RATE_HZ  # from each unit's mark
        signatures = [unit.signature for unit in units if unit.signature]
        tables = tables_of(signatures, [(unit.t0_s, unit.beta) for unit in units])
        state, queue = np.zeros(1, stream.STATE), np.zeros(stream.QUEUE, layout.EVENT)
        courses = layout.new_courses(len(units))
        self._parts = {"state": state, "queue": queue, "courses": courses, "wide": wide}
        gain = model.noise_uv[0] / model.whitening.noise_uv
        whitening = np.array([model.whitening.zero, gain], np.float32)
        self._out = np.zeros((DISCHARGE_RING + stream.QUEUE, 3), np.int64)
        fixed = (state, queue, tables, courses, whitening, wide, self._out)
        self._advance = bind(stream.advance, fixed, 0, _NO_ROWS)

    def state(self) -> dict[str, NDArray[Any]]:
        return {f"{name}{self._site}": part.view(np.uint8) for name, part in self._parts.items()}

    def follow(self, other: "Classifier") -> None:
        """Take over the size and the last discharge of each unit that stays."""
        _, ours, theirs = np.intersect1d(self._unit_ids, other._unit_ids, return_indices=True)
        courses = other._parts["courses"][theirs]
        courses["last"] -= round((self.start_s - other.start_s) * layout.STEPS_HZ)
        self._parts["courses"][ours] = courses

    def review(self, n_ticks: int, found: Discharges) -> Discharges:
        """Exchanges this site's discharges, which carry their unit's index, for those that are due."""
        rows, others = _NO_ROWS, found
        if len(found):
            ours = found.site == self._site
            own, others = (found, NOTHING) if ours.all() else (found.only(ours), found.only(~ours))
            rows = np.empty((len(own), 3), np.int64)
            rows[:, 0] = own.unit_id
            rows[:, 1] = self._steps(own.onset_s - self._peaks_s[own.unit_id])
            rows[:, 2] = self._steps(own.emitted_s - self._lag_s)
        if not (n := self._advance(n_ticks, rows)):
            return others
        units, marks, emitted = self._out[:n][self._reported[self._out[:n, 0]]].T
        decided = Discharges(
            self.start_s + marks / layout.STEPS_HZ + self._peaks_s[units],
            self._unit_ids[units],
            np.full(len(units), self._site),
            self.start_s + emitted / layout.STEPS_HZ + self._lag_s,
        )
        both = Discharges.join([others, decided])
        return both.only(np.argsort(both.emitted_s, kind="stable")) if len(others) else both

    def _steps(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.rint((times_s - self.start_s) * layout.STEPS_HZ)
