"""The order of the phases in a tick, and the barriers between them, for every back end."""

from collections.abc import Callable

from kernels.beam import adapt, commit, gate, renewal, score, select, veto
from kernels.beam.lanes import Primitives
from kernels.beam.layout import TICK, Record


def build_tick(using: Primitives) -> Callable[..., None]:
    """Bind the schedule to a back end.

    Between two barriers, no lane reads what another writes. Every condition is the same for all
    lanes.
    """
    barrier, add, swap, fitting = using.barrier, using.add, using.swap, using.fitting
    largest, leader, earliest = using.largest, using.leader, using.earliest
    total, before = using.total, using.before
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
        gate.measure_loudness(ch, work, lane, lanes)
        barrier()
        gate.notice_activity(ch, beam, lane, lanes)
        barrier()
        if largest(beam.lane_top, lanes) >= ch.signal.quietest_gate:
            renewal.update_hazards(ch, work, lane, lanes)
            gate.try_gates(ch, work, load, pack, lane, lanes)
            barrier()
            gate.fill_slots(ch, work, lane, lanes)
            barrier()
            gate.list_open(ch, work, lane, lanes)
            renewal.credit_survival(ch, beam, work, lane, lanes)
            barrier()
            for step in range(TICK):
                gate.load_onsets(ch, work, step, lane, lanes)
                score.predict(ch, beam, work, step, lane, lanes)
                score.weigh(ch, beam, work, load, pack, lane, lanes)
                barrier()
                if work.n_open[step]:
                    score.fork(
                        ch, beam, work, largest(beam.lane_best, lanes), load, pack, lane, lanes
                    )
                    select.clear_histogram(beam, lane, lanes)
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
                    select.place(
                        ch, beam, work, step, before(beam.lane_kept, lane), n_path, lane, lanes
                    )
                    barrier()
            commit.nominate(beam, lane, lanes)
            barrier()
            commit.confront(ch, beam, work, swap, leader(beam.lane_best, lanes), lane, lanes)
            barrier()
            commit.merge(ch, beam, work, lane, lanes)
            barrier()
            select.compact(ch, beam, work, before(beam.lane_kept, lane), lane, lanes)
            commit.emit(ch, beam, port, earliest(beam.lane_dissent, lanes), lane)
            barrier()
            adapt.explain(ch, lane, lanes)
            barrier()
            veto.review(ch, port, lane, lanes)
            barrier()
        adapt.follow_drift(ch, lane, lanes)
        barrier()
        adapt.refresh_variances(ch, lane, lanes)
        adapt.follow_noise(ch, work, lane, lanes)
        barrier()
        adapt.end_tick(ch, work, port, lane)
        barrier()

    return tick
