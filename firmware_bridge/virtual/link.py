"""The virtual hand, which lives in the service and moves on the hand's thread."""

import logging
import time
from collections.abc import Sequence

import mujoco

from firmware_bridge.hand import N_JOINTS, Hand, HandOptions, Positions
from firmware_bridge.objects import MATERIALS, thing
from firmware_bridge.virtual.firmware import FULL_FORCE_N, TOUCH_N, VirtualFirmware

# MuJoCo would otherwise write a file, on the hand's thread.
mujoco.set_mju_user_warning(logging.getLogger(__name__).warning)


class VirtualHand(Hand):
    """Given a firmware, it leaves that one's clock to the caller."""

    def __init__(self, firmware: VirtualFirmware | str, options: HandOptions) -> None:
        self._keeps_time = isinstance(firmware, str)
        self.firmware = VirtualFirmware(time.monotonic()) if isinstance(firmware, str) else firmware
        if self._keeps_time and options.object in MATERIALS:
            self.firmware.thing = thing(options.object, (None,) * N_JOINTS)

    def close(self) -> None:
        """It has no port."""

    def identify(self, tries: int = 1) -> str:
        return "a virtual hand"

    def positions(self, tries: int = 1) -> Positions:
        if self._keeps_time:
            self.firmware.advance(time.monotonic())
        self.forces, self.scene = tuple(self.firmware.forces), self.firmware.scene
        felt = (joint for joint, force in enumerate(self.forces) if force > TOUCH_N / FULL_FORCE_N)
        self.touching = frozenset(felt)
        return tuple(self.firmware.positions)

    def drive(self, setpoints: Sequence[int], limits: Sequence[int], tries: int = 1) -> Positions:
        positions, self._last = self.positions(), (setpoints, limits)
        self.firmware.command(setpoints, limits)
        return positions

    def stop(self) -> Positions:
        self.firmware.halt()
        return self.positions()

    def stop_surely(self) -> None:
        self.stop()


HAND = VirtualHand
