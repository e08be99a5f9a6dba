"""One grid, online: its real-time tick, and the slower refresh that a worker runs beside it."""

import logging
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.decode.grid.model import RESTING_POWER, GridModel
from kernels.ckc.detection import Detector, mark_failed
from kernels.ckc.signal import BandPass, Samples, delays_for, extended
from kernels.ckc.tracking import Device, Separation

log = logging.getLogger(__name__)

TICK = 16  # working samples
PEAK_REACH_S = 0.012  # a discharge is the highest peak this far around it
REFRACTORY_S = 0.025
HISTORY_TICKS = 128  # what a refresh of C learns from
MATRIX_EVERY = 8  # refreshes
CLEAN_TICKS = 256  # before a channel that failed is used again
_POWER_GAIN = 1 / 48

Job = Callable[[], None]


class GridSite:
    def __init__(
        self, index: int, model: GridModel, rate_hz: float, device: Device, learn: bool
    ) -> None:
        self._index, self._model, self._device, self._learn = index, model, device, learn
        self.step, units, width = round(rate_hz / model.rate_hz), model.all_units, model.n_channels
        self._band = BandPass(rate_hz, model.mains_hz, width)
        self._separation = Separation(
            device, model.matrix, np.stack([u.vector_uv for u in units]), model.ridge
        )
        self._reach, self._n_delays = round(PEAK_REACH_S * model.rate_hz), delays_for(width)
        heights = np.array([(unit.spike_height, unit.noise_height) for unit in units], np.float32)
        intervals = np.array([unit.t0_s * model.rate_hz for unit in units], np.float32)
        self._detector = Detector(
            heights, intervals, TICK, self._reach, round(REFRACTORY_S * model.rate_hz)
        )
        self._energies = np.array([unit.energy for unit in units])
        self._explained_at_calibration = float(self._energies @ [unit.rate_hz for unit in units])
        self._ring = np.zeros((2 * HISTORY_TICKS * TICK, width), np.float32)  # each sample twice
        self._extended = extended(self._ring)
        self._history = np.zeros((HISTORY_TICKS * TICK, width), np.float32)
        self._offset_uv = np.zeros(width, np.float32)
        self._clean_at = np.zeros(width, np.int64)  # the tick from which each channel may be used
        self._usable = np.stack([model.usable] * 2)  # by the weights in use, and by the next
        self._events: deque[tuple[int, int, int]] = deque(maxlen=4096)
        self.blind = False  # a channel has failed, and the weights that leave it out are not ready
        self._counts = np.zeros(2, np.int64)  # ticks, and refreshes
        self._means = np.zeros(3)  # this tick's power, its running mean, and the explained power
        self._band.apply(self._history[:0])  # compile now, not on the first tick
        mark_failed(self._history[:1], self._offset_uv, 1.0, self._clean_at, 0)
        self._separation.factor(model.usable)
        self._weights = self._next_weights = self._separation.solve()

    @property
    def power(self) -> float:
        return float(self._means[0])

    @property
    def unused(self) -> list[int]:
        return np.flatnonzero(~self._usable[0]).tolist()

    @property
    def unexplained(self) -> float:
        """Units explain only part of a surface signal, so this counts from the calibration's share."""
        _, power, explained = self._means
        missing = power - RESTING_POWER - explained / self._explained_at_calibration
        return float(np.clip(missing / max(power, RESTING_POWER), 0, 1))

    def tick(self, raw: Samples) -> list[tuple[int, int]]:
        """Take `TICK·step` samples, which it overwrites. Returns (row, unit) for each discharge."""
        tick, size = int(self._counts[0]), HISTORY_TICKS * TICK
        if tick == 0:
            self._offset_uv[:] = raw[0]
        mark_failed(
            raw, self._offset_uv, 5 * self._model.rms_uv, self._clean_at, tick + CLEAN_TICKS
        )
        raw -= self._offset_uv
        self._band.apply(raw)
        samples, at = raw[:: self.step], tick * TICK % size
        self._ring[at : at + TICK] = self._ring[at + size : at + size + TICK] = samples
        powers = np.einsum("ij,ij->j", samples, samples) / (TICK * self._model.rms_uv**2)
        ordered = np.sort(powers).tolist()
        typical = ordered[len(ordered) // 2]
        if ordered[-1] > (limit := 400 * max(typical, 1)):
            self._clean_at[powers > limit] = tick + CLEAN_TICKS
        self.blind = bool(self._clean_at[self._usable[0]].max(initial=0) > tick)
        first = at + size - self._n_delays + 1
        rows = self._device.xp.asarray(self._extended[first : first + TICK].copy())
        sources = self._device.to_host(rows @ self._weights)
        if self.blind:
            sources[:] = 0
        found = self._detector.push(sources, tick * TICK - self._n_delays + 1, self._learn)
        self._events += found
        explained = sum(self._energies[unit] for _, unit, _ in found) * self._model.rate_hz / TICK
        _, power, mean_explained = self._means.tolist()
        self._means[:] = (
            typical,
            power + _POWER_GAIN * (typical - power),
            mean_explained + _POWER_GAIN * (explained - mean_explained),
        )
        self._counts[0] += 1
        return [(row, unit) for row, unit, _ in found]

    def refresh(self) -> Job:
        """Start using the last job's weights, and return the next job. No job may be running."""
        self._weights, self._usable[0] = self._next_weights, self._usable[1]
        tick, size = int(self._counts[0]), HISTORY_TICKS * TICK
        usable = self._model.usable & (self._clean_at <= tick)
        lost, back = self._usable[0] & ~usable, usable & ~self._usable[0]
        for channels, what in ((lost, "left out as flat or saturated"), (back, "in use again")):
            if channels.any():
                log.warning(
                    "grid %d, channels %s: %s", self._index, np.flatnonzero(channels).tolist(), what
                )
        self._usable[1] = usable
        self._counts[1] += 1
        self._history[:] = self._ring[tick * TICK % size :][:size]
        events = np.array(self._events, np.int64).reshape(-1, 3) - (tick * TICK - size, 0, 0)
        events = events[events[:, 0] >= 0]
        self._events.clear()
        changed = bool(lost.any() or back.any())
        learn = self._learn and len(events) > 0 and self._means[1] > RESTING_POWER and not changed
        learn_matrix = learn and self._counts[1] % MATRIX_EVERY == 0

        def job() -> None:
            separation, history = self._separation, self._device.xp.asarray(self._history)
            if back.any():  # what was learned without a channel does not fit with it
                separation.reset()
            if learn:
                separation.learn_vectors(history, events)
            if learn_matrix:
                separation.learn_matrix(history)
            if changed or learn_matrix:
                separation.factor(usable)
            if changed or learn:
                self._next_weights = separation.solve()

        return job

    def _state(self) -> dict[str, Any]:
        detector, separation = self._detector, self._separation
        state = {
            "band": self._band.memory,
            "matrix": separation.matrix,
            "vectors": separation.vectors,
        }
        state |= {"units": detector.units, "recent": detector.recent}
        own = ("_ring", "_offset_uv", "_clean_at", "_usable", "_counts", "_means", "_weights")
        return state | {name.lstrip("_"): getattr(self, name) for name in own}

    def snapshot(self) -> dict[str, NDArray[Any]]:
        state = {**self._state(), "next": self._next_weights, "events": np.array(self._events)}
        return {
            k: v.copy("K") if isinstance(v, np.ndarray) else self._device.to_host(v)
            for k, v in state.items()
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        xp = self._device.xp
        for name, target in self._state().items():
            target[:] = state[name] if isinstance(target, np.ndarray) else xp.asarray(state[name])
        self._next_weights = xp.asarray(state["next"])
        self._events.extend(map(tuple, state["events"].tolist()))
        self._separation.factor(self._usable[1])
