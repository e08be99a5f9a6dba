"""Calibration of one intramuscular electrode."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.electrodes.common import rhythm
from edge.electrodes.needle.calibration.known import trains_from
from edge.electrodes.needle.calibration.noise import FRAME, frames_of, noise_levels, noise_of
from edge.electrodes.needle.calibration.search import search
from edge.electrodes.needle.calibration.trains import (
    WINDOW,
    Signal,
    Train,
    look_alikes,
    refit,
)
from edge.electrodes.needle.groups import support
from edge.electrodes.needle.model import NeedleModel, NeedleUnit, largest_peak, most_units
from edge.electrodes.needle.signal import bridged, contact_troubles
from edge.errors import InputError
from edge.formats.recording import Recording
from edge.formats.spikes import Spikes
from kernels.beam.layout import FINE_RATE_HZ, PHASES
from kernels.frontend import WIDE, filter_whole

MIN_DURATION_S = 2.0  # about 15 discharges of each unit
MAX_DURATION_S = 20  # of a longer recording, the most active stretch is used
TRUSTED_PEAK = 8.0  # σ; smaller units lose discharges under the larger ones
TRUSTED_REGULARITY = 0.8  # a neuron's, with few errors
VISIBLE_PEAK = 6.0  # σ; noise with heavy tails can be clustered into smaller "units"
NEURON_REGULARITY = 0.65  # above what several small units give together
LARGE_NEURON_REGULARITY = 0.45  # a large shape is evidence by itself
NEURON_HZ = (3, 40)  # sustained firing in human muscle
HOLD_QUANTILE = 0.6  # of the frames' power: in the hold, even if half the recording is rest
STEP_NET = 0.75  # of its range; a unit's waveform ends near where it began
STEP_SHARP = 0.5  # of its range, within 0.4 ms; hum is slower
_STEP_REACH, _STEP_EDGE = FINE_RATE_HZ * 3 // 1000, FINE_RATE_HZ * 4 // 10000


def calibrate_needle(
    recording: Recording, spikes: Spikes | None, advance: Callable[[float], None]
) -> NeedleModel:
    """Find the units of a recording, starting from `spikes` if some discharges are known."""
    samples = bridged(recording)[0]
    troubles = contact_troubles(samples, recording)
    if recording.duration_s < MIN_DURATION_S:
        raise InputError(
            f"{recording.name} gives only {recording.duration_s:.2f} s, too short to calibrate; "
            f"give at least {MIN_DURATION_S:g} s of steady contraction, and 10 s if you can"
        )
    filtered = filter_whole(samples, recording.rate_hz)
    stretch = _best_stretch(filtered[:, [not trouble for trouble in troubles]], spikes)
    noise_uv = noise_levels(filtered[stretch], troubles, recording.name)
    usable, most = noise_uv > 0, most_units(len(noise_uv))
    signal = np.ascontiguousarray(filtered[stretch, usable] / noise_uv[usable], np.float32)
    given = (
        [] if spikes is None else trains_from(spikes, signal, stretch.start / FINE_RATE_HZ, most)
    )
    trains, scale = search(signal, given, most_units(signal.shape[1]), advance)
    noise_uv[usable], signal = noise_uv[usable] * scale, signal / scale
    wide = filter_whole(samples, recording.rate_hz, WIDE)[stretch, usable]
    foreign = [] if given else [t for t in trains if _is_foreign(t, wide[:, t.home])]
    neurons = [train for train in trains if _is_neuron(train) and train not in foreign]
    if not given:
        _require_muscle(recording.name, neurons, foreign)
    trains.sort(key=lambda train: (train.given_id is None, train not in neurons, -train.peak))
    units = _describe(trains, _waveforms(wide, trains), neurons, noise_uv)
    power = float(np.quantile(np.mean(frames_of(signal) ** 2, axis=1), HOLD_QUANTILE))
    slope_noise_uv = noise_of(wide[PHASES:, 0] - wide[:-PHASES, 0])
    model = NeedleModel(
        units, recording.rate_hz, 1.0, recording.physical, noise_uv, slope_noise_uv, power
    )
    driving = model.driving_ids
    marks = [t.marks for t, unit in zip(trains, units, strict=True) if unit.unit_id in driving]
    drive_hz = rhythm.effort_hz(np.concatenate(marks) / FINE_RATE_HZ)
    advance(1.0)
    return replace(model, drive_hz=drive_hz)


def _best_stretch(filtered: Signal, spikes: Spikes | None) -> slice:
    """The part with the most known discharges, or else the most steady activity."""
    n = MAX_DURATION_S * FINE_RATE_HZ // FRAME
    if len(filtered) < (n + 1) * FRAME:
        return slice(0, len(filtered))
    activity = np.log(np.maximum(frames_of(filtered).mean(axis=1), 1e-20))
    if spikes is not None:
        edges_s = np.arange(len(activity) + 1) * FRAME / FINE_RATE_HZ
        activity = np.histogram(spikes.onset_s, edges_s)[0]
    start = int(np.convolve(activity, np.ones(n), "valid").argmax()) * FRAME
    return slice(start, start + n * FRAME)


def _is_neuron(train: Train) -> bool:
    """Whether the train fires like one motor unit, and not like several small ones together."""
    needed = LARGE_NEURON_REGULARITY if train.peak >= TRUSTED_PEAK else NEURON_REGULARITY
    slowest_hz, fastest_hz = NEURON_HZ
    return train.regularity >= needed and slowest_hz <= rhythm.rate_hz(train.times_s) <= fastest_hz


def _is_foreign(train: Train, wide: Signal) -> bool:
    """Whether it comes from a machine or a bad contact: in step with a clock, or a jump that stays."""
    around = wide[train.marks[:, None] + np.arange(-_STEP_REACH, _STEP_REACH + 1)]
    span, net = np.ptp(around, axis=1), np.abs(around[:, -1] - around[:, 0])
    jump = np.abs(around[:, _STEP_EDGE:] - around[:, :-_STEP_EDGE]).max(axis=1)
    stays = (net > STEP_NET * span) & (jump > STEP_SHARP * span)
    return bool(stays.mean() > 0.5) or rhythm.is_clockwork(train.times_s)


def _require_muscle(name: str, neurons: list[Train], foreign: list[Train]) -> None:
    def energy(trains: list[Train]) -> float:
        return sum(len(train.marks) * float(np.sum(train.shape**2)) for train in trains)

    if energy(foreign) > energy(neurons) and max(train.peak for train in foreign) >= VISIBLE_PEAK:
        raise InputError(
            f"no motor unit stands out in {name}, whose strongest waveforms are not muscle: they keep "
            "time like the mains, or jump like a bad contact; check the leads, and unplug chargers"
        )
    if not any(train.peak >= VISIBLE_PEAK for train in neurons):
        raise InputError(
            f"no motor unit stands out from the noise in {name}; "
            "record a gentle, steady contraction, or move the electrode"
        )


def _waveforms(wide: Signal, trains: list[Train]) -> list[Signal]:
    """Each unit's waveforms as recorded, less the line between their ends."""
    copies = [Train.blank(train.marks, wide) for train in trains]
    refit(
        np.subtract(wide, np.median(wide, axis=0), dtype=np.float32), copies, sweeps=3, robust=False
    )
    return [
        (c.shape - np.linspace(c.shape[0], c.shape[-1], len(WINDOW))).astype(np.float32)
        for c in copies
    ]


