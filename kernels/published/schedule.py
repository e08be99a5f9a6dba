"""The order of the published filters' phases, for every back end (thesis, algorithm 1)."""

from collections.abc import Callable

from kernels.beam import commit as twins
from kernels.beam import gate, select
from kernels.beam.lanes import Primitives
from kernels.beam.layout import Record
from kernels.published import commit, score, store
from kernels.published.layout import STEPS


def build_tick(using: Primitives) -> Callable[..., None]:
    """As `kernels.beam.schedule.build_tick`."""
    barrier, add, swap, fitting = using.barrier, using.add, using.swap, using.fitting
    largest, leader, total, before = using.largest, using.leader, using.total, using.before
    load, pack = using.load, using.pack

    def tick(
        ch: Record,
        beam: Record,
        work: Record,
        port: Record,
        index: int,
        n_path: int,
        lane: int,
        lanes: int,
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
                score.fork(ch, beam, largest(beam.lane_best, lanes), lane, lanes)
                select.clear_histogram(beam, lane, lanes)
                store.vacate(ch, lane, lanes)
                barrier()
                if total(beam.lane_listed, lanes) > n_path:
                    select.tally(ch, beam, add, largest(beam.lane_top, lanes), lane)
                    barrier()
                    select.trim(
                        ch,
                        beam,
                        largest(beam.lane_top, lanes),
                        fitting(beam.histogram, n_path),
                        load,
                        pack,
                        lane,
                    )
                    barrier()
                store.inherit(ch, beam, swap, before(beam.lane_kept, lane), n_path, lane, lanes)
                barrier()
                store.list_free(ch, add, lane, lanes)
                barrier()
                store.copy_out(ch, beam, add, lane, lanes)
                barrier()
            store.learn(ch, beam, step, lane, lanes)
            barrier()
        twins.nominate(beam, lane, lanes)
        barrier()
        commit.review(ch, beam, swap, leader(beam.lane_best, lanes), lane, lanes)
        barrier()
        if ch.paper.segment_ends:
            twins.merge(ch, beam, work, lane, lanes)
            barrier()
            select.compact(ch, beam, work, before(beam.lane_kept, lane), lane, lanes)
            barrier()
        commit.end_tick(ch, beam, port, lane)
        barrier()

    return tick
