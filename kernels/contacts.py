"""Which contacts of an electrode are sound, judged on each tick of the filter."""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels.beam.layout import BLOCK_TICKS, FINE_TICK, RATE_HZ, TICK, Record, record
from kernels.jit import shared
from kernels.maths import ONE, ZERO, Real, fast_log

SOUND, FLAT, RAILED, NOISY, UNFITTED, QUIET = range(6)
TROUBLES = ("", "flat", "railed", "noisy", "unusable at the fitting", "deaf to the muscle")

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
# A contact that has lost the muscle still has its amplifier's noise, which is white. Muscle is slow.
SLOW_GAIN, ENERGY_GAIN = (
    f32(0.3),
    f32(0.25),
)  # each tick: a high-pass near 30 Hz, and 6 ms of memory
WHITE_ENERGY = f32(1.5)  # σ²: several times what white noise leaves in the mean of a tick
DEAF_RATIO = f32(40)  # of both neighbours over it; the same muscle gives them a quarter of that
DEAF_TICKS = 6

HEALTH = record(
    ("last", np.float32),
    ("baseline", np.float32),
    ("repeats", np.int32),
    ("railed", np.int32, BLOCK_TICKS + 1),  # in each tick of this block
    ("sums", np.float32, BLOCK_TICKS + 1),  # of the samples in each tick, in σ, like the next
    ("counts", np.float32, BLOCK_TICKS + 1),
    ("drift", np.float32),
    ("slow_energy", np.float32),
    ("deaf", np.int32),  # ticks in a row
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
    health.sums[filled // FINE_TICK] += sample - health.baseline
    health.counts[filled // FINE_TICK] += ONE
    if health.repeats == rail_samples and abs(sample - health.baseline) > RAIL_SIGMA:
        health.railed[filled // FINE_TICK] = 1


@shared
def judge(contacts: Any, first: int, stop: int, tick: int) -> bool:
    """Set `trouble` for the contacts of one electrode, from `power`. Returns whether any changed."""
    floors = n_fitted = loudest = second = ZERO
    for k in range(first, stop):
        health = contacts[k].health
        if health.trouble != UNFITTED:
            slow = health.sums[tick] / max(health.counts[tick], ONE) - health.drift
            health.drift += SLOW_GAIN * slow
            health.slow_energy += ENERGY_GAIN * (slow * slow - health.slow_energy)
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
            if _is_deaf(contacts, k, first, stop) and trouble == SOUND:
                trouble = QUIET
            health.wait = CLEAN_TICKS if trouble else max(health.wait - 1, 0)
            if (health.trouble == SOUND) == (health.wait > 0):
                health.trouble, changed = trouble, True
    return changed


@shared
def _is_deaf(contacts: Any, k: int, first: int, stop: int) -> bool:
    """It stays so at rest, where nothing can tell, until it has heard something."""
    health, least = contacts[k].health, f32(1e30)
    for other in (k - 1, k + 1):
        if first <= other < stop and contacts[other].health.trouble == SOUND:
            least = min(least, contacts[other].health.slow_energy)
    if health.slow_energy > WHITE_ENERGY:
        health.deaf = 0
    elif health.deaf < DEAF_TICKS:
        beside_loud = (
            DEAF_RATIO * max(health.slow_energy, WHITE_ENERGY / f32(4)) < least < f32(1e30)
        )
        health.deaf = health.deaf + 1 if beside_loud else 0
    return bool(health.deaf == DEAF_TICKS)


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
