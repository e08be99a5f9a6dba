"""The hand's pose for MyoGestic's Virtual Hand Interface 2, as one LSL stream for each joint."""

import socket
import threading

from edge.runtime.service import Service
from firmware_bridge.lsl.library import pylsl

RATE_HZ = 32
# Each joint's stream, and its sign: a thumb that opposes has a negative abduction.
STREAMS = {
    "thumb.abduction": -1,
    "thumb.flexion": 1,
    "index": 1,
    "middle": 1,
    "ring": 1,
    "little": 1,
}


class MyogesticOutput:
    def __init__(self) -> None:
        self._lsl = pylsl()

    def publish(self, service: Service, done: threading.Event) -> None:
        outlets = []
        for name in (f"vhi.prediction.{ending}" for ending in STREAMS):
            source = f"{socket.gethostname()}/{name}"  # by which a reader finds it after a restart
            info = self._lsl.StreamInfo(name, "Control", 1, RATE_HZ, "float32", source)
            outlets.append(self._lsl.StreamOutlet(info, max_buffered=1))
        while not done.wait(1 / RATE_HZ):
            pose = service.hand_loop.hand_state.pose
            for outlet, sign, at in zip(outlets, STREAMS.values(), pose, strict=True):
                outlet.push_sample([sign * min(max(at, 0.0), 1.0)])
