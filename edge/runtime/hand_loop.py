"""The hand's own thread: 100 times a second, ask the safety gate, then command or stop."""

import logging
import threading
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from edge.base.faults import Fault, Faults
from edge.config.settings import Config
from edge.control.controller import Controller, ControlSettings, Sensed
from edge.control.grasps import Pose
from edge.control.intent import HandState
from edge.control.safety import Safety, State
from edge.control.schemes import REST_EFFORT, Scheme, SchemeError
from edge.control.user_settings import TunedScheme
from edge.decode.decoder import NOTHING, Discharges
from edge.runtime.devices.hand_session import HandSession
from edge.runtime.observer import Observer, Tick
from edge.runtime.pipeline import Pipeline, Reading
from edge.runtime.snapshot import take_snapshot
from edge.runtime.timing import Durations
from firmware_bridge.hand import HANDS, JOINT_NAMES

if TYPE_CHECKING:
    from edge.runtime.custom_scheme import CustomScheme

log = logging.getLogger(__name__)

PERIOD_S = 0.01
STALE_S = 0.082  # with one period, under 0.1 s
CARRYING_ON = 0.5  # of the effort before a fault
BLOCKED_PAUSE_S = 1.0
FROZEN_S = 0.25  # a pause this long in this thread means that the whole process stood still


def settings_of(config: Config, pipeline: Pipeline) -> ControlSettings:
    control, hand, gains = config.control, config.hand, dict(config.control.gains)
    return ControlSettings(
        mode=control.mode,
        grasp=control.grasp,
        gain=control.gain,
        gains=tuple(gains.get(name, 1.0) for name in pipeline.names),
        actions=pipeline.actions,
        rest_threshold=control.rest_threshold,
        release_s=control.release_ms / 1000,
        speed_counts_per_s=hand.speed_counts_per_s,
        touch_ma=min(hand.touch_current_ma, hand.hold_current_ma, hand.current_limit_ma),
        hold_ma=hand.hold_current_ma,
        most_ma=hand.current_limit_ma,
        full_grip_s=hand.full_grip_s,
        blocked_s=config.safety.blocked_ms / 1000,
        contact_s=HANDS[hand.kind].contact_s,
        names=pipeline.names,
        controller=control.controller,
    )


