"""Calibration of one intramuscular electrode."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError, NotMuscleError
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode import rhythm
from edge.decode.needle.model import NeedleModel, NeedleUnit, most_units
from edge.fit.needle.calibration import loudness
from edge.fit.needle.calibration.describe import (
    VISIBLE_PEAK,
    describe,
    is_foreign,
    is_neuron,
)
from edge.fit.needle.calibration.excerpt import (
    AT_A_TIME,
    Excerpt,
    first_excerpt,
    ill_explained,
)
from edge.fit.needle.calibration.known import trains_from
from edge.fit.needle.calibration.noise import frames_of, noise_levels, noise_of
from edge.fit.needle.calibration.search import search
from edge.fit.needle.calibration.trains import Signal, Train, residual_of
from edge.fit.needle.signal import bridged, contact_troubles
from kernels.beam.layout import FINE_RATE_HZ, PHASES
from kernels.frontend import WIDE, filter_whole

MIN_DURATION_S = 2.0  # about 15 discharges of each unit
HOLD_QUANTILE = 0.6  # of the frames' power: in the hold, even if half the recording is rest
SURE_RHYTHM = 0.75  # of one unit at least; the filter's own prior lends noise up to 0.7
EXTENSIONS = 3  # of a long recording's excerpt; what is still unexplained then is no unit


def calibrate_needle(
    recording: Recording, spikes: Spikes | None, advance: Callable[[float], None]
) -> NeedleModel:
    """Find the units of a recording, starting from `spikes` if some discharges are known."""
    samples = bridged(recording)[0]
    troubles = contact_troubles(samples, recording)
    if recording.duration_s < MIN_DURATION_S:
        raise InputError(
            f"{recording.name} gives only {recording.duration_s:.2f} s, too short to calibrate; "
            f"give at least {MIN_DURATION_S:g} s of contraction, and 10 s if you can"
        )
    filtered = filter_whole(samples, recording.rate_hz)
    marked = {} if spikes is None else spikes.trains()
    known = {k: np.round(times_s * FINE_RATE_HZ).astype(np.int64) for k, times_s in marked.items()}
    first = first_excerpt(filtered[:, [not trouble for trouble in troubles]], known)
    noise_uv = noise_levels(first.of(filtered), troubles, recording.name)
    usable = noise_uv > 0
    whole = np.ascontiguousarray(filtered[:, usable] / np.float32(noise_uv[usable]), np.float32)
    given = []
    if spikes is not None:
        marks = {unit_id: first.marks(own) for unit_id, own in known.items()}
        given = trains_from(marks, first.of(whole), most_units(len(noise_uv)))
    trains, excerpt, scale = _search_all(whole, first, given, advance)
    noise_uv[usable] *= scale
    wide = filter_whole(samples, recording.rate_hz, WIDE)[:, usable]
    wide = excerpt.of(wide - np.median(wide, axis=0).astype(np.float32))
    foreign = [] if given else [train for train in trains if is_foreign(train, wide)]
    neurons = [train for train in trains if is_neuron(train) and train not in foreign]
    if not given:
        _require_muscle(recording.name, neurons, foreign)
    trains.sort(key=lambda train: (train.given_id is None, train not in neurons, -train.peak))
    units = _numbered(describe(trains, wide, noise_uv), trains, neurons)
    power = float(np.quantile(np.mean(frames_of(first.of(whole)) ** 2, axis=1), HOLD_QUANTILE))
    slope_noise_uv = noise_of(wide[PHASES:, 0] - wide[:-PHASES, 0])
    model = NeedleModel(
        units, recording.rate_hz, 1.0, recording.physical, noise_uv, slope_noise_uv, power
    )
    unexplained = _unexplained(excerpt.of(whole), trains)
    advance(1.0)
    return replace(_with_effort(model, trains, wide), unexplained=unexplained)


def _unexplained(signal: Signal, trains: list[Train]) -> float:
    """As a decoder measures it, over the steps that are louder than the noise."""
    power, left = loudness.by_step(signal), loudness.by_step(residual_of(signal, trains))
    return float(np.clip(np.maximum(left - 1, 0).sum() / power[power > 1].sum().clip(1), 0, 1))


def _search_all(
    whole: Signal, excerpt: Excerpt, given: list[Train], advance: Callable[[float], None]
) -> tuple[list[Train], Excerpt, Signal]:
    """Search the excerpt, and extend it by what its units do not explain. `whole` is rescaled."""
    most, share = most_units(whole.shape[1]), 0.5 if excerpt.others else 1.0
    trains, scale = search(excerpt.of(whole), given, most, lambda done: advance(share * done))
    whole /= scale
    for done in range(EXTENSIONS):
        if not (pieces := ill_explained(excerpt, whole, trains)):
            break
        excerpt = excerpt.plus(pieces[:AT_A_TIME])
        trains = search(excerpt.of(whole), trains, most, lambda _: None, rescale=False)[0]
        advance(share + (1 - share) * (done + 1) / (EXTENSIONS + 1))
    return trains, excerpt, scale


def _with_effort(model: NeedleModel, trains: list[Train], wide: Signal) -> NeedleModel:
    """What the effort of the calibration is: the pooled rate, the loudness, and who fires by then."""
    pairs, driving = list(zip(trains, model.all_units, strict=True)), model.driving_ids
    pooled = np.concatenate([train.marks for train, unit in pairs if unit.unit_id in driving])
    level_uv: NDArray[np.float64] = loudness.loudness_uv(wide)
    effort_uv = float(np.median(loudness.at_marks(level_uv, pooled)))
    units = [
        replace(u, onset_effort=loudness.onset(level_uv / effort_uv, t.marks)) for t, u in pairs
    ]
    drive_hz = rhythm.effort_hz(pooled / FINE_RATE_HZ)
    return replace(model, all_units=tuple(units), drive_hz=drive_hz, effort_uv=effort_uv)


def _require_muscle(name: str, neurons: list[Train], foreign: list[Train]) -> None:
    def energy(trains: list[Train]) -> float:
        return sum(len(train.marks) * float(np.sum(train.shape**2)) for train in trains)

    if energy(foreign) > energy(neurons) and max(train.peak for train in foreign) >= VISIBLE_PEAK:
        raise NotMuscleError(
            f"no motor unit stands out in {name}, whose strongest waveforms are not muscle: they keep "
            "time like the mains, or jump like a bad contact; check the leads, and unplug chargers"
        )
    if not any(train.peak >= VISIBLE_PEAK and train.regularity >= SURE_RHYTHM for train in neurons):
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
