"""The service's three loops and the hand's firmware, on a simulated clock and one thread."""

from collections.abc import Callable, Sequence

from edge.config.settings import Config, HandConfig
from edge.decode.adaptation.client import AdaptationClient, can_learn
from edge.decode.decoder import Decoder
from edge.decode.model import AnyModel
from edge.decode.streaming import open_decoder
from edge.fit.learning.worker import AdaptationWorker
from edge.runtime.custom_scheme import CustomScheme
from edge.runtime.devices.hand_session import HandSession
from edge.runtime.devices.intake import Intake
from edge.runtime.hand_loop import PERIOD_S, HandLoop
from edge.runtime.observer import Observer
from edge.runtime.pipeline import Pipeline
from edge.runtime.ring import SampleRing
from firmware_bridge.amplifier import Counts
from firmware_bridge.emulation import Source
from firmware_bridge.errors import LinkError
from firmware_bridge.hand import HANDS, Hand, open_hand
from firmware_bridge.hand_model import HandModel


class SteppedAmplifier:
    """An `Amplifier`. `unplugged`, `silent` and `damaged_share` stage faults."""

    skipped, gaps = 0, None

    def __init__(self, source: Source, rate_hz: float, clock: Callable[[], float]) -> None:
        self.damaged, self.damaged_share = 0, 0.0
        self.unplugged = self.silent = False
        self._source, self._rate_hz, self._clock = source, rate_hz, clock
        self._sent = 0

    def open(self) -> "SteppedAmplifier":
        self.read(0)
        return self

    def read(self, timeout_s: float) -> Counts:
        if self.unplugged:
            raise LinkError("the port has gone; check the cable")
        first, self._sent = self._sent, round(self._clock() * self._rate_hz)
        n = 0 if self.silent else min(self._sent - first, round(self._rate_hz))
        spoiled = round(self.damaged_share * n)
        self.damaged += spoiled
        return self._source(self._sent - n, n - spoiled)

    def discard(self) -> None:
        self.read(0)

    def close(self) -> None:
        pass


class SteppedPort:
    """The hand's `Port`. `unplugged`, `mute` and `corrupt` stage faults; a mute hand still obeys."""

    path = "the simulated hand"

    def __init__(self, rig: "SteppedRig", config: HandConfig) -> None:
        self.unplugged = self.mute = self.corrupt = False
        self._rig, self._config, self._reply = rig, config, b""

    def open(self) -> Hand:
        self.discard_input()
        kind = self._config.kind
        return open_hand(
            kind, self if HANDS[kind].port else self._rig.firmware, self._config.options
        )

    def write(self, data: bytes) -> None:
        reply = self._rig.firmware.handle(data, self._rig.now_s)
        self._reply = b"" if self.mute else reply[::-1] if self.corrupt else reply
        self._rig.wait(self._rig.firmware.exchange_s)

    def read(self, most: int, timeout_s: float) -> bytes:
        data, self._reply = self._reply[:most], self._reply[most:]
        if not data:
            self._rig.wait(timeout_s)
        return data

    read_exactly = read

    def discard_input(self) -> None:
        if self.unplugged:
            raise LinkError("the port has gone; check the cable")

    def close(self) -> None:
        pass


class SteppedRig:
    """`source` gives the amplifier's counts, numbered from time 0.

    Clear `decoding` to hang the decoder, and `running` to freeze the whole process. `on_step` is
    called whenever time has passed.
    """

    def __init__(
        self,
        config: Config,
        models: Sequence[AnyModel],
        source: Source,
        firmware: HandModel,
        observers: Sequence[Observer] = (),
        custom: CustomScheme | None = None,
    ) -> None:
        self._custom = custom
        self.now_s, self.firmware = 0.0, firmware
        self.decoding = self.running = True
        self.on_step: Callable[[], None] = lambda: None
        self.backends: list[str] = []  # as asked for; the CPU serves them all
        self.amplifier = SteppedAmplifier(source, config.amplifier.rate_hz, self.clock)
        self.port = SteppedPort(self, config.hand)
        self._config, self._models, self._observers = config, models, observers
        self.start()

    def clock(self) -> float:
        return self.now_s

    def start(self) -> None:
        """A new service, which knows nothing of the last."""
        config, observers, rate_hz = self._config, self._observers, self._config.amplifier.rate_hz
        width = sum(model.n_channels for model in self._models)
        self.ring = SampleRing(round(rate_hz), width, self.now_s)
        self.intake = Intake(
            self.amplifier.open, self.ring, range(width), rate_hz, observers, self.clock
        )
        learns = config.learn and can_learn(self._models, config.method)
        adaptation = AdaptationClient(self._models, rate_hz, AdaptationWorker) if learns else None
        self.pipeline = Pipeline(
            config, self._models, self._decoder, self.ring, observers, self.clock, adaptation
        )
        self.session = session = HandSession(self.port.open, config.hand)
        self.loop = HandLoop(
            config,
            session,
            self.pipeline,
            lambda: self.intake.faults,
            observers,
            self.clock,
            self._custom,
        )
        session.hold_stopped(self.now_s)

    def tick(self) -> None:
        """One period of the hand's loop. After an exchange that timed out, the next is due at once."""
        self.wait(max(self.loop.ticked_s + PERIOD_S - self.now_s, 0) if self.running else PERIOD_S)
        if self.running:
            self.loop.tick()

    def wait(self, duration_s: float) -> None:
        """Let time pass for all but the hand's loop."""
        while duration_s > 1e-9:
            self.now_s += min(duration_s, PERIOD_S)
            duration_s -= PERIOD_S
            self.firmware.advance(self.now_s)
            if self.running:
                self.intake.step()
                while self.decoding and self.pipeline.step():
                    pass
            self.on_step()

    def _decoder(self, models: Sequence[AnyModel], backend: str) -> Decoder:
        self.backends.append(backend)
        rate_hz, method = self._config.amplifier.rate_hz, self._config.method
        return open_decoder(models, rate_hz, backend="cpu", method=method, threads=1)
