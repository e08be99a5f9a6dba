"""The service: three threads, and one way to end them."""

import gc
import logging
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TypeVar

from edge.config.settings import Config
from edge.control.motion import fractions
from edge.decomposition.learning.tutor import BackgroundTutor, can_learn
from edge.decomposition.streaming import open_decoder
from edge.devices.openers import AmplifierOpener, HandOpener
from edge.devices.sites import site_columns
from edge.electrodes.common.decoder import name_left_out
from edge.electrodes.common.model import AnyModel
from edge.electrodes.learned import Shelf
from edge.service.hand_loop import HandLoop
from edge.service.hand_session import HandSession
from edge.service.host import Notifier, background_logging
from edge.service.intake import Intake
from edge.service.observer import Observer
from edge.service.pipeline import Pipeline
from edge.service.ring import SampleRing
from edge.service.status import Status
from firmware_bridge.alpes.codec import MOTOR_NAMES
from firmware_bridge.errors import BusyError, LinkError

log = logging.getLogger(__name__)

RING_S = 1.0
_HAND_HUNG_S = 2.0

T = TypeVar("T")


class Service:
    """Runs inside a `with` block. However the block or a thread ends, the motors are stopped.

    With `wait`, a device that is absent at the start is waited for. Otherwise it is an error.
    `signals` is the list of `caught_signals`. The hand's thread watches it, so that a stop does not
    depend on the main thread, which a paused terminal can block. With `shelves`, what is learned
    is kept.
    """

    def __init__(
        self,
        config: Config,
        models: Sequence[AnyModel],
        *,
        wait: bool = False,
        observers: Sequence[Observer] = (),
        signals: Sequence[str] = (),
        shelves: Sequence[Shelf] = (),
    ) -> None:
        self._signals, self._shelves = signals, shelves
        self.stopping = threading.Event()
        self.failure: BaseException | None = None
        self._config, self._models, self._wait, self._observers = config, models, wait, observers
        self._exits = ExitStack()

    def __enter__(self) -> "Service":
        with ExitStack() as exits:
            exits.enter_context(background_logging())
            self._notifier = Notifier()
            exits.callback(self._notifier.close)
            self._build(exits)
            self._quieten_interpreter(exits)
            self._start(exits, "amplifier", self._intake.run)
            self._start(exits, "decoder", self._process)
            self._start(exits, "hand", self._command)  # the last to start is the first to stop
            exits.callback(self._notifier.send, "STOPPING=1")
            self._notifier.send("READY=1")
            log.info(
                "ready, on the %s with %d paths", self.pipeline.decoder.backend, self._config.n_path
            )
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    @property
    def stop_confirmed(self) -> bool:
        """After the end: whether the hand said that its motors are off."""
        return self._session.stop_confirmed

    def status(self) -> Status:
        loop, pipeline = self.hand_loop, self.pipeline
        return Status(
            state=loop.safety.state.value,
            reason=loop.safety.reason,
            grasp=loop.scheme.grasp,
            closure=loop.closure,
            efforts=pipeline.reading.efforts,
            fingers=fractions(self._session.positions),
            unexplained=float(pipeline.decoder.unexplained.max()),
            amplitude_share=pipeline.efforts.amplitude_share,
            backend=pipeline.decoder.backend,
            n_path=pipeline.watchdog.n_path,
            load=pipeline.watchdog.load,
            backlog_ms=1000 * self._ring.backlog / self._config.amplifier.rate_hz,
            latency_ms=loop.latency.summary_ms(),
            commands=loop.n_commands,
            dropped_samples=self._ring.dropped,
            damaged_frames=self._intake.damaged,
            lost_samples=self._intake.lost,
            touching=tuple(MOTOR_NAMES[motor] for motor in sorted(loop.felt.touched)),
            grip=loop.felt.grip,
            left_out=tuple(name_left_out(pipeline.decoder.left_out)),
            misfit=pipeline.misfit,
            revisions=tuple(model.revision for model in pipeline.models),
            effort_names=pipeline.efforts.names,
            notice=pipeline.notice,
        )

    def supervise(self, finished: Callable[[], object]) -> None:
        """Block until `finished()`, a signal or a failure, keeping systemd's status line current."""
        shown = ""
        while not finished() and not self.stopping.wait(0.02):
            safety = self.hand_loop.safety
            if (line := f"STATUS={safety.state.value}: {safety.reason}") != shown:
                self._notifier.send(shown := line)
        if self.failure:
            raise RuntimeError("a thread of the service failed") from self.failure

    def _build(self, exits: ExitStack) -> None:
        config, amplifier, clock = self._config, self._config.amplifier, time.monotonic
        sites = site_columns(amplifier, [model.n_channels for model in self._models])
        columns = [column for site in sites for column in site]
        self._ring = SampleRing(round(RING_S * amplifier.rate_hz), len(columns), clock())
        open_hand, open_amplifier = HandOpener(config.hand.port), AmplifierOpener(amplifier)
        self._session = HandSession(open_hand, config.hand)
        self._intake = Intake(
            open_amplifier, self._ring, columns, amplifier.rate_hz, self._observers, clock
        )
        exits.callback(self._intake.close)
        exits.callback(self._session.release)
        self._session.link = self._first_open(open_hand)
        self._session.stop_early()  # compiling may take a while
        self._intake.link = self._first_open(open_amplifier)
        tutor = None
        if config.learn and can_learn(self._models, config.method):
            tutor = BackgroundTutor(self._models, amplifier.rate_hz, self._shelves)
            exits.callback(tutor.close)
        self.pipeline = Pipeline(
            config,
            self._models,
            lambda models, backend: open_decoder(
                models,
                amplifier.rate_hz,
                n_path=config.n_path,
                backend=backend,
                method=config.method,
                updates=config.updates,
            ),
            self._ring,
            self._observers,
            clock,
            tutor,
        )
        self.hand_loop = HandLoop(
            config,
            self._session,
            self.pipeline,
            lambda: self._intake.faults,
            self._observers,
            clock,
        )

    def _first_open(self, opener: Callable[[], T]) -> T | None:
        try:
            return opener()
        except BusyError:
            raise
        except LinkError as error:
            if self._wait:
                return None
            raise LinkError(f"{error}, or add --wait") from None

    @staticmethod
    def _quieten_interpreter(exits: ExitStack) -> None:
        """Keep the collector away from start-up objects, and pass the GIL on sooner."""
        gc.freeze()
        exits.callback(gc.unfreeze)
        exits.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(0.0005)

    def _start(self, exits: ExitStack, name: str, loop: Callable[[threading.Event], None]) -> None:
        def guarded() -> None:
            try:
                loop(self.stopping)
            except BaseException as error:
                self.failure = self.failure or error
                self.stopping.set()
                log.critical("stopping, because the %s thread failed: %r", name, error)

        thread = threading.Thread(target=guarded, name=name, daemon=True)
        thread.start()
        exits.callback(thread.join, _HAND_HUNG_S)
        exits.callback(self.stopping.set)

    def _command(self, stopping: threading.Event) -> None:
        self.hand_loop.run(stopping, self._signals)
        stopping.set()

    def _process(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            if not self.pipeline.step():
                self._ring.filled.wait(0.02)
                self._ring.filled.clear()
            now_s = time.monotonic()
            if now_s - self.hand_loop.ticked_s < _HAND_HUNG_S:  # a hang in either loop starves it
                self._notifier.feed_watchdog(now_s)
