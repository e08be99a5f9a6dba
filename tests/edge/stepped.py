"""The service's loops on a simulated clock, with a wearer and a recorder."""

import numpy as np

from edge.lab.rig.objects import in_reach
from edge.lab.rig.rig import Rig
from edge.lab.rig.stepped import SteppedRig
from edge.runtime.custom_scheme import CustomScheme
from edge.runtime.flight.recorder import Recorder
from firmware_bridge.emulated_hand import new_firmware
from firmware_bridge.hand import HANDS


class Bench(SteppedRig):
    def __init__(self, folder, recording, models, changes=None, homed=True, hand="alpes"):
        self.rig = Rig(folder, recording, hand=hand)
        config, width = self.rig.configure(changes), sum(model.n_channels for model in models)
        self.recorder = Recorder(config, width) if config.recorder.directory else None
        homing = {"homed": homed, "homing_s": 2} if HANDS[hand].homes else {}
        self.custom = CustomScheme(config.control) if config.control.controller else None
        super().__init__(
            config,
            models,
            self.rig.wearer,
            new_firmware(hand, 0.0, **homing),
            [self.recorder] if self.recorder else [],
            self.custom,
        )

    @property
    def limits_ma(self):
        return [motor.registers[2] / 10 for motor in self.firmware.motors]

    def run(self, duration_s):
        """Returns the index finger's closure at each tick."""
        trace = []
        for tick in range(round(100 * duration_s)):
            self.tick()
            trace.append(self.firmware.positions[2] / 43000)
            if self.recorder and tick % 20 == 19:
                self.recorder.flush()
        return np.array(trace)

    def contract(self, site=0):
        counts = self.rig.contraction.copy()
        if counts.shape[1] == 2:
            counts[:, 1 - site] = np.random.default_rng(0).integers(-9, 9, len(counts))
        self.rig.wearer.play(counts, looping=True)

    def grasp(self):
        self.rig.wearer.relax()
        self.run(3)
        self.contract()
        assert self.run(2.5)[-1] > 0.5 and self.firmware.powered

    def pick_up(self, material="rigid", closure=0.4):
        self.run(2)
        self.firmware.thing = in_reach(material, "cylindrical", closure)
        self.contract()
        self.run(2.5)
        if not self.loop.scheme.needs_effort:
            self.rig.wearer.relax()
        self.run(0.7)
        assert self.firmware.holding and self.firmware.powered

    def assert_stopped(self, fault):
        assert not self.firmware.powered and self.loop.safety.reason.startswith(fault.value[:18])
