"""Filling a channel's state from a set of units."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.beam import layout
from kernels.beam.layout import PHASES, RATE_HZ, ROW, Record

MAX_TEMPLATE = ROW - 1  # fine samples; the slope needs a zero between rows
_OPEN = 1e-30  # a gate that any signal passes


@dataclass(frozen=True)
class Tuning:
    """The filter's settings. One set serves every recording; tests and ablations change them."""

    beam_nats: float = 13.0
    dof: float = 3.5
    amplitude_jitter: float = 0.05
    timing_jitter: float = 0.24  # samples
    broad_share: float = 0.05
    recruitment_hz: float = 2.0
    wildcard_hz: float = 0.005  # their prior rate, which grows by the gain times novelty squared
    wildcard_gain_s: float = 1.0
    template_gain: float = 0.035
    noise_gain: float = 0.002
    veto_cost: float = 20.0  # χ², about twice what a discharge costs in nats
    commit_lag: int = 32  # samples
    merge: bool = True
    late_starts: bool = True
    penalty_weight: float = 0.1
    gate_sigma: float = 3.5
    gate_share: float = 0.45  # of a unit's own peak
    gated_peak: float = 5.0  # σ; on the other contacts, a peak this large has a gate too
    second_gate_share: float = 0.3
    beta_floor: float = 2.0


@dataclass(frozen=True, eq=False)
class Source:
    """A unit as the filter sees it: a template in σ at the fine rate, and its Weibull intervals."""

    template: NDArray[np.float32]  # (samples,), or for a group (samples, JOINT)
    t0_s: float
    beta: float
    look_alike: bool = False  # for the 2022 filter's floor on β
    wildcard: bool = False  # any unknown waveform: `template` is then its spread about zero

    @property
    def columns(self) -> NDArray[np.float32]:
        return self.template.reshape(len(self.template), -1)


def shape_of(channels: NDArray[Any]) -> layout.Shape:
    return layout.SHAPES[channels["signal"]["noise_variance"].shape[1]]


def new_channels(
    sources: Sequence[Sequence[Source]], tuning: Tuning | None = None, first_sample: int = 0
) -> NDArray[Any]:
    """A channel for each set of units: one path, on which none is recruited."""
    shape = layout.SHAPES[sources[0][0].columns.shape[1] if sources[0] else 1]
    channels = np.zeros(len(sources), shape.channel)
    for ch, units in zip(channels, sources, strict=True):
        if not 1 <= len(units) <= shape.units:
            raise ValueError(f"{len(units)} units: the filter takes 1 to {shape.units}")
        ch.capacity = shape.paths
        _load_channel(ch, units, tuning or Tuning(), first_sample)
    return channels


def _load_channel(ch: Record, sources: Sequence[Source], tuning: Tuning, first_sample: int) -> None:
    if not 0 < tuning.commit_lag <= layout.MAX_LAG:
        raise ValueError(f"the commit lag is 1 to {layout.MAX_LAG} samples")
    for name in layout.TUNING.names or ():
        ch.tuning[name] = getattr(tuning, name)
    ch.now, ch.n_units = first_sample - layout.LOOKAHEAD, len(sources)
    ch.discharges.settled = ch.now * layout.MAX_PATHS
    ch.beam.count, ch.beam.tip[0] = 1, ch.discharges.settled - 1
    templates, renewal = ch.templates, ch.renewal
    renewal.last_onset[:] = ch.now - layout.DERECRUITMENT
    tallest = max(float(np.abs(source.template).max()) for source in sources if not source.wildcard)
    for unit, source in enumerate(sources):
        _load_template(templates, unit, source.columns, tallest, tuning)
        if source.wildcard:
            row, peaks = slice((unit + 1) * ROW, (unit + 2) * ROW), source.columns.max(axis=0)
            templates.variance[row], templates.value[row] = templates.value[row] ** 2, 0
            templates.gate[unit] = np.where(peaks == peaks.max(), peaks, 0)
        templates.learns[unit] = not source.wildcard
        renewal.t0[unit] = max(source.t0_s * RATE_HZ, 1.25 * layout.REFRACTORY)
        renewal.beta[unit] = max(source.beta, tuning.beta_floor)
    ch.signal.noise_variance[:] = 1
    gates = templates.gate[: len(sources)]
    ch.signal.quietest_gate = gates[gates > 0].min()


def _load_template(
    table: Record, unit: int, template: NDArray[np.float32], tallest: float, tuning: Tuning
) -> None:
    length, peak = len(template), float(np.abs(template).max())
    if not PHASES <= length <= MAX_TEMPLATE or not 0 < peak < np.inf:
        raise ValueError(f"a template has {PHASES} to {MAX_TEMPLATE} finite values, not all zero")
    cursors, value = (unit + 1) * ROW + np.arange(length), table.value
    value[cursors] = template = np.clip(template, -layout.LIMIT / 4, layout.LIMIT / 4)
    slope = (value[cursors + 1] - value[cursors - 1]) * PHASES / 2
    height = tuning.amplitude_jitter * template
    table.variance[cursors] = height**2 + (tuning.timing_jitter * slope) ** 2
    table.following[cursors[:-PHASES]] = cursors[PHASES:]
    # Small units over-explain most, so they are penalised for longer (Yu 2022, eq 18).
    fading = np.arange(length) // PHASES / max(round(tallest / peak), 1)
    table.attenuation[cursors] = tuning.penalty_weight * np.maximum(1 - fading**3, 0)
    visible = np.abs(template[: layout.MAX_LEAD * PHASES + 1])
    table.length[unit], table.lead[unit] = length, visible.argmax(axis=0) // PHASES
    peaks, table.height[unit] = visible.max(axis=0), peak
    gates = np.where(peaks >= tuning.gated_peak, tuning.second_gate_share * peaks, 0)
    gates[peaks.argmax()] = max(tuning.gate_sigma, tuning.gate_share * peaks.max(), _OPEN)
    table.gate[unit] = gates
