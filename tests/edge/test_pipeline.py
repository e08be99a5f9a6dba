"""The service's loops, stepped by hand on a fake clock, against the hand's firmware."""

import os
import shutil

import numpy as np
import pytest
import wfdb

from edge.control.safety import Fault, State
from edge.decomposition.factory import open_decoder
from edge.rig.rig import Rig
from edge.service import recorder as recording
from edge.service.hand_loop import HandLoop
from edge.service.hand_session import HandSession
from edge.service.pipeline import Pipeline
from edge.service.recorder import Recorder
from edge.service.replay import count_same, read_part, replay
from edge.service.ring import SampleRing
from firmware_bridge.alpes.firmware import Firmware
from firmware_bridge.alpes.link import Hand
from tests.support import FIXTURES


class DirectHand(Hand):
    def __init__(self, bench):
        self.bench, self._wide_setpoints = bench, None

    def ask(self, request, tries=1):
        return request.parse(self.bench.firmware.handle(request.frame, self.bench.now_s))


class Bench:
    def __init__(self, folder, recording, models, changes=None, homed=True):
        self.now_s, self.backends, self.decoding = 1.0, [], True
        self.rig, self.firmware = Rig(folder, recording), Firmware(1.0, homed=homed, homing_s=2)
        config, rate_hz = self.rig.configure(changes), self.rig.rate_hz
        width = sum(model.n_channels for model in models)
        self.ring = SampleRing(round(rate_hz), width, self.now_s)
        self.recorder = Recorder(config, width) if config.recorder.directory else None
        observers = [self.recorder] if self.recorder else []

        def make_decoder(backend):
            self.backends.append(backend)
            return open_decoder(models, rate_hz, backend="cpu", method=config.method)

        self.pipeline = Pipeline(config, models, make_decoder, self.ring, observers, self.clock)
        session = HandSession(lambda: DirectHand(self), config.hand)
        self.loop = HandLoop(config, session, self.pipeline, lambda _: {}, observers, self.clock)

    def clock(self):
        return self.now_s

    def run(self, duration_s):
        """Returns the index finger's closure at each tick."""
        trace = []
        for tick in range(round(100 * duration_s)):
            self.now_s += 0.01
            written, due = self.ring.head[0], round((self.now_s - 1) * self.rig.rate_hz)
            self.ring.write(self.rig.wearer(written, due - written), self.now_s)
            while self.decoding and self.pipeline.step():
                pass
            self.loop.tick()
            trace.append(self.firmware.positions[2] / 43000)
            if self.recorder and tick % 20 == 19:
                self.recorder.flush()
        return np.array(trace)

    def grasp(self):
        self.rig.wearer.relax()
        self.run(3)
        self.rig.wearer.play(self.rig.contraction, looping=True)
        assert self.run(2.5)[-1] > 0.5 and all(self.firmware.modes)

    def assert_stopped_until_rest(self, fault):
        assert not any(self.firmware.modes) and self.loop.safety.reason.startswith(fault.value[:18])
        self.decoding = True
        assert np.ptp(self.run(2)) == 0 and not any(self.firmware.modes)
        self.rig.wearer.relax()
        trace = self.run(3)
        assert np.all(np.diff(trace) <= 0) and trace[-1] == 0.15  # no old drive closes it again


@pytest.fixture
def bench(workdir, simulation, model):
    return lambda *args, **options: Bench(workdir, simulation.recording, [model], *args, **options)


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
    run.assert_stopped_until_rest(Fault.STALLED)
    assert run.ring.dropped > 20000


def test_a_decoder_error_stops_the_hand_and_the_cpu_takes_over(bench):
    def fail(_):
        raise RuntimeError("CUDA_ERROR_ILLEGAL_ADDRESS")

    run = bench({"backend": "cuda"})
    run.grasp()
    run.pipeline.decoder.push = fail
    run.run(0.01)
    run.assert_stopped_until_rest(Fault.DECODER_FAILED)
    assert run.backends == ["cuda", "cpu"]
    run.grasp()


def test_a_blocked_finger_holds_still_until_the_wearer_relaxes(bench):
    run = bench()
    run.run(2)
    run.firmware.motors[3].obstacle = 15000
    run.rig.wearer.play(run.rig.contraction, looping=True)
    run.run(2)
    assert "(middle)" in run.loop.safety.reason
    run.assert_stopped_until_rest(Fault.BLOCKED)


