"""The order of the published filters' phases, for every back end (thesis, algorithm 1)."""

from collections.abc import Callable
from typing import Any

from kernels.beam import commit as twins
from kernels.beam import gate, select
from kernels.beam.layout import Record
from kernels.published import commit, score, store
from kernels.published.layout import STEPS


def build_tick(barrier: Callable[[], None], add: Any, swap: Any) -> Callable[..., None]:
    """As `kernels.beam.schedule.build_tick`."""

    def tick(
        ch: Record, beam: Record, port: Record, index: int, n_path: int, lane: int, lanes: int
    ) -> None:
        gate.take_samples(ch, port, index, lane, lanes)
        barrier()
        score.detect_activity(ch, lane, lanes)
        commit.watch_segment(ch, lane)
        barrier()
        for step in range(STEPS):
            score.weigh(ch, beam, step, lane, lanes)
            barrier()
            if ch.paper.forks[step]:
                score.fork(ch, beam, lane, lanes)
                select.clear_histogram(beam, lane, lanes)
                store.vacate(ch, lane, lanes)
                barrier()
                if select.crowded(beam, n_path, lanes):
                    select.tally(ch, beam, add, lane, lanes)
                    barrier()
                    select.trim(ch, beam, n_path, lane, lanes)
                    barrier()
                store.inherit(ch, beam, swap, n_path, lane, lanes)
                barrier()
                store.list_free(ch, add, lane, lanes)
                barrier()
                store.copy_out(ch, beam, add, lane, lanes)
                barrier()
            store.learn(ch, beam, step, lane, lanes)
            barrier()
        twins.nominate(beam, lane, lanes)
        barrier()
        commit.review(ch, beam, swap, lane, lanes)
        barrier()
        if ch.paper.segment_ends:
            twins.merge(ch, beam, lane, lanes)
            barrier()
            select.compact(ch, beam, lane, lanes)
            barrier()
        commit.end_tick(ch, beam, port, lane)
        barrier()

    return tick
