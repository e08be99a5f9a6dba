"""The hand on a pseudo-terminal."""

import time
from collections import deque
from pathlib import Path

from firmware_bridge.alpes.firmware import Firmware
from firmware_bridge.emulation import SerialEmulator

_FRAME_GAP_S = 100e-6  # this much silence ends a request


class HandEmulator(SerialEmulator):
    """`deaf`, `reply_delay_s` and `corrupt_replies` stage faults. Hold `lock` to change `firmware`."""

    def __init__(self, path: Path, *, homed: bool = True, homing_s: float = 30.0) -> None:
        super().__init__(path)
        self.firmware = Firmware(time.monotonic(), homed=homed, homing_s=homing_s)
        self.frames: deque[tuple[float, bytes]] = deque(maxlen=20000)  # with their arrival times
        self.deaf = self.corrupt_replies = False
        self.reply_delay_s = 0.0
        self._replies: deque[tuple[float, bytes]] = deque()

    def _step(self) -> None:
        frame = b""
        if self.deaf:
            time.sleep(0.002)
        else:
            frame = self.receive(0.002)
        arrived_s = time.monotonic()
        while frame and len(frame) < 65536 and (more := self.receive(_FRAME_GAP_S)):
            frame += more
        with self.lock:
            self.firmware.advance(arrived_s)
            reply = self.firmware.handle(frame, arrived_s)
        if frame:
            self.frames.append((arrived_s, frame))
        if reply:
            last = reply[-1] ^ self.corrupt_replies
            self._replies.append((arrived_s + self.reply_delay_s, reply[:-1] + bytes([last])))
        while self._replies and self._replies[0][0] <= time.monotonic():
            self.send(self._replies.popleft()[1])
