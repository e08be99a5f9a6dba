"""The service: three threads, and one way to end them."""

import gc
import logging
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import TypeVar

from edge.base.cores import n_cores
from edge.base.faults import Fault, Faults
from edge.config.settings import Config
from edge.config.sites import site_columns, site_widths
from edge.control.motion import fractions
from edge.decode.adaptation.client import BackgroundClient, can_learn
from edge.decode.decoder import Decoder, NullDecoder
from edge.decode.model import AnyModel
from edge.decode.store import ModelStore
from edge.decode.streaming import open_decoder
from edge.runtime.devices.hand_session import HandSession
from edge.runtime.devices.intake import Intake
from edge.runtime.devices.openers import HandOpener, amplifier_opener
from edge.runtime.hand_loop import HandLoop
from edge.runtime.host import Notifier, background_logging, locked_memory, take_real_time
from edge.runtime.observer import Observer
from edge.runtime.pipeline import Pipeline
from edge.runtime.ring import SampleRing
from edge.runtime.status import Status
from firmware_bridge.errors import BusyError, LinkError, MismatchError
from firmware_bridge.hand import JOINT_NAMES, Hand

log = logging.getLogger(__name__)

RING_S = 1.0
_HAND_HUNG_S = 2.0
# All are under the kernel's interrupt threads, at 50. The decoder needs one too: starved while it
# holds the interpreter, it would starve the others.
PRIORITIES = {"hand": 12, "amplifier": 11, "decoder": 10}

T = TypeVar("T")


