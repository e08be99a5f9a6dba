"""The service's streams on Lab Streaming Layer. docs/amplifiers.md lists them."""

import logging
import socket
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from edge.config.settings import Config
from edge.control.motion import fractions
from edge.decode.decoder import Discharges
from edge.runtime.observer import Block, Observer
from edge.runtime.service import Service
from firmware_bridge.hand import HANDS, JOINT_NAMES
from firmware_bridge.lsl.library import pylsl

log = logging.getLogger(__name__)

PERIOD_S = 0.02
BUFFER = 10  # for each reader, in hundreds of samples
QUEUED = 4096


class Outlets(Observer):
    """The real-time threads only queue. A thread of its own sends, and liblsl never waits."""

    def __init__(self, config: Config) -> None:
        self._lsl, self._name, self._rate_hz = pylsl(), config.lsl_out, config.amplifier.rate_hz
        self._senses_force = HANDS[config.hand.kind].senses_force
        self._found: deque[tuple[float, Discharges]] = deque(maxlen=QUEUED)
        self._events: deque[tuple[float, list[str]]] = deque(maxlen=QUEUED)

    def block(self, block: Block) -> None:
        if len(block.found):
            began_s = block.sampled_s - (block.first + len(block.counts)) / self._rate_hz
            self._found.append((began_s, block.found))

    def event(self, kind: str, detail: str) -> None:
        self._events.append((time.monotonic(), [kind, detail]))

    def _open(self, part: str, kind: str, form: str, labels: Sequence[str], unit: str) -> Any:
        name = f"{self._name}-{part}"
        source = f"{socket.gethostname()}/{name}/{len(labels)}"
        info = self._lsl.StreamInfo(name, kind, len(labels), self._lsl.IRREGULAR_RATE, form, source)
        info.set_channel_labels(list(labels))
        info.set_channel_units([unit] * len(labels))
        return self._lsl.StreamOutlet(info, max_buffered=BUFFER)

    def publish(self, service: Service, done: threading.Event) -> None:
        discharges = self._open("discharges", "Discharges", "int32", ("site", "unit_id"), "index")
        hand = self._open("hand", "Position", "float32", JOINT_NAMES, "normalized")
        if self._senses_force:
            forces = self._open("forces", "Force", "float32", JOINT_NAMES, "normalized")
        events = self._open("events", "Markers", "string", ("kind", "detail"), "text")
        log.info("streaming to Lab Streaming Layer, as %s-*", self._name)
        ahead_s, sent, shown = self._lsl.local_clock() - time.monotonic(), None, None
        names: tuple[str, ...] = ()
        while not done.wait(PERIOD_S):
            pipeline = service.pipeline
            if pipeline.names != names:
                names = pipeline.names
                efforts = self._open("efforts", "Control", "float32", names, "normalized")
            if (reading := pipeline.reading) is not sent:
                efforts.push_sample(list(reading.efforts), (sent := reading).sampled_s + ahead_s)
            if (measured := service.measured) and measured is not shown:
                at_s, positions = shown = measured
                hand.push_sample(list(fractions(positions)), at_s + ahead_s)
                if self._senses_force and (link := service.hand) and link.forces:
                    forces.push_sample(list(link.forces), at_s + ahead_s)
            while self._found:
                began_s, found = self._found.popleft()
                for site, unit, onset_s in zip(
                    found.site, found.unit_id, found.onset_s, strict=True
                ):
                    discharges.push_sample([int(site), int(unit)], began_s + onset_s + ahead_s)
            while self._events:
                at_s, said = self._events.popleft()
                events.push_sample(said, at_s + ahead_s)
