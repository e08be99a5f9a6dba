"""The hand's own thread: 100 times a second, ask the safety gate, then command or stop."""

import logging
import threading
from collections.abc import Callable, Sequence

from edge.config.settings import Config
from edge.control.budget import CurrentBudget
from edge.control.grasps import Pose
from edge.control.grip import Command, Grip, Limits
from edge.control.intent import Felt
from edge.control.motion import fractions
from edge.control.safety import Fault, Faults, Safety, State
from edge.control.schemes import MEANT_CLOSURE, REST_EFFORT, Scheme, Tuning
from edge.control.steering import Feel, Steering
from edge.service.hand_session import HandSession
from edge.service.observer import Observer
from edge.service.pipeline import Reading
from edge.service.timing import Durations
from edge.service.unfitted import AnyPipeline
from firmware_bridge.alpes.codec import MOTOR_NAMES, N_MOTORS

log = logging.getLogger(__name__)

PERIOD_S = 0.01
STALE_S = 0.082  # with one period, under 0.1 s
CARRYING_ON = 0.5  # of the effort before a fault
BLOCKED_PAUSE_S = 1.0
FROZEN_S = 0.25  # a pause this long in this thread means that the whole process stood still


def feel_of(config: Config, pipeline: AnyPipeline) -> Feel:
    control, gains = config.control, dict(config.control.gains)
    tuning = Tuning(control.grasp, control.gain, control.release_ms / 1000, pipeline.actions)
    own = tuple(gains.get(name, 1.0) for name in pipeline.names)
    return Feel(control.mode, tuning, control.rest_threshold, own)


def limits_of(config: Config) -> Limits:
    hand = config.hand
    touch_ma = min(hand.touch_current_ma, hand.hold_current_ma, hand.current_limit_ma)
    blocked_s = config.safety.blocked_ms / 1000
    return Limits(hand.speed_counts_per_s, touch_ma, hand.current_limit_ma, blocked_s)


class HandLoop:
    """Another thread may replace `holds`, and `wanted`: the configuration with its pipeline."""

    def __init__(
        self,
        config: Config,
        session: HandSession,
        pipeline: AnyPipeline,
        amplifier_faults: Callable[[], Faults],
        observers: Sequence[Observer],
        clock: Callable[[], float],
    ) -> None:
        self.safety, self.steering = Safety(), Steering(feel_of(config, pipeline))
        self.holds: Faults = {}
        self.wanted = self._in_force = (config, pipeline)
        self.closure = 0.0  # as commanded, or while the motors are stopped as the fingers stand
        self.felt = Felt(fractions(session.positions))
        self.latency = Durations()  # from a waveform's peak at the port to the frame after it
        self.n_commands = 0
        self.ticked_s = clock()
        self._session, self._pipeline = session, pipeline
        self._amplifier_faults, self._observers, self._clock = amplifier_faults, observers, clock
        self._limits = limits_of(config)
        self._budget = CurrentBudget(config.hand.hold_current_ma, config.hand.full_grip_s)
        self._grip: Grip | None = None
        self._armed_effort = 0.0  # the last that was acted on
        self._blocked, self._blocked_s = "", 0.0
        self._announced = ""

    @property
    def scheme(self) -> Scheme:
        return self.steering.scheme

    @property
    def commanded(self) -> Pose:
        """Where the wearer asks the joints to be; while the motors are stopped, where they are."""
        grip = self._grip
        return grip.goal if grip else self.felt.pose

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
        reading, now_s = self._pipeline.reading, self._clock()
        elapsed_s, self.ticked_s = now_s - self.ticked_s, now_s
        self.steering.hear(reading.efforts, elapsed_s)
        needs_effort, efforts = self.scheme.needs_effort, self.steering.efforts
        effort = max(efforts) if self._pipeline.actions else sum(efforts) / len(efforts)
        resting = self.steering.resting
        carrying_on = needs_effort and self._armed_effort >= REST_EFFORT
        carrying_on &= effort >= CARRYING_ON * self._armed_effort
        faults = self._faults(reading, now_s, elapsed_s, resting)
        state = self.safety.step(
            now_s, faults, resting, carrying_on, reading.cause, reading.heard_s
        )
        armed = state is State.ARMED
        if not armed:
            self._stand_by(now_s, elapsed_s)
            for peak_s in peaks_s if Fault.FITTING in faults else ():  # a frame would leave now
                self.latency.add(now_s - peak_s)
        elif self._grip:
            self._armed_effort = effort
            self._command(self._grip, reading, min(elapsed_s, 5 * PERIOD_S), peaks_s)
        else:
            self._engage()
        in_use = bool(self.felt.touched) or self.closure >= MEANT_CLOSURE
        in_use |= bool(self._pipeline.actions) and not resting
        self._pipeline.may_learn_rest = not (armed and needs_effort and in_use)
        self._announce()

    def _retune(self, config: Config, pipeline: AnyPipeline) -> None:
        """The motors go on. A new grip starts from the last command, as it would after a stop."""
        other_efforts, self._pipeline = pipeline is not self._pipeline, pipeline
        self._limits, positions = limits_of(config), self._session.positions
        if self._grip:
            self._grip = Grip(positions, self._grip.command, self._limits, self._budget)
            self.felt = self._grip.felt(positions)
        self.steering.retune(feel_of(config, pipeline), self.felt, other_efforts=other_efforts)

    def _faults(self, reading: Reading, now_s: float, elapsed_s: float, resting: bool) -> Faults:
        of_link = self._amplifier_faults()
        self._pipeline.link_is_sound = not of_link
        faults = {**of_link, **reading.faults, **self._session.faults, **self.holds}
        stale = now_s - reading.sampled_s > STALE_S and Fault.CONNECTING not in faults
        if stale or (self._grip and elapsed_s > FROZEN_S):
            faults[Fault.STALLED] = ""
        if not resting and now_s - self._blocked_s > BLOCKED_PAUSE_S:
            self._blocked = ""
        if self._blocked:
            faults[Fault.BLOCKED] = self._blocked
        return faults

    def _stand_by(self, now_s: float, elapsed_s: float) -> None:
        self._grip = None
        self._session.hold_stopped(now_s, still=bool(self.holds))
        self._budget.spend((0.0,) * N_MOTORS, elapsed_s)
        self.felt = Felt(fractions(self._session.positions))
        self.closure = self.felt.closure(self.scheme.grasp)

    def _engage(self) -> None:
        def resume(positions: Sequence[int], last: Command) -> Command:
            self._grip = Grip(positions, last, self._limits, self._budget)
            self.felt = self._grip.felt(positions)
            return self._grip.command

        if self._session.engage(resume):
            self.steering.resume(self.felt)
        else:
            self._grip = None

    def _command(
        self, grip: Grip, reading: Reading, elapsed_s: float, peaks_s: list[float]
    ) -> None:
        session, grasp = self._session, self.scheme.grasp
        self.felt = grip.felt(session.positions)
        intent = self.steering.step(elapsed_s, self.felt, reading.firm_s, reading.lull_s)
        self.closure = intent.closure
        if self.scheme.grasp != grasp:
            log.info("the grasp is now %s", self.scheme.grasp)
        command = grip.step(self.scheme.grasp, intent, session.positions, elapsed_s)
        sent_s = self._clock()
        if session.move(command, sent_s):
            self.n_commands += 1
            if stuck := grip.stuck:
                self._blocked, self._blocked_s = ", ".join(MOTOR_NAMES[m] for m in stuck), sent_s
            for peak_s in peaks_s:
                self.latency.add(sent_s - peak_s)
            for observer in self._observers:
                observer.command(command, session.positions)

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