class HandLoop:
    """Another thread may replace `holds`, and `wanted`: the configuration with its pipeline."""

    def __init__(
        self,
        config: Config,
        session: HandSession,
        pipeline: Pipeline,
        amplifier_faults: Callable[[], Faults],
        observers: Sequence[Observer],
        clock: Callable[[], float],
        custom: "CustomScheme | None" = None,
    ) -> None:
        self.safety, self._custom = Safety(), custom
        make = custom.held if custom else None
        self.controller = Controller(settings_of(config, pipeline), session.positions, make)
        self.holds: Faults = {}
        self.wanted = self._in_force = (config, pipeline)
        self.latency = Durations()  # from a waveform's peak at the port to the frame after it
        self.n_commands = 0
        self.ticked_s = clock()
        self._session, self._pipeline = session, pipeline
        self._amplifier_faults, self._observers, self._clock = amplifier_faults, observers, clock
        self._armed_effort = 0.0  # the last that was acted on
        self._blocked, self._blocked_s = "", 0.0
        self._announced = ""
        self._checkpoint: object = None  # the one that the last reading followed

    @property
    def tuned(self) -> TunedScheme:
        return self.controller.tuned

    @property
    def scheme(self) -> Scheme:
        return self.tuned.scheme

    @property
    def hand_state(self) -> HandState:
        return self.controller.hand_state

    @property
    def closure(self) -> float:
        return self.controller.closure

    @property
    def commanded(self) -> Pose:
        """Where the wearer asks the joints to be; while the motors are stopped, where they are."""
        grip = self.controller.grip
        return grip.goal if grip else self.hand_state.pose

    def run(self, stopping: threading.Event, signals: Sequence[str]) -> None:
        try:
            due_s = self.ticked_s = self._clock()
            self._session.hold_stopped(due_s, still=bool(self.holds))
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
        if (wanted := self.wanted) is not self._in_force:
            self._retune(*wanted)
            self._in_force = wanted
        pending = self._pipeline.peak_times_s  # taken first, so the reading includes them all
        peaks_s = [pending.popleft() for _ in range(len(pending))]
        found = [self._pipeline.found.popleft() for _ in range(len(self._pipeline.found))]
        reading, now_s = self._pipeline.reading, self._clock()
        elapsed_s, self.ticked_s = now_s - self.ticked_s, now_s
        self._follow_checkpoint(reading)
        self.controller.hear(reading.efforts, elapsed_s)
        needs_effort, efforts = self.scheme.needs_effort, self.tuned.efforts
        effort = max(efforts) if self._pipeline.actions else sum(efforts) / len(efforts)
        resting = self.tuned.resting
        carrying_on = needs_effort and self._armed_effort >= REST_EFFORT
        carrying_on &= effort >= CARRYING_ON * self._armed_effort
        faults = self._faults(reading, now_s, elapsed_s, resting)
        # A few restless units are hardly louder than rest, but would twitch a hand that had armed.
        relaxed = resting and max(reading.of_units, default=0) < self.tuned.settings.rest_threshold
        state = self.safety.step(
            now_s, faults, relaxed, carrying_on, reading.cause, reading.heard_s
        )
        armed, closure_before = state is State.ARMED, self.closure
        if not armed:
            self._session.hold_stopped(now_s, still=bool(self.holds))
            self.controller.stand_by(self._session.positions, elapsed_s)
            self._tell(Tick("idle", reading.n_samples, elapsed_s, self._session.positions))
            for peak_s in peaks_s if Fault.FITTING in faults else ():  # a frame would leave now
                self.latency.add(now_s - peak_s)
        elif self.controller.grip:
            self._armed_effort = effort
            self._command(reading, elapsed_s, peaks_s, Discharges.join(found) if found else NOTHING)
        else:
            self._engage(reading, elapsed_s)
        held = needs_effort and (not resting or bool(self.hand_state.touched))
        self._pipeline.hand_in_use = armed and (held or self.closure > closure_before)
        self._announce()

    def _retune(self, config: Config, pipeline: Pipeline) -> None:
        other_efforts, self._pipeline = pipeline is not self._pipeline, pipeline
        settings, positions = settings_of(config, pipeline), self._session.positions
        self.controller.retune(settings, positions, other_efforts=other_efforts)
        if not other_efforts:  # else a checkpoint follows
            self._tell(Tick("retune", positions=positions, settings=settings))

    def _follow_checkpoint(self, reading: Reading) -> None:
        """The controller's state joins the decoder's, at the first reading that follows it."""
        if reading.checkpoint is self._checkpoint:
            return
        self._checkpoint, controller = reading.checkpoint, self.controller
        if reading.checkpoint is None:
            self._tell(Tick("end"))
        else:
            state, positions = take_snapshot(controller), self._session.positions
            self._tell(
                Tick("start", positions=positions, settings=controller.settings, state=state)
            )

    def _faults(self, reading: Reading, now_s: float, elapsed_s: float, resting: bool) -> Faults:
        of_link = self._amplifier_faults()
        self._pipeline.link_is_sound = not of_link
        faults = {**of_link, **reading.faults, **self._session.faults, **self.holds}
        if self._custom:
            faults |= self._custom.faults
        stale = now_s - reading.sampled_s > STALE_S and Fault.CONNECTING not in faults
        if stale or (self.controller.grip and elapsed_s > FROZEN_S):
            faults[Fault.STALLED] = ""
        if not resting and now_s - self._blocked_s > BLOCKED_PAUSE_S:
            self._blocked = ""
        if self._blocked:
            faults[Fault.BLOCKED] = self._blocked
        return faults

    def _engage(self, reading: Reading, elapsed_s: float) -> None:
        if last := self._session.engage(self.controller.first_command):
            self.controller.engage(self._session.positions, last)
        step = "engage" if last else "unengaged"
        self._tell(Tick(step, reading.n_samples, elapsed_s, self._session.positions, last))

    def _command(
        self, reading: Reading, elapsed_s: float, peaks_s: list[float], found: Discharges
    ) -> None:
        session, grasp, positions = self._session, self.scheme.grasp, self._session.positions
        sensed = Sensed(reading.firm_s, session.touching, session.forces, found)
        try:
            command = self.controller.command(positions, elapsed_s, sensed)
        except SchemeError:  # the next tick names the fault
            return session.hold_stopped(self._clock())
        if self.scheme.grasp != grasp:
            log.info("the grasp is now %s", self.scheme.grasp)
        sent_s = self._clock()
        if sent := session.move(command, sent_s):
            self.n_commands += 1
            if (grip := self.controller.grip) and (stuck := grip.stuck):
                self._blocked, self._blocked_s = ", ".join(JOINT_NAMES[m] for m in stuck), sent_s
            for peak_s in peaks_s:
                self.latency.add(sent_s - peak_s)
        step = "sent" if sent else "unsent"
        self._tell(
            Tick(
                step,
                reading.n_samples,
                elapsed_s,
                positions,
                command,
                session.positions,
                sensed=sensed,
            )
        )

    def _tell(self, tick: Tick) -> None:
        for observer in self._observers:
            observer.tick(tick)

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
