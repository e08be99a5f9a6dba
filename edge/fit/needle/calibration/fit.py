"""Calibration of one intramuscular electrode."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from edge.base.cores import n_cores
from edge.base.errors import InputError, NotMuscleError
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode import trust
from edge.decode.choices import DEFAULT_PATHS
from edge.decode.needle.decoder import NeedleDecoder
from edge.decode.needle.model import NeedleModel, NeedleUnit
from edge.fit import intervals
from edge.fit.needle.calibration import loudness
from edge.fit.needle.calibration.choice import Choice
from edge.fit.needle.calibration.describe import (
    VISIBLE_PEAK,
    describe,
    is_foreign,
    is_neuron,
)
from edge.fit.needle.calibration.evidence import rhythm_nats
from edge.fit.needle.calibration.hearing import ambiguities
from edge.fit.needle.calibration.noise import FRAME, noise_of
from edge.fit.needle.calibration.sorting import whitened
from edge.fit.needle.calibration.trains import N_PATH, Signal, Train, is_array, residual_of
from edge.fit.needle.signal import bridged, contact_troubles
from kernels.beam.layout import FINE_RATE_HZ, PHASES

MIN_DURATION_S = 2.0  # about 15 discharges of each unit
HOLD_QUANTILE = 0.6  # of the frames' power: in the hold, even if half the recording is rest
# One unit at least must be this regular, since the filter's own prior lends noise up to 0.7. A looser
# neuron must show this much evidence without that prior.
SURE_RHYTHM, SURE_NATS = 0.75, 8.0
MOST_ALLOWED = 0.2  # for a recording's worst stretch; beyond that, it is an artefact
CHECKED_S = 240  # of the recording, divided among its contacts: about 2 s of computing


def calibrate_needle(
    recording: Recording,
    spikes: Spikes | None,
    advance: Callable[[float], None],
    earlier: NeedleModel | None = None,
) -> NeedleModel:
    """Find the units of a recording, starting from known `spikes`, or from an `earlier` model."""
    samples = bridged(recording)[0]
    troubles = contact_troubles(samples, recording)
    if recording.duration_s < MIN_DURATION_S:
        raise InputError(
            f"{recording.name} gives only {recording.duration_s:.2f} s, too short to calibrate; "
            f"give at least {MIN_DURATION_S:g} s of contraction, and 10 s if you can"
        )
    choice = Choice(samples, recording, troubles, spikes)
    hearing, excerpt = choice.best(earlier, advance)
    signal, wide = excerpt.of(hearing.whole), excerpt.of(choice.wide)
    trains, noise_uv, given = hearing.trains, hearing.noise_uv, spikes is not None
    foreign = [] if given else [train for train in trains if is_foreign(train, wide)]
    neurons = [train for train in trains if is_neuron(train) and train not in foreign]
    if not given:
        _require_muscle(recording.name, neurons, foreign, partial(hearing.unbiased, signal, wide))
    trains.sort(key=lambda train: (train.given_id is None, train not in neurons, -train.peak))
    white = whitened(wide, hearing.whitening) if hearing.whitening else None
    doubts = ambiguities(trains, signal, white)
    units = _numbered(describe(trains, doubts, wide, noise_uv), trains, neurons)
    powers = loudness.by_step(signal[: len(choice.first.rows())], FRAME)
    power = float(np.quantile(powers, HOLD_QUANTILE))
    slope_noise_uv = noise_of(wide[PHASES:, 0] - wide[:-PHASES, 0])
    model = NeedleModel(
        *(units, recording.rate_hz, 1.0, recording.physical, noise_uv, slope_noise_uv, power),
        high_pass_hz=hearing.high_pass_hz,
        sharp_share=float(choice.sharp_uv[0] / noise_uv[0]) if len(noise_uv) == 1 else 1.0,
        whitening=hearing.whitening,
    )
    unexplained = loudness.unexplained_share(signal, residual_of(signal, trains))
    model = replace(_with_effort(model, trains, wide), unexplained=unexplained)
    model = _accepting(model, samples, recording.rate_hz)
    advance(1.0)
    return model


def _accepting(model: NeedleModel, samples: Signal, rate_hz: float) -> NeedleModel:
    """The model, allowed so much unexplained that no stretch of its own recording is a misfit."""
    n_path = N_PATH if is_array(samples) else DEFAULT_PATHS
    decoder = NeedleDecoder([model], rate_hz, n_path=n_path, threads=n_cores())
    judge, worst = trust.Trust([model]), 0.0
    size = round(trust.STEP_S * rate_hz) + 1
    for start in range(0, min(len(samples), round(CHECKED_S * rate_hz / model.n_channels)), size):
        judge.observe(decoder, decoder.push(samples[start : start + size]), size / rate_hz)
        worst = max(worst, judge.excess)
    allowed = float(np.clip(worst - trust.FITS_AGAIN, 0, MOST_ALLOWED))
    return replace(model, unexplained=min(model.unexplained + allowed, 1.0))


def _with_effort(model: NeedleModel, trains: list[Train], wide: Signal) -> NeedleModel:
    """What the effort of the calibration is: the pooled rate, the loudness, and who fires by then."""
    pairs, driving = list(zip(trains, model.all_units, strict=True)), model.driving_ids
    pooled = np.concatenate([train.marks for train, unit in pairs if unit.unit_id in driving])
    level_uv: NDArray[np.float64] = loudness.loudness_uv(wide)
    effort_uv = float(np.median(loudness.at_marks(level_uv, pooled)))
    units = [
        replace(u, onset_effort=loudness.onset(level_uv / effort_uv, t.marks)) for t, u in pairs
    ]
    drive_hz = intervals.effort_hz(pooled / FINE_RATE_HZ)
    return replace(model, all_units=tuple(units), drive_hz=drive_hz, effort_uv=effort_uv)


def _require_muscle(
    name: str, neurons: list[Train], foreign: list[Train], unbiased: Callable[[], list[Train]]
) -> None:
    def energy(trains: list[Train]) -> float:
        return sum(len(train.marks) * float(np.sum(train.shape**2)) for train in trains)

    if energy(foreign) > energy(neurons) and max(train.peak for train in foreign) >= VISIBLE_PEAK:
        raise NotMuscleError(
            f"no motor unit stands out in {name}, whose strongest waveforms are not muscle: they keep "
            "time like the mains, or jump like a bad contact; check the leads, and unplug chargers"
        )
    visible = [train for train in neurons if train.peak >= VISIBLE_PEAK]
    if any(train.regularity >= SURE_RHYTHM for train in visible):
        return
    if not visible or not any(
        train.peak >= VISIBLE_PEAK and rhythm_nats(train.times_s) >= SURE_NATS
        for train in unbiased()
    ):
        raise InputError(
            f"no motor unit stands out from the noise in {name}; "
            "record a gentle, steady contraction, or move the electrode"
        )


def _numbered(
    units: list[NeedleUnit], trains: list[Train], neurons: list[Train]
) -> tuple[NeedleUnit, ...]:
    given = [train.given_id for train in trains if train.given_id is not None]
    new_ids = iter(range(max(given, default=0) + 1, 2**31))
    # Other contacts see units that nobody marked.
    only_given = bool(given) and units[0].template_uv.shape[1] == 1
    result = []
    for unit, train in zip(units, trains, strict=True):
        background = train.given_id is None and (only_given or train not in neurons)
        unit_id = next(new_ids) if train.given_id is None else train.given_id
        trusted = unit.trusted and not background
        result.append(replace(unit, unit_id=unit_id, background=background, trusted=trusted))
    return tuple(result)