class Service:
    """Runs inside a `with` block. However the block or a thread ends, the motors are stopped.

    With `wait`, a device that is absent at the start is waited for. Otherwise it is an error.
    `signals` is the list of `caught_signals`. The hand's thread watches it, so that a stop does not
    depend on the main thread, which a paused terminal can block. With `stores`, what is learned
    is kept. Without `models`, or while there are `holds`, the motors stay off. `sites` are the
    amplifier's channels to read, where the models do not tell.
    """

    def __init__(
        self,
        config: Config,
        models: Sequence[AnyModel],
        *,
        wait: bool = False,
        observers: Sequence[Observer] = (),
        signals: Sequence[str] = (),
        stores: Sequence[ModelStore] = (),
        holds: Faults | None = None,
        sites: Sequence[range] = (),
    ) -> None:
        self._signals, self._stores, self._sites = signals, stores, sites
        self._holds, self._holding = holds or {}, threading.Lock()
        self.stopping = threading.Event()
        self.starts_afresh = False  # set it, and systemd is not told of the end
        self.failure: BaseException | None = None
        self._config, self._models, self._wait, self._observers = config, models, wait, observers
        self._exits = ExitStack()

    def __enter__(self) -> "Service":
        with ExitStack() as exits:
            exits.enter_context(background_logging())
            self._notifier = Notifier()
            exits.callback(self._notifier.close)
            self._connect_hand(exits)
            with self._session.stopped_early():  # compiling may take a while
                self._build(exits)
                self._quieten_interpreter(exits)
                if not exits.enter_context(locked_memory()):
                    log.info("memory cannot be locked, so paging may stop the hand")
            self._start(exits, "amplifier", self._intake.run)
            self._start(exits, "decoder", self._process)
            self._start(exits, "hand", self._command)  # the last to start is the first to stop
            exits.callback(self._say_stopping)
            self._notifier.send("READY=1")
            running = f"on the {self.status().backend} with {self._config.n_path} paths"
            log.info("ready, %s", running if self._models else "with no model")
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    @property
    def stop_confirmed(self) -> bool:
        """After the end: whether the hand said that its motors are off."""
        return self._session.stop_confirmed

    @property
    def config(self) -> Config:
        return self.hand_loop.wanted[0]

    @property
    def pipeline(self) -> Pipeline:
        return self.hand_loop.wanted[1]

    @property
    def measured(self) -> tuple[float, Sequence[int]] | None:
        """When a homed hand last gave its positions, and those. None while there is no such hand."""
        return self._session.measured

    @property
    def hand(self) -> Hand | None:
        """For its attributes alone: only the hand's thread may talk to it."""
        return self._session.link

    @property
    def device_faults(self) -> Faults:
        return {**self._intake.faults, **self._session.faults}

    @property
    def disagreeing_key(self) -> str:
        """The one in [amplifier] that the amplifier belies, if any."""
        faults = self._intake.faults
        if Fault.MISMATCH in faults:
            return self._intake.mismatch
        measured = self.config.amplifier.kind == "spikerbox"  # the others state their rate
        return "rate_hz" if measured and Fault.WRONG_RATE in faults else ""

    def status(self) -> Status:
        loop, pipeline = self.hand_loop, self.pipeline
        return Status(
            state=loop.safety.state.value,
            reason=loop.safety.reason,
            grasp=loop.scheme.grasp,
            closure=loop.closure,
            efforts=pipeline.reading.efforts,
            effort_names=pipeline.names,
            fingers=fractions(self._session.positions),
            backlog_ms=1000 * self._ring.backlog / self.config.amplifier.rate_hz,
            latency_ms=loop.latency.summary_ms(),
            commands=loop.n_commands,
            dropped_samples=self._ring.dropped,
            damaged_frames=self._intake.damaged,
            lost_samples=self._intake.lost,
            touching=tuple(JOINT_NAMES[motor] for motor in sorted(loop.hand_state.touched)),
            grip=loop.hand_state.grip,
            hand=self.config.hand.kind,
            forces=self._session.forces,
            **pipeline.facts(),
        )

    def hold(self, why: Fault, on: bool, detail: str = "") -> None:
        """Keep the motors off for that reason, or cease to. Any thread may call it."""
        with self._holding:
            others = {
                fault: said for fault, said in self.hand_loop.holds.items() if fault is not why
            }
            self.hand_loop.holds = others | {why: detail} if on else others

    def mark(self, kind: str, detail: str) -> None:
        """An event for the flight recorder and LSL. Any thread may call it."""
        for observer in self._observers:
            observer.event(kind, detail)

    def home(self) -> None:
        self._session.ask_to_home()

    def retune(self, config: Config) -> None:
        """For a change that leaves the efforts as they are."""
        self.hand_loop.wanted = (config, self.pipeline)

    def install(
        self, config: Config, models: Sequence[AnyModel], stores: Sequence[ModelStore] = ()
    ) -> None:
        """Decode with these from now on. The slow part runs on the caller's thread."""
        old = self.pipeline
        same_kind = [m.kind for m in old.models] == [m.kind for m in models]
        if config.backend == "auto" and same_kind and models:
            config = replace(config, backend=old.decoder.backend)  # it has won the race before
        self.hand_loop.wanted = (config, self._pipeline_for(config, models, stores))
        old.close()

    def supervise(self, finished: Callable[[], object]) -> None:
        """Block until `finished()`, a signal or a failure, keeping systemd's status line current."""
        shown = ""
        while not finished() and not self.stopping.wait(0.02):
            safety = self.hand_loop.safety
            if (line := f"STATUS={safety.state.value}: {safety.reason}") != shown:
                self._notifier.send(shown := line)
        if self.failure:
            raise RuntimeError("a thread of the service failed") from self.failure

    def _say_stopping(self) -> None:
        if not self.starts_afresh:
            self._notifier.send("STOPPING=1")

    def _connect_hand(self, exits: ExitStack) -> None:
        hand, opener = self._config.hand, HandOpener(self._config.hand)
        may_home = hand.home_at_start and bool(self._models)
        self._session = HandSession(opener, replace(hand, home_at_start=may_home))
        exits.callback(self._session.release)
        self._session.link = self._first_open(opener)

    def _build(self, exits: ExitStack) -> None:
        config, amplifier, clock = self._config, self._config.amplifier, time.monotonic
        sites = self._sites or site_columns(amplifier, site_widths(config, self._models))
        columns = [column for site in sites for column in site]
        self._ring = SampleRing(round(RING_S * amplifier.rate_hz), len(columns), clock())
        open_amplifier = amplifier_opener(amplifier, columns, live=True)
        self._intake = Intake(
            open_amplifier, self._ring, columns, amplifier.rate_hz, self._observers, clock
        )
        exits.callback(self._intake.close)
        custom = None
        if config.control.controller:
            from edge.runtime.custom_scheme import CustomScheme

            custom = exits.enter_context(closing(CustomScheme(config.control)))
        self._intake.link = self._first_open(open_amplifier)
        pipeline = self._pipeline_for(config, self._models, self._stores)
        self.hand_loop = HandLoop(
            config,
            self._session,
            pipeline,
            lambda: self._intake.faults,
            self._observers,
            clock,
            custom,
        )
        self.hand_loop.holds = self._holds
        exits.callback(lambda: self.pipeline.close())

    def _pipeline_for(
        self, config: Config, models: Sequence[AnyModel], stores: Sequence[ModelStore]
    ) -> Pipeline:
        rate_hz, plumbing = config.amplifier.rate_hz, (self._ring, self._observers, time.monotonic)

        def make_decoder(models: Sequence[AnyModel], backend: str) -> Decoder:
            if not models:
                return NullDecoder(rate_hz, self._ring.n_channels)
            return open_decoder(
                models,
                rate_hz,
                n_path=config.n_path,
                backend=backend,
                method=config.method,
                updates=config.updates,
                threads=max(n_cores() - 1, 1),  # one is left to the hand's thread
            )

        with ExitStack() as on_failure:
            adaptation = None
            if config.learn and models and can_learn(models, config.method):
                adaptation = BackgroundClient(models, rate_hz, stores)
                on_failure.callback(adaptation.close)
            pipeline = Pipeline(config, models, make_decoder, *plumbing, adaptation)
            on_failure.pop_all()
        return pipeline

    def _first_open(self, opener: Callable[[], T]) -> T | None:
        try:
            return opener()
        except BusyError:
            raise
        except MismatchError:
            if self._wait:
                return None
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
                if not take_real_time(PRIORITIES[name]) and name == "hand":
                    log.info("real-time priority is not allowed, so a busy host may stop the hand")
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
