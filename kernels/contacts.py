"""Which contacts of an electrode are sound, judged on each tick of the filter."""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels.beam.layout import BLOCK_TICKS, FINE_TICK, RATE_HZ, TICK, Record, record
from kernels.jit import shared
from kernels.maths import ONE, ZERO, Real, fast_log

SOUND, FLAT, RAILED, NOISY, UNFITTED = range(5)
TROUBLES = ("", "flat", "railed", "noisy", "unusable at the fitting")

CLEAN_TICKS = RATE_HZ // TICK // 2  # half a second, before a contact is used again
DEAD_POWER = f32(1e-4)  # σ²: far less than any amplifier's own noise
DEAD_TICKS = 3
RAIL_SIGMA = f32(30)  # from the baseline; a quiet signal may repeat a value, but not out there
RAIL_S = 0.001
BASELINE_S = 1.0
NOISY_POWER = f32(9)  # σ²; the filter's own estimate of the noise follows anything less
NOISY_RATIO = f32(6)  # over the other contacts, which a stronger contraction raises too
ALONE_TICKS = 14  # 22 ms: longer than several waveforms on end
FLOOR_UP, FLOOR_DOWN = f32(0.03), f32(0.12)  # nats a tick: the floor is the lowest fifth of ticks

HEALTH = record(
    ("last", np.float32),
    ("baseline", np.float32),
    ("repeats", np.int32),
    ("railed", np.int32, BLOCK_TICKS + 1),  # in each tick of this block
    ("power", np.float32),  # of the latest tick
    ("log_floor", np.float32),
    ("dead", np.int32),  # ticks in a row, like the next
    ("alone", np.int32),
    ("trouble", np.int32),
    ("wait", np.int32),  # ticks until it may be used again
)


@shared
def watch_rail(health: Record, sample: Real, filled: int, rail_samples: int, gain: Real) -> None:
    """Take one sample in σ, before any filter. `filled` fine samples of the block precede it."""
    health.repeats = min(health.repeats + 1, rail_samples) if sample == health.last else 0
    health.last = sample
    health.baseline += gain * (sample - health.baseline)
    if health.repeats == rail_samples and abs(sample - health.baseline) > RAIL_SIGMA:
        health.railed[filled // FINE_TICK] = 1


@shared
def judge(contacts: Any, first: int, stop: int, tick: int) -> bool:
    """Set `trouble` for the contacts of one electrode, from `power`. Returns whether any changed."""
    floors = n_fitted = loudest = second = ZERO
    for k in range(first, stop):
        health = contacts[k].health
        if health.trouble != UNFITTED:
            above = fast_log(health.power + DEAD_POWER) > health.log_floor
            health.log_floor = max(health.log_floor + (FLOOR_UP if above else -FLOOR_DOWN), ZERO)
            floors, n_fitted = floors + health.log_floor, n_fitted + ONE
            loudest, second = max(loudest, health.power), max(second, min(loudest, health.power))
    changed = False
    for k in range(first, stop):
        health = contacts[k].health
        if health.trouble != UNFITTED and n_fitted > ONE:
            others = (floors - health.log_floor) / (n_fitted - ONE)
            trouble = _trouble(health, tick, loudest, second, others)
            health.wait = CLEAN_TICKS if trouble else max(health.wait - 1, 0)
            if (health.trouble == SOUND) == (health.wait > 0):
                health.trouble, changed = trouble, True
    return changed


@shared
def _trouble(health: Record, tick: int, loudest: Real, second: Real, others_log_floor: Real) -> int:
    """When all are dead, the signal has a gap, and no contact is to blame."""
    dead = health.power < DEAD_POWER and loudest >= DEAD_POWER
    health.dead = min(health.dead + 1, DEAD_TICKS) if dead else 0
    alone = health.power > max(NOISY_POWER, NOISY_RATIO * second)
    health.alone = min(health.alone + 1, ALONE_TICKS) if alone else 0
    noisy_above = max(fast_log(NOISY_POWER), others_log_floor + fast_log(NOISY_RATIO))
    if health.railed[tick]:
        return RAILED
    if health.dead == DEAD_TICKS:
        return FLAT
    return NOISY if health.alone == ALONE_TICKS or health.log_floor > noisy_above else SOUND
