"""From trains to the units of a model: which are neurons, and what is kept of each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.decode import rhythm
from edge.decode.needle.groups import support
from edge.decode.needle.model import NeedleUnit, largest_peak
from edge.decode.trust import estimate
from edge.fit import intervals
from edge.fit.needle.calibration.trains import WINDOW, Signal, Train, look_alikes, refit
from kernels.beam.layout import FINE_RATE_HZ

LARGE_PEAK = 8.0  # σ; smaller units lose discharges under the larger ones
# Errors for each discharge that rests on the rhythm alone, and for a peak of 1σ. They were fitted
# together with those that irregularity shows; see docs/methods.md.
UNSTABLE_ERRORS, FAINT_ERRORS = 0.56, 0.25
SAME_MARK = np.array([-1, 1]) * FINE_RATE_HZ // 1000  # ±1 ms
VISIBLE_PEAK = 6.0  # σ; noise with heavy tails can be clustered into smaller "units"
NEURON_REGULARITY = 0.65  # above what several small units give together
LARGE_NEURON_REGULARITY = 0.45  # a large shape is evidence by itself
NEURON_HZ = (5, 40)  # sustained firing in human muscle
STEP_NET = 0.75  # of its range; a unit's waveform ends near where it began
STEP_SHARP = 0.5  # of its range, within 0.4 ms; hum is slower
_STEP_REACH, _STEP_EDGE = FINE_RATE_HZ * 3 // 1000, FINE_RATE_HZ * 4 // 10000


def is_neuron(train: Train) -> bool:
    """Whether the train fires like one motor unit, and not like several small ones together."""
    needed = LARGE_NEURON_REGULARITY if train.peak >= LARGE_PEAK else NEURON_REGULARITY
    slowest_hz, fastest_hz = NEURON_HZ
    return train.regularity >= needed and slowest_hz <= rhythm.rate_hz(train.times_s) <= fastest_hz


def is_foreign(train: Train, wide: Signal) -> bool:
    """Whether it comes from a machine or a bad contact: in step with a clock, or a jump that stays."""
    around = wide[train.marks[:, None] + np.arange(-_STEP_REACH, _STEP_REACH + 1), train.home]
    span, net = np.ptp(around, axis=1), np.abs(around[:, -1] - around[:, 0])
    jump = np.abs(around[:, _STEP_EDGE:] - around[:, :-_STEP_EDGE]).max(axis=1)
    stays = (net > STEP_NET * span) & (jump > STEP_SHARP * span)
    edges = (train.times_s, train.times_s[::2])  # a square wave has two in each period
    return bool(stays.mean() > 0.5) or any(map(intervals.is_clockwork, edges))


def ambiguity_from(train: Train, unbiased: Train) -> float:
    """From how much of a train is found again by its waveform alone, and from its size."""
    before, after = np.searchsorted(unbiased.marks, np.add.outer(SAME_MARK, train.marks))
    stability = np.sum(after > before) / max(len(train.marks), len(unbiased.marks), 1)
    return min(float(UNSTABLE_ERRORS * max(1 - stability, 0) + FAINT_ERRORS / train.peak), 1.0)


def describe(
    trains: list[Train], ambiguities: list[float], wide: Signal, noise_uv: NDArray[np.float64]
) -> list[NeedleUnit]:
    """A unit for each train, as yet with no number. `wide` has the contacts whose σ is above 0."""
    units, usable = [], noise_uv > 0

    def on_every_contact(values: NDArray[np.floating[Any]]) -> Signal:
        result = np.zeros((len(values), len(usable)), np.float32)
        result[:, usable] = values
        return result

    for train, across, alike, ambiguity in zip(
        trains, _waveforms(wide, trains), look_alikes(trains), ambiguities, strict=True
    ):
        part, (t0_s, beta) = support(train.shape), intervals.weibull_of(train.times_s)
        waveform = across[:, train.home].copy()
        units.append(
            NeedleUnit(
                unit_id=0,
                template_uv=on_every_contact(train.shape[part] * noise_uv[usable]),
                waveforms_uv=on_every_contact(across),
                waveform_uv=waveform,
                peak_delay_s=(largest_peak(waveform) - part.start) / FINE_RATE_HZ,
                t0_s=t0_s,
                beta=beta,
                rate_hz=rhythm.rate_hz(train.times_s),
                regularity=train.regularity,
                look_alike=alike,
                trusted=estimate(ambiguity, train.regularity).trusted,
                ambiguity=ambiguity,
                isi_cov=intervals.isi_cov(train.times_s),
                background=False,
                signature=train.signature,
            )
        )
    return units


def _waveforms(wide: Signal, trains: list[Train]) -> list[Signal]:
    """Each unit's waveforms as recorded, less the line between their ends."""
    copies = [Train.blank(train.marks, wide) for train in trains]
    refit(wide, copies, sweeps=3, robust=False)
    return [
        (c.shape - np.linspace(c.shape[0], c.shape[-1], len(WINDOW))).astype(np.float32)
        for c in copies
    ]
