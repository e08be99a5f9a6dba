"""Phases that learn from committed discharges: interval laws, templates and the noise."""

from numpy import float32 as f32

from kernels.beam.lanes import share
from kernels.beam.laws import record_interval
from kernels.beam.layout import (
    DISCHARGE_RING,
    FINE_RING,
    MAX_LAG,
    PHASES,
    RATE_HZ,
    ROW,
    SPAN,
    TICK,
    Record,
)
from kernels.jit import shared
from kernels.maths import ONE, ZERO

SETTLED = MAX_LAG + 2 * TICK  # samples back to where no discharge can be added any more
POWER_GAIN = f32(TICK / (0.25 * RATE_HZ))  # running means over a quarter of a second


@shared
def explain(ch: Record, lane: int, lanes: int) -> None:
    """Add new discharges to the explained signal, and to their units' interval laws.

    Each fine sample and each unit belongs to one lane, so overlapping waveforms cannot race.
    """
    out = ch.discharges
    for index in range(out.explained, out.count):
        unit, onset = out.unit[index % DISCHARGE_RING], out.onset[index % DISCHARGE_RING]
        for k in range((lane - onset) % lanes, ch.templates.length[unit], lanes):
            ch.signal.explained[(onset + k) % FINE_RING] += ch.templates.value[(unit + 1) * ROW + k]
        if unit % lanes == lane and ch.templates.learns[unit]:
            record_interval(ch.laws, unit, (onset + PHASES - 1) // PHASES, ch.tuning.learn_laws)


@shared
def follow_drift(ch: Record, lane: int, lanes: int) -> None:
    """Move templates toward their discharges, once all that overlap them are known.

    The step is the gradient of the Student likelihood, h += μ·r / (1 + r²/(ν·v)), so that a
    wrong or superimposed discharge pulls little.
    """
    templates, signal, out = ch.templates, ch.signal, ch.discharges
    for index in range(out.learned, out.ripe):
        unit, onset = out.unit[index % DISCHARGE_RING], out.onset[index % DISCHARGE_RING]
        for k in range(lane, templates.length[unit] * templates.learns[unit], lanes):
            cursor, at = (unit + 1) * ROW + k, (onset + k) % FINE_RING
            residual = signal.fine[at] - signal.explained[at]
            room = ch.tuning.dof * (signal.noise_variance + templates.variance[cursor])
            step = residual * room / (room + residual * residual)
            templates.value[cursor] += ch.tuning.template_gain * step


@shared
def refresh_variances(ch: Record, lane: int, lanes: int) -> None:
    out = ch.discharges
    for index in range(out.learned, out.ripe):
        set_variance(ch, out.unit[index % DISCHARGE_RING], lane, lanes)


@shared
def set_variance(ch: Record, unit: int, lane: int, lanes: int) -> None:
    """Jitter variance of a template h: (a·h)² + (b·h')², with h' its slope per sample."""
    value, row = ch.templates.value, (unit + 1) * ROW
    first, last = share(ch.templates.length[unit] * ch.templates.learns[unit], lane, lanes)
    for cursor in range(row + first, row + last):
        height = ch.tuning.amplitude_jitter * value[cursor]
        slope = ch.tuning.timing_jitter * (value[cursor + 1] - value[cursor - 1]) * f32(PHASES / 2)
        ch.templates.variance[cursor] = height * height + slope * slope


@shared
def end_tick(ch: Record, port: Record, lane: int) -> None:
    """Measure what the discharges leave unexplained, and move the clock on."""
    if lane != 0:
        return
    signal, out = ch.signal, ch.discharges
    power = unexplained = evidence = ZERO
    for k in range(TICK):
        at = (ch.now - SETTLED + k) * PHASES % FINE_RING
        residual = signal.fine[at] - signal.explained[at]
        square = residual * residual
        power += signal.fine[at] * signal.fine[at]
        unexplained += square
        if signal.explained[at] == ZERO:  # one step of expectation-maximisation for the scale
            evidence += (ch.tuning.dof + ONE) * square / (
                ch.tuning.dof * signal.noise_variance + square
            ) - ONE
    signal.noise_variance = max(
        signal.noise_variance * (ONE + ch.tuning.noise_gain * evidence), ONE
    )
    port.signal_power += POWER_GAIN * (power / f32(TICK) - port.signal_power)
    port.residual_power += POWER_GAIN * (unexplained / f32(TICK) - port.residual_power)
    signal.novelty_hz *= ONE - f32(TICK / RATE_HZ)  # a running mean over a second
    for index in range(out.explained, out.count):
        signal.novelty_hz += ZERO if ch.templates.learns[out.unit[index % DISCHARGE_RING]] else ONE
    ch.now += TICK
    out.explained, out.learned = out.count, out.ripe
    ripe_before = (ch.now - SETTLED - SPAN) * PHASES
    while out.ripe < out.count and out.onset[out.ripe % DISCHARGE_RING] < ripe_before:
        out.ripe += 1