@pytest.mark.parametrize("method", ["monsifrot2014", "yu2019", "yu2022"])
def test_a_published_method_drives_the_hand(bench, method):
    bench({"method": method, "n_path": 16}).grasp()


def test_a_latched_grasp_keeps_its_object_until_the_next_contraction(bench):
    run = bench({"control": {"mode": "latch"}})
    run.run(2)
    run.firmware.motors[3].obstacle = 15000
    for held in (True, False):
        run.rig.wearer.play(run.rig.contraction[:25000])
        assert (run.run(8)[-1] > 0.3) == held and any(run.firmware.modes) != held


def test_the_configured_limits_reach_the_hand(bench):
    run = bench({"hand": {"speed_counts_per_s": 4300, "current_limit_ma": 30}})
    run.run(6)
    run.rig.wearer.play(run.rig.contraction)
    assert np.diff(run.run(2)).max() == pytest.approx(0.001, rel=0.05)
    assert {motor.registers[2] for motor in run.firmware.motors} == {300}


def test_homing_happens_only_when_asked_and_only_once(bench):
    assert bench(homed=False).run(4).max() == 0
    run = bench({"hand": {"home_at_start": True}}, homed=False)
    assert run.run(4).max() > 0.9 and run.loop.safety.state is State.ARMED
    run.firmware.power_cycle()
    assert np.ptp(run.run(4)) == 0 and "not homed" in run.loop.safety.reason


def parts(workdir):
    return sorted((workdir / "flight").iterdir())


def test_each_part_replays_exactly_with_the_watchdogs_changes(bench, workdir, monkeypatch, myoedge):
    monkeypatch.setattr(recording, "PART_S", 2)
    run = bench({"recorder": {"directory": "flight"}})
    run.rig.wearer.play(run.rig.contraction)
    for n_path in [1, 2, 128, 3] * 6:
        run.pipeline.watchdog.n_path = n_path
        run.run(0.23)
    run.recorder.close()
    assert len(parts(workdir)) == 3
    for folder in parts(workdir):
        part = read_part(folder)
        assert count_same(part.found, replay(part)) == len(part.found) > 20
        assert np.allclose(wfdb.rdrecord(str(folder / "signal")).p_signal, part.recording.samples)
    assert myoedge("replay", folder, "--json").json["same"] == len(part.found)
    part.events[:] = [{"kind": "n_path", "sample": "0", "detail": "128"}]
    assert count_same(part.found, replay(part)) < len(part.found)


def test_the_quota_removes_the_oldest_parts_and_nothing_else(bench, workdir):
    (workdir / "flight/notes").mkdir(parents=True)
    run = bench({"recorder": {"directory": "flight", "quota_mb": 1}})
    for _ in range(8):
        run.run(10)
        assert sum(path.stat().st_size for path in workdir.glob("flight/*/*")) <= 1e6
    run.recorder.close()
    names = [path.name for path in parts(workdir)]
    assert names[-1] == "notes" and len(names) >= 4 and not names[0].startswith("000001")


def test_a_full_disk_pauses_the_recorder_and_not_the_hand(bench, workdir, monkeypatch):
    monkeypatch.setattr(recording, "RETRY_S", 0)
    run, write = bench({"recorder": {"directory": "flight"}}), os.write
    run.grasp()
    with monkeypatch.context() as patch:
        patch.setattr(os, "write", lambda file, data: write(file, data[:7]))
        assert run.run(1).min() > 0.5
    run.run(1)
    run.recorder.close()
    before, after = map(read_part, parts(workdir))
    assert before.recording.duration_s > 5.2 and len(before.commands) > 400
    assert count_same(after.found, replay(after)) == len(after.found) > 10


def test_a_recording_of_format_1_still_opens_and_replays(tmp_path):
    part = read_part(shutil.copytree(FIXTURES / "flight-v1", tmp_path / "part"))
    assert part.recording.duration_s == 1 and part.events and part.commands and part.timing
    assert abs(len(replay(part)) - len(part.found)) <= 3 < len(part.found)
