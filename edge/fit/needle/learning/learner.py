"""An update: from the present model and recent signal, to a model that explains fresh signal better."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge.decode.needle.model import NeedleModel, NeedleUnit, most_units
from edge.fit.needle.calibration import loudness
from edge.fit.needle.calibration.describe import describe, is_foreign, is_neuron
from edge.fit.needle.calibration.evidence import rhythm_nats
from edge.fit.needle.calibration.hearing import ambiguities, decoded
from edge.fit.needle.calibration.noise import noise_of
from edge.fit.needle.calibration.regroup import regroup
from edge.fit.needle.calibration.search import MIN_SCALE, ROOM_FOR_SPLITS, improve, more_seeds
from edge.fit.needle.calibration.seeds import neighbours_of
from edge.fit.needle.calibration.sorting import whitened
from edge.fit.needle.calibration.trains import WINDOW, Signal, Train, residual_of, trains_of
from edge.fit.needle.learning.identity import superseded
from edge.fit.needle.learning.memory import KEPT_STEPS, Memory, Take
from edge.fit.needle.learning.tracking import Found, UnitTracker, with_shares
from edge.fit.needle.learning.validation import cost_nats, moved_at, still_fits
from kernels.beam.layout import FINE_RATE_HZ

FRESH_STEPS = 15  # of contraction, without which an update has nothing new
VALIDATION_STEPS = 15  # the newest, which a revision is tested on and never fitted to
IDLE_STEPS = 300  # of contraction, after which even a model that still fits gets an update
FIT_STEPS = 25  # at least; a unit needs ten discharges
ROUNDS = 2  # of the search; one loses 2 points in a dense signal
REGROUPINGS = 2  # rounds, for a model with the classifier
WORTH = 0.01  # of the cost: a smaller gain is taken only with a change of units


class NeedleLearner:
    """A `Learner` for one electrode."""

    def __init__(self, model: NeedleModel, rate_hz: float) -> None:
        self._tracker, self._memory = UnitTracker(with_shares(model)), Memory(model, rate_hz)
        self._draft: Sequence[NeedleUnit] = model.all_units  # the last update's, taken or not
        self._n_steps = self._updated_at = 0  # of contraction
        self._misfit_at, self._units_changed = -KEPT_STEPS, False  # the latter in the last update

    def hear(self, samples_uv: NDArray[np.float32]) -> None:
        self._memory.hear(samples_uv)

    def revise(self) -> NeedleModel | None:
        memory = self._memory
        if memory.n_fresh < FRESH_STEPS or memory.n_active < FIT_STEPS + VALIDATION_STEPS:
            return None
        n_fresh, memory.n_fresh = memory.n_fresh, 0
        self._n_steps += n_fresh
        if not still_fits(self._tracker.model, memory.take(n_fresh), memory.in_use):
            self._misfit_at = self._n_steps
        # Revisions go on improving until the memory holds only signal from after a misfit.
        recovering = self._n_steps - self._misfit_at < KEPT_STEPS
        due = self._n_steps - self._updated_at >= IDLE_STEPS
        return self._update() if recovering or due or self._units_changed else None

    def _update(self) -> NeedleModel | None:
        memory = self._memory
        take = memory.take()
        noise_uv = self._noise_uv(take)
        signal = self._in_sigma(take.filtered, noise_uv)
        whitening = self._tracker.model.whitening
        white = whitened(take.wide, whitening) if whitening else None
        trains = decoded(trains_of(self._draft, noise_uv), signal, white)
        residual = residual_of(signal, trains)
        start, steps = moved_at(signal, residual, take.active), np.flatnonzero(take.active)
        if start:
            memory.keep_last(int(take.active[start:].sum()))
        if memory.n_active < FIT_STEPS + VALIDATION_STEPS:
            return None
        stop = int(steps[-VALIDATION_STEPS])
        rows = slice(start * loudness.STEP, stop * loudness.STEP)
        for train in trains:
            train.marks = (
                train.marks[
                    (train.marks >= rows.start + len(WINDOW))
                    & (train.marks < rows.stop - len(WINDOW))
                ]
                - rows.start
            )
        white = None if white is None else white[rows]
        trains = self._search(signal[rows], white, trains, residual[rows])
        if not trains:
            self._draft = self._tracker.model.all_units
            return None
        doubts = ambiguities(trains, signal[rows], white)
        tracker = self._enrol(trains, doubts, take.part(start, stop), noise_uv)
        self._draft = tracker.model.all_units
        passes = self._passes(tracker.model, signal[rows.stop :], noise_uv)
        same = _numbers(tracker.model) == _numbers(self._tracker.model)
        self._units_changed, self._updated_at = passes and not same, self._n_steps
        if not passes:
            return None
        self._tracker = tracker
        return tracker.model

    def _noise_uv(self, take: Take) -> NDArray[np.float64]:
        """As calibration would find it, so that its thresholds mean the same."""
        noise_uv, heard = np.zeros(len(self._memory.in_use)), np.repeat(take.active, loudness.STEP)
        noise_uv[self._memory.in_use] = [noise_of(column) for column in take.filtered[heard].T]
        if len(noise_uv) == 1:
            return noise_uv
        return np.clip(self._tracker.model.noise_uv, MIN_SCALE * noise_uv, noise_uv)

    def _in_sigma(self, values_uv: Signal, noise_uv: NDArray[np.float64]) -> Signal:
        return np.ascontiguousarray(values_uv / noise_uv[noise_uv > 0], np.float32)

    def _search(
        self, signal: Signal, white: Signal | None, trains: list[Train], residual: Signal
    ) -> list[Train]:
        most, neighbours = most_units(signal.shape[1]), neighbours_of(signal)
        trains = [train for train in trains if len(train.marks)]
        if white is not None:  # the beam alone would mix up again what the classifier has parted
            for number, train in enumerate(trains):
                train.given_id = number if rhythm_nats(train.times_s) > 0 else None
        for _ in range(ROUNDS):
            trains, residual = improve(
                signal, trains + more_seeds(residual, trains, neighbours, most), most
            )
        if white is not None and trains:
            return regroup(signal, white, trains, most - ROOM_FOR_SPLITS, REGROUPINGS)
        return trains

    def _enrol(
        self, trains: list[Train], doubts: list[float], take: Take, noise_uv: NDArray[np.float64]
    ) -> UnitTracker:
        tracker, in_use = self._tracker, self._memory.in_use
        level_uv = loudness.loudness_uv(take.wide)
        units = describe(trains, doubts, take.wide, noise_uv)
        if not tracker.model.effort_uv:
            effort_uv = _effort_uv(tracker.model, trains, units, level_uv)
            tracker = replace(tracker, model=replace(tracker.model, effort_uv=effort_uv))
        efforts = level_uv / tracker.model.effort_uv
        units = [
            replace(
                unit,
                background=not is_neuron(train) or is_foreign(train, take.wide),
                onset_effort=loudness.onset(efforts, train.marks),
            )
            for unit, train in zip(units, trains, strict=True)
        ]
        rows = zip(units, trains, superseded(trains, units, in_use), strict=True)
        found = [Found(unit, train.times_s) for unit, train, past in rows if not past]
        return tracker.revised(found, efforts, in_use, self._n_steps)

    def _passes(self, candidate: NeedleModel, fresh: Signal, noise_uv: NDArray[np.float64]) -> bool:
        present = self._tracker.model
        if not candidate.units:
            return False
        before, after = (
            cost_nats(fresh, trains_of(m.all_units, noise_uv)) for m in (present, candidate)
        )
        listed = [[(unit.unit_id, unit.trusted) for unit in m.units] for m in (present, candidate)]
        return after < before * (1 - WORTH * (sorted(listed[0]) == sorted(listed[1])))


def _numbers(model: NeedleModel) -> set[int]:
    return {unit.unit_id for unit in model.units}


def _effort_uv(
    model: NeedleModel, trains: list[Train], units: list[NeedleUnit], level_uv: NDArray[np.float64]
) -> float:
    """For a model of version 1: the loudness now, times how much more its units gave at their effort."""

    def energy(unit: NeedleUnit) -> float:
        return float(np.sum(loudness.slow_part(unit.waveforms_uv) ** 2))

    then = sum(unit.rate_hz * energy(unit) for unit in model.all_units)
    now = sum(len(train.marks) * energy(unit) for train, unit in zip(trains, units, strict=True))
    return float(
        np.sqrt(np.sum(level_uv**2) * loudness.STEP / FINE_RATE_HZ * then / max(now, 1e-30))
    )
