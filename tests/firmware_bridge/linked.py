"""A hand's link and its firmware, on a simulated clock."""

from edge.config.settings import HandConfig
from edge.control.motion import Motion
from edge.lab.rig.stepped import SteppedPort
from firmware_bridge.emulated_hand import new_firmware


class Linked:
    def __init__(self, kind):
        self.now_s, self.firmware = 0.0, new_firmware(kind, 0.0)
        self.port = SteppedPort(self, HandConfig(kind=kind))
        self.hand = self.port.open()

    def wait(self, duration_s):
        self.now_s += duration_s
        self.firmware.advance(self.now_s)

    def close(self, fraction, limit, duration_s):
        """The four fingers ramp toward that fraction of their range."""
        positions, until_s = self.hand.positions(), self.now_s + duration_s
        motion = Motion(positions, 20000)
        self.hand.engage(positions, [limit] * 6)
        while (began_s := self.now_s) < until_s:
            setpoints = motion.step((0, 0, *[fraction] * 4), positions, 0.01)
            positions = self.hand.drive(setpoints, [limit] * 6)
            self.wait(max(began_s + 0.01 - self.now_s, 0))
