"""Filling a channel's state from a set of units."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.beam import layout
from kernels.beam.layout import PHASES, RATE_HZ, ROW, Record

MAX_TEMPLATE = ROW - 1  # fine samples; the slope needs a zero between rows


@dataclass(frozen=True)
class Tuning:
    """The filter's settings. One set serves every recording; tests and ablations change them."""

    beam_nats: float = 14.0
    dof: float = 4.0
    amplitude_jitter: float = 0.05
    timing_jitter: float = 0.16  # samples
    broad_share: float = 0.015
    recruitment_hz: float = 1.0
    wildcard_hz: float = 0.005  # their prior rate, which grows by the gain times novelty squared
    wildcard_gain_s: float = 1.0
    template_gain: float = 0.035
    noise_gain: float = 0.0005
    commit_lag: int = 32  # samples
    merge: bool = True
    learn_laws: bool = True
    penalty_weight: float = 0.1
    gate_sigma: float = 3.5
    gate_share: float = 0.45  # of a unit's own peak
    beta_floor: float = 2.0
    look_alike_beta_floor: float = 4.0


@dataclass(frozen=True, eq=False)
class Source:
    """A unit as the filter sees it: a template in σ at the fine rate, and a law of intervals."""

    template: NDArray[np.float32]
    t0_s: float
    beta: float
    look_alike: bool = False
    wildcard: bool = False  # any unknown waveform: `template` is then its spread about zero


def new_channels(
    sources: Sequence[Sequence[Source]], tuning: Tuning | None = None, first_sample: int = 0
) -> NDArray[Any]:
    """A `layout.CHANNEL` for each set of units: one path, on which none is recruited."""
    channels = np.zeros(len(sources), layout.CHANNEL)
    for ch, units in zip(channels, sources, strict=True):
        _load_channel(ch, units, tuning or Tuning(), first_sample)
    return channels


def _load_channel(ch: Record, sources: Sequence[Source], tuning: Tuning, first_sample: int) -> None:
    if not 1 <= len(sources) <= layout.MAX_UNITS:
        raise ValueError(f"{len(sources)} units: the filter takes 1 to {layout.MAX_UNITS}")
    if not 0 < tuning.commit_lag <= layout.MAX_LAG:
        raise ValueError(f"the commit lag is 1 to {layout.MAX_LAG} samples")
    for name in layout.TUNING.names or ():
        ch.tuning[name] = getattr(tuning, name)
    ch.now, ch.n_units = first_sample - layout.LOOKAHEAD, len(sources)
    ch.discharges.settled = ch.now * layout.MAX_PATHS
    ch.beam.count, ch.beam.tip[0] = 1, ch.discharges.settled - 1
    ch.laws.last_onset[:] = ch.now - layout.DERECRUITMENT
    tallest = max(float(np.abs(source.template).max()) for source in sources if not source.wildcard)
    for unit, source in enumerate(sources):
        _load_template(ch.templates, unit, source.template, tallest, tuning)
        if source.wildcard:
            row = slice((unit + 1) * ROW, (unit + 2) * ROW)
            ch.templates.variance[row], ch.templates.value[row] = ch.templates.value[row] ** 2, 0
            ch.templates.gate[unit] = source.template.max()
        ch.templates.learns[unit] = not source.wildcard
        floor = tuning.look_alike_beta_floor if source.look_alike else tuning.beta_floor
        ch.laws.t0[unit] = max(source.t0_s * RATE_HZ, 1.25 * layout.REFRACTORY)
        ch.laws.beta[unit], ch.laws.beta_floor[unit] = max(source.beta, floor), floor
    ch.signal.noise_variance = 1
    ch.signal.quietest_gate = ch.templates.gate[: len(sources)].min()


def _load_template(
    table: Record, unit: int, template: NDArray[np.float32], tallest: float, tuning: Tuning
) -> None:
    length, peak = len(template), float(np.abs(template).max())
    if not PHASES <= length <= MAX_TEMPLATE or not 0 < peak < np.inf:
        raise ValueError(f"a template has {PHASES} to {MAX_TEMPLATE} finite values, not all zero")
    cursors = (unit + 1) * ROW + np.arange(length)
    table.value[cursors] = template
    slope = (table.value[cursors + 1] - table.value[cursors - 1]) * PHASES / 2
    height = tuning.amplitude_jitter * template
    table.variance[cursors] = height**2 + (tuning.timing_jitter * slope) ** 2
    table.following[cursors[:-PHASES]] = cursors[PHASES:]
    # Small units over-explain most, so they are penalised for longer (Yu 2022, eq 18).
    fading = np.arange(length) // PHASES / max(round(tallest / peak), 1)
    table.attenuation[cursors] = tuning.penalty_weight * np.maximum(1 - fading**3, 0)
    visible = np.abs(template[: layout.MAX_LEAD * PHASES + 1])
    table.length[unit], table.lead[unit] = length, visible.argmax() // PHASES
    table.gate[unit] = max(tuning.gate_sigma, tuning.gate_share * visible.max())
