"""Phases that learn from committed discharges: interval distributions, templates and the noise."""

from numpy import float32 as f32

from kernels.beam.gate import is_present, width_of
from kernels.beam.lanes import share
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
    """Add new discharges to the explained signal, and restart their units' clocks.

    Each fine sample and each unit belongs to one lane, so overlapping waveforms cannot race.
    """
    out, width = ch.discharges, width_of(ch)
    for index in range(out.explained, out.count):
        unit, onset = out.unit[index % DISCHARGE_RING], out.onset[index % DISCHARGE_RING]
        for k in range((lane - onset) % lanes, ch.templates.length[unit], lanes):
            cursor, at = (unit + 1) * ROW + k, (onset + k) % FINE_RING * width
            for contact in range(width):
                ch.signal.explained[at + contact] += ch.templates.value[cursor, contact]
        if unit % lanes == lane and ch.templates.learns[unit]:
            ch.renewal.last_onset[unit] = (onset + PHASES - 1) // PHASES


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
            cursor, width = (unit + 1) * ROW + k, width_of(ch)
            for contact in range(width):
                at = (onset + k) % FINE_RING * width + contact
                residual = signal.fine[at] - signal.explained[at]
                variance = signal.noise_variance[contact] + templates.variance[cursor, contact]
                room = ch.tuning.dof * variance * (ONE if signal.fine[at] else ZERO)  # if present
                step = residual * room / (ch.tuning.dof * variance + residual * residual)
                templates.value[cursor, contact] += ch.tuning.template_gain * step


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
        for contact in range(width_of(ch)):
            height = ch.tuning.amplitude_jitter * value[cursor, contact]
            rise = value[cursor + 1, contact] - value[cursor - 1, contact]
            slope = ch.tuning.timing_jitter * rise * f32(PHASES / 2)
            ch.templates.variance[cursor, contact] = height * height + slope * slope


@shared
def follow_noise(ch: Record, work: Record, lane: int, lanes: int) -> None:
    """Measure what the discharges leave unexplained on each contact."""
    signal, width, dof = ch.signal, width_of(ch), ch.tuning.dof
    first, last = share(width, lane, lanes)
    for contact in range(first, last):
        variance = signal.noise_variance[contact]
        power = unexplained = evidence = ZERO
        for k in range(TICK):
            at = (ch.now - SETTLED + k) * PHASES % FINE_RING * width + contact
            residual = signal.fine[at] - signal.explained[at]
            square = residual * residual
            power += signal.fine[at] * signal.fine[at]
            unexplained += square
            if signal.explained[at] == ZERO:  # one step of expectation-maximisation for the scale
                evidence += (dof + ONE) * square / (dof * variance + square) - ONE
        work.present[contact] = is_present(ch, contact, ch.now - SETTLED)
        work.power[contact], work.unexplained[contact] = power, unexplained
        if work.present[contact]:
            variance *= ONE + ch.tuning.noise_gain * evidence
            signal.noise_variance[contact] = max(variance, ONE)


@shared
def end_tick(ch: Record, work: Record, port: Record, lane: int) -> None:
    """Publish the running powers, and move the clock on."""
    if lane != 0:
        return
    signal, out = ch.signal, ch.discharges
    power = unexplained = n = ZERO
    for contact in range(width_of(ch)):
        if work.present[contact]:
            power, unexplained = (
                power + work.power[contact],
                unexplained + work.unexplained[contact],
            )
            n += f32(TICK)
    port.signal_power += POWER_GAIN * (power / max(n, ONE) - port.signal_power)
    port.residual_power += POWER_GAIN * (unexplained / max(n, ONE) - port.residual_power)
    signal.novelty_hz *= ONE - f32(TICK / RATE_HZ)  # a running mean over a second
    for index in range(out.explained, out.count):
        signal.novelty_hz += ZERO if ch.templates.learns[out.unit[index % DISCHARGE_RING]] else ONE
    ch.now += TICK
    out.explained, out.learned = out.count, out.ripe
    ripe_before = (ch.now - SETTLED - SPAN) * PHASES
    while out.ripe < out.count and out.onset[out.ripe % DISCHARGE_RING] < ripe_before:
        out.ripe += 1
