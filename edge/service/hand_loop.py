"""The hand's own thread: 100 times a second, ask the safety gate, then command or stop."""

import logging
import threading
from collections.abc import Callable, Sequence

from edge.config.settings import Config
from edge.control.motion import Motion, fractions, safe_pose
from edge.control.safety import Fault, Faults, Safety, State
from edge.control.schemes import REST_EFFORT, SCHEMES
from edge.service.hand_session import HandSession
from edge.service.observer import Observer
from edge.service.pipeline import Pipeline, Reading
from edge.service.timing import Durations
from firmware_bridge.alpes.codec import MOTOR_NAMES

log = logging.getLogger(__name__)

PERIOD_S = 0.01
STALE_S = 0.1
FROZEN_S = 0.25  # a pause this long in this thread means that the whole process stood still


class HandLoop:
    def __init__(
        self,
        config: Config,
        session: HandSession,
        pipeline: Pipeline,
        amplifier_faults: Callable[[float], Faults],
        observers: Sequence[Observer],
        clock: Callable[[], float],
    ) -> None:
        self.safety = Safety()
        self.scheme = SCHEMES[config.control.mode](config.control.grasp, config.control.gain)
        self.closure = 0.0
        self.latency = Durations()  # from a waveform's peak at the port to the frame after it
        self.n_commands = 0
        self.ticked_s = clock()
        self._config, self._session, self._pipeline = config, session, pipeline
        self._amplifier_faults, self._observers, self._clock = amplifier_faults, observers, clock
        self._motion: Motion | None = None
        self._blocked: int | None = None
        self._announced = ""

    def run(self, stopping: threading.Event, signals: Sequence[str]) -> None:
        try:
            due_s = self.ticked_s = self._clock()
            self._session.hold_stopped(due_s)
            while not stopping.wait(max(due_s - self._clock(), 0)):
                if signals:
                    log.info("stopping on %s", signals[0])
                    break
                self.tick()
                # After a delay, the missed commands are not made up for in a burst.
                due_s = max(due_s + PERIOD_S, self._clock() - PERIOD_S / 2)
        finally:
            self._session.shut_down()

    def tick(self) -> None:
        pending = self._pipeline.peak_times_s  # taken first, so the reading includes them all
        peaks_s = [pending.popleft() for _ in range(len(pending))]
        reading, now_s = self._pipeline.reading, self._clock()
        elapsed_s, self.ticked_s = now_s - self.ticked_s, now_s
        resting = all(effort < REST_EFFORT for effort in reading.efforts)
        faults = self._faults(reading, now_s, elapsed_s)
        if self.safety.step(now_s, faults, resting) is State.ARMED:
            self._command(reading, now_s, min(elapsed_s, 5 * PERIOD_S), peaks_s)
        else:
            self._motion = None
            if set(faults) == {Fault.BLOCKED}:
                self._await_opening(reading, min(elapsed_s, 5 * PERIOD_S))
            elif self._blocked is None:
                self.closure = 0.0
            self._session.hold_stopped(now_s)
        self._announce()

    def _faults(self, reading: Reading, now_s: float, elapsed_s: float) -> Faults:
        faults = {**self._amplifier_faults(now_s), **reading.faults, **self._session.faults}
        if now_s - reading.sampled_s > STALE_S or (self._motion and elapsed_s > FROZEN_S):
            faults[Fault.STALLED] = ""
        if self._blocked is not None:
            faults[Fault.BLOCKED] = MOTOR_NAMES[self._blocked]
        return faults

    def _command(
        self, reading: Reading, now_s: float, elapsed_s: float, peaks_s: list[float]
    ) -> None:
        session, config = self._session, self._config
        if self._motion is None:
            if session.engage():
                self.scheme.reset()
                blocked_s = config.safety.blocked_ms / 1000
                self._motion = Motion(session.positions, config.hand.speed_counts_per_s, blocked_s)
            return
        grasp, self.closure = self.scheme.grasp, self.scheme.step(reading.efforts, elapsed_s)
        if self.scheme.grasp != grasp:
            log.info("the grasp is now %s", self.scheme.grasp)
        goal = safe_pose(self.scheme.grasp, self.closure, fractions(session.positions))
        setpoints = self._motion.step(goal, elapsed_s)
        sent_s = self._clock()
        if session.move(setpoints, now_s):
            self.n_commands += 1
            self._blocked = self._motion.blocked(session.positions, elapsed_s)
            for peak_s in peaks_s:
                self.latency.add(sent_s - peak_s)
            for observer in self._observers:
                observer.command(setpoints, session.positions)

    def _await_opening(self, reading: Reading, elapsed_s: float) -> None:
        """A finger blocked by an object stays stopped until the scheme would have let go of it."""
        wanted = self.scheme.step(reading.efforts, elapsed_s)
        self.closure = max(self.closure, wanted)
        if wanted <= self.closure / 2:
            self._blocked = None

    def _announce(self) -> None:
        state, reason = self.safety.state, self.safety.reason
        if reason != self._announced:
            self._announced = reason
            level = logging.WARNING if state is State.FAULT else logging.INFO
            log.log(
                level, "%s: %s", "motors stopped" if state is State.FAULT else state.value, reason
            )
            for observer in self._observers:
                observer.event(state.value, reason)
