"""The order of the phases in a tick, and the barriers between them, for every back end."""

from collections.abc import Callable
from typing import Any

from kernels.beam import adapt, commit, gate, laws, score, select
from kernels.beam.layout import TICK, Record


def build_tick(barrier: Callable[[], None], add: Any, swap: Any) -> Callable[..., None]:
    """Bind the schedule to a back end's barrier, atomic increment and atomic exchange.

    Between two barriers, no lane reads what another writes. Every condition is the same for all
    lanes.
    """

    def tick(
        ch: Record, beam: Record, port: Record, index: int, n_path: int, lane: int, lanes: int
    ) -> None:
        gate.take_samples(ch, port, index, lane, lanes)
        barrier()
        gate.measure_loudness(ch, lane, lanes)
        barrier()
        gate.notice_activity(ch, beam, lane)
        barrier()
        if beam.busy:
            laws.update_hazards(ch, lane, lanes)
            barrier()
            laws.rank_units(ch, lane, lanes)
            laws.credit_survival(ch, beam, lane, lanes)
            barrier()
            gate.open_gates(ch, lane, lanes)
            barrier()
            for step in range(TICK):
                score.predict(ch, beam, step, lane, lanes)
                score.weigh(ch, beam, lane, lanes)
                barrier()
                if ch.open.count[step]:
                    score.fork(ch, beam, step, lane, lanes)
                    select.clear_histogram(beam, lane, lanes)
                    barrier()
                    if select.crowded(beam, n_path, lanes):
                        select.tally(ch, beam, add, lane, lanes)
                        barrier()
                        select.trim(ch, beam, n_path, lane, lanes)
                        barrier()
                    select.place(ch, beam, step, n_path, lane, lanes)
                    barrier()
            commit.nominate(beam, lane, lanes)
            barrier()
            commit.confront(ch, beam, swap, lane, lanes)
            barrier()
            commit.merge(ch, beam, lane, lanes)
            barrier()
            select.compact(ch, beam, lane, lanes)
            commit.emit(ch, beam, port, lane, lanes)
            barrier()
            adapt.explain(ch, lane, lanes)
            barrier()
        adapt.follow_drift(ch, lane, lanes)
        barrier()
        adapt.refresh_variances(ch, lane, lanes)
        barrier()
        adapt.end_tick(ch, port, lane)
        barrier()

    return tick
