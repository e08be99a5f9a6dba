"""Any hand's firmware, and a pseudo-terminal to put it on."""

import time
from collections import deque
from importlib import import_module
from pathlib import Path
from typing import Any

from firmware_bridge.emulation import SerialEmulator
from firmware_bridge.hand_model import HandModel

_FRAME_GAP_S = 100e-6  # this much silence ends a request


def new_firmware(kind: str, now_s: float, **options: Any) -> HandModel:
    firmware: HandModel = import_module(f"firmware_bridge.{kind}.firmware").FIRMWARE(
        now_s, **options
    )
    return firmware


class HandEmulator(SerialEmulator):
    """`deaf`, `reply_delay_s` and `corrupt_replies` stage faults. Hold `lock` to change `firmware`."""

    def __init__(self, path: Path, firmware: HandModel) -> None:
        super().__init__(path)
        self.firmware = firmware
        self.frames: deque[tuple[float, bytes]] = deque(maxlen=20000)  # with their arrival times
        self.deaf = self.corrupt_replies = False
        self.reply_delay_s = firmware.exchange_s
        self._replies: deque[tuple[float, bytes]] = deque()

    def _step(self) -> None:
        frame = b""
        if self.deaf:
            time.sleep(0.002)
        else:
            due_s = self._replies[0][0] - time.monotonic() if self._replies else 0.002
            frame = self.receive(min(max(due_s, 0), 0.002))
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