def _describe(
    trains: list[Train],
    waveforms: list[NDArray[np.float32]],
    neurons: list[Train],
    noise_uv: NDArray[np.float64],
) -> tuple[NeedleUnit, ...]:
    given = [train.given_id for train in trains if train.given_id is not None]
    new_ids = iter(range(max(given, default=0) + 1, 2**31))
    units, usable = [], noise_uv > 0

    only_given = bool(given) and len(noise_uv) == 1  # other contacts see units that nobody marked

    def on_every_contact(values: NDArray[np.floating[Any]]) -> Signal:
        result = np.zeros((len(values), len(usable)), np.float32)
        result[:, usable] = values
        return result

    for train, across, alike in zip(trains, waveforms, look_alikes(trains), strict=True):
        part, (t0_s, beta) = support(train.shape), rhythm.weibull_law(train.times_s)
        waveform = across[:, train.home].copy()
        background = train.given_id is None and (only_given or train not in neurons)
        clear = train.peak >= TRUSTED_PEAK and train.regularity >= TRUSTED_REGULARITY
        units.append(
            NeedleUnit(
                unit_id=next(new_ids) if train.given_id is None else train.given_id,
                template_uv=on_every_contact(train.shape[part] * noise_uv[usable]),
                waveforms_uv=on_every_contact(across),
                waveform_uv=waveform,
                peak_delay_s=(largest_peak(waveform) - part.start) / FINE_RATE_HZ,
                t0_s=t0_s,
                beta=beta,
                rate_hz=rhythm.rate_hz(train.times_s),
                regularity=train.regularity,
                look_alike=alike,
                trusted=clear and not background,
                background=background,
            )
        )
    return tuple(units)
