"""The service's loops, stepped by hand on a fake clock, against the hand's firmware."""

import numpy as np

from edge.decomposition.streaming import open_decoder
from edge.flight.recorder import Recorder
from edge.rig.rig import Rig
from edge.service.hand_loop import HandLoop
from edge.service.hand_session import HandSession
from edge.service.pipeline import Pipeline
from edge.service.ring import SampleRing
from firmware_bridge.alpes.firmware import Firmware
from firmware_bridge.alpes.link import Hand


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
