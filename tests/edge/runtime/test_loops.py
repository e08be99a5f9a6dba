import numpy as np
import pytest

from edge.base.faults import Fault
from edge.control.safety import State
from edge.decode.needle.decoder import NeedleDecoder
from edge.lab.rig.objects import in_reach
from kernels.beam.cpu import CpuFilter
from kernels.beam.layout import RATE_HZ, TICK


def test_a_contraction_at_the_start_never_arms(bench):
    run = bench()
    run.rig.wearer.play(run.rig.contraction)
    assert run.run(5).max() == 0 and run.loop.safety.state is State.WAITING


def test_the_hands_thread_notices_a_hung_decoder_and_old_signal_is_dropped(bench):
    run = bench()
    run.grasp()
    run.decoding = False
    run.run(0.11)
    assert not any(run.firmware.modes)
    run.run(2)
    run.assert_stopped(Fault.STALLED)
    run.decoding = True
    assert np.ptp(run.run(2)) == 0 and not any(run.firmware.modes)
    run.rig.wearer.relax()
    assert np.ptp(run.run(3)) == 0 and all(run.firmware.modes)  # no old drive, and no letting go
    assert run.ring.dropped > 20000


def test_a_decoder_error_stops_the_hand_and_the_cpu_takes_over(bench):
    def fail(_):
        raise RuntimeError("CUDA_ERROR_ILLEGAL_ADDRESS")

    run = bench({"backend": "cuda"})
    run.grasp()
    run.pipeline.decoder.push = fail
    run.run(0.01)
    run.assert_stopped(Fault.DECODER_FAILED)
    assert run.backends == ["cuda", "cpu"]
    run.grasp()


@pytest.mark.parametrize("method", ["monsifrot2014", "yu2019", "yu2022"])
@pytest.mark.long
def test_a_published_method_drives_the_hand(bench, method):
    bench({"method": method, "n_path": 16}).grasp()


def test_the_configured_limits_reach_the_hand(bench):
    run = bench({"hand": {"speed_counts_per_s": 4300, "current_limit_ma": 30}})
    run.run(6)
    run.rig.wearer.play(run.rig.contraction)
    index, steps = run.firmware.motors[2], []
    for _ in range(200):
        before = index.registers[1], index.position
        run.run(0.01)
        steps.append(np.subtract((index.registers[1], index.position), before))
    commanded, moved = np.transpose(steps)
    assert commanded.max() == pytest.approx(43, rel=0.05)
    assert np.median(moved[moved > 0]) == pytest.approx(43, rel=0.05)
    run.firmware.thing = in_reach("rigid", "cylindrical", 0.25)
    seen = [(run.run(0.01), max(run.limits_ma))[1] for _ in range(200)]
    run.rig.wearer.relax()
    run.run(0.3)
    assert max(seen) <= max(run.limits_ma) == 30


def test_homing_happens_only_when_asked_and_only_once(bench):
    assert bench(homed=False).run(4).max() == 0
    run = bench({"hand": {"home_at_start": True}}, homed=False)
    assert run.run(4).max() > 0.9 and run.loop.safety.state is State.ARMED
    run.firmware.power_cycle()
    assert np.ptp(run.run(4)) == 0 and "not homed" in run.loop.safety.reason


def test_a_snapshot_that_fails_falls_back_to_the_cpu_too(bench):
    run = bench({"backend": "cuda", "recorder": {"directory": "flight"}})
    run.grasp()
    run.pipeline.decoder.snapshot, run.recorder.wants_checkpoint = lambda: 1 / 0, True
    run.run(0.05)
    run.assert_stopped(Fault.DECODER_FAILED)
    assert run.backends == ["cuda", "cpu"]
    run.grasp()


def test_a_homing_that_an_earlier_service_began_is_ended(bench):
    run = bench({"hand": {"home_at_start": True}}, homed=False)
    run.run(0.3)
    assert run.firmware.homing_since_s is not None and run.session.measured is None
    run._config = run.rig.configure()
    run.start()
    assert run.firmware.homing_since_s is None and not run.firmware.homed


def test_only_a_hand_that_answers_has_a_measured_position(bench):
    run = bench()
    run.grasp()
    assert run.session.measured == (run.now_s, run.session.positions)
    run.port.unplugged = True
    run.run(0.05)
    assert run.session.measured is None


def test_a_gpu_that_a_narrower_beam_does_not_help_is_left_without_a_stop(bench, model, caplog):
    class SlowGpu(CpuFilter):
        name = "cuda"

        def decode(self, n_ticks, n_path):
            super().decode(n_ticks, n_path)
            run.now_s += load * n_ticks * TICK / RATE_HZ

    run, load = bench(), 0.0
    run.pipeline.decoder = NeedleDecoder([model], 10000, make_filter=SlowGpu)
    run.grasp()
    assert run.pipeline.decoder.backend == "cuda"
    load = 1.1
    for _ in range(100):
        run.run(0.01)
        assert run.loop.safety.state is State.ARMED
    assert run.pipeline.decoder.backend == "cpu" and not run.ring.dropped
    assert "the GPU cannot keep up" in caplog.text
