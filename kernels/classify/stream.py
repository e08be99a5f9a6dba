"""The classifier behind a running beam: it keeps the signal, and each discharge until it is due.

Decisions fall on the beam's ticks, and see only what had been committed by then. So they do not
depend on how the signal is cut into blocks.
"""

from typing import Any

from numpy import float32 as f32

from kernels.beam.layout import FINE_TICK, LIMIT, PHASES, Record, f4, i8, record
from kernels.classify.decide import CLOSE, NEIGHBOURS, decide
from kernels.classify.layout import BEFORE, NO_UNIT, STEPS, STEPS_HZ, STRIDE, WINDOW, WORK
from kernels.jit import entry, shared
from kernels.maths import ONE, ZERO

WHITENING_POLE = 0.9  # at the filter's rate: the whitening passes nothing under 80 Hz
TICK_STEPS = FINE_TICK * STEPS
# From a mark to its decision. A close neighbour's window is whole by then, and nearly always committed.
HOLD = CLOSE + (WINDOW - BEFORE) * STRIDE + STEPS_HZ // 400
_RING = 4096  # fine samples: more than a block, the hold and a window
QUEUE = 64  # more than can be waiting, with their earlier neighbours

STATE = record(
    ("signal", f4, _RING),
    ("memory", f4, (PHASES, 3)),  # the whitening's last two inputs and its last output
    ("heard", i8),  # fine samples
    ("clock", i8),  # the step of the last commit or decision
    ("first", i8),  # in the queue, of those that wait
    ("stop", i8),
    ("work", WORK),
)


@shared
def _whiten(state: Record, wide: Any, n: int, zero: Any, gain: Any) -> None:
    """y = gain·(1 - z⁻¹)(1 - zero·z⁻¹) / (1 - pole·z⁻¹)·x, at the filter's rate."""
    if n and not state.heard:  # an offset must not enter as a step
        state.memory[:, :2] = wide[0]
    for k in range(n):
        past = state.memory[k % PHASES]
        y = wide[k] - past[0] - zero * (past[0] - past[1]) + f32(WHITENING_POLE) * past[2]
        past[0], past[1], past[2] = wide[k], past[0], y if abs(y) > f32(1e-20) else ZERO
        state.signal[(state.heard + k) % _RING] = min(max(gain * y, f32(-LIMIT)), f32(LIMIT))
    state.heard += n
    for k in range(FINE_TICK if n else 0):  # the unfinished tick, as the feed keeps its own
        wide[k] = wide[n + k]


@shared
def _release(
    state: Record, queue: Any, tables: Any, courses: Any, until: int, out: Any, n: int
) -> int:
    """Decide all that are due before `until`, into `out` from row `n` on. Returns the next row."""
    while state.first < state.stop:
        event = queue[state.first]
        due = max(-((-event.time - HOLD) // TICK_STEPS) * TICK_STEPS, state.clock)
        if due >= until and state.stop < QUEUE:
            break
        decide(tables, courses, queue[: state.stop], state.first, state.signal, state.work, ONE)
        state.clock, state.first = min(due, until), state.first + 1
        if event.unit != NO_UNIT:
            out[n, 0], out[n, 1], out[n, 2], n = event.unit, event.time, state.clock, n + 1
        if state.first > NEIGHBOURS:
            for k in range(1, state.stop):
                queue[k - 1] = queue[k]
            state.first, state.stop = state.first - 1, state.stop - 1
    return n


@entry
def advance(
    states: Any,
    queue: Any,
    tables: Any,
    courses: Any,
    whitening: Any,
    wide: Any,
    out: Any,
    n_ticks: int,
    found: Any,
) -> int:
    """Take the first ticks of `wide`, and the beam's discharges in them. Returns the rows of `out`.

    Rows of `found` and of `out` have a unit, the step of its mark, and the step of its emission.
    `whitening` has the zero and the gain.
    """
    state, n = states[0], 0
    _whiten(state, wide, n_ticks * FINE_TICK, whitening[0], whitening[1])
    for row in range(len(found)):
        n = _release(state, queue, tables, courses, found[row, 2], out, n)
        event = queue[state.stop]
        event.unit, event.time, event.size, event.fitted = found[row, 0], found[row, 1], ONE, 0
        state.clock, state.stop = found[row, 2], state.stop + 1
    return _release(state, queue, tables, courses, state.heard * STEPS + 1, out, n)
