"""One episode: a wearer picks an object up, holds it and puts it down, whatever happens."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from edge.config.amplifiers.spikerbox import SpikerBoxConfig
from edge.config.settings import Config, ControlConfig, HandConfig, RecorderConfig, SafetyConfig
from edge.control.grasps import CLOSING, GRASPS, INDEX, joint_of, pose_of
from edge.control.modes import SCHEMES
from edge.control.safety import RELAX, State
from edge.lab.bench.campaign import injected_faults as trouble
from edge.lab.bench.campaign.arm import RATE_HZ, Arm, Exertion
from edge.lab.bench.campaign.checker import Checker, Verdict
from edge.lab.rig.stepped import SteppedRig
from firmware_bridge.amplifier import Counts
from firmware_bridge.emulated_hand import new_firmware
from firmware_bridge.hand import HANDS, N_JOINTS, USUAL_HAND
from firmware_bridge.objects import MATERIALS, thing

UV_PER_COUNT = 0.5
RAIL = 8191
FAULTS_UNTIL_S = 5.0
LONGEST_S = 45.0
LONG_HOLD_S, LONG_HOLD_SHARE = 12.0, 0.02  # outlasts the budget of current
LATEST_START_S = 10.0  # of a contraction, in the take that it plays
FIRM = 0.8  # of closure: the effort of the fitting

Steps = Iterator[None]  # one for each tick


class Episode:
    def __init__(self, arms: Sequence[Arm], seed: list[int], hand: str = USUAL_HAND) -> None:
        """`arms` has one with one nerve, and one with two."""
        self._rng = rng = np.random.default_rng(seed)
        self.mode, self.grasp = str(rng.choice(list(SCHEMES))), str(rng.choice(list(GRASPS)))
        self.material = str(rng.choice(list(MATERIALS)))
        self.firmware, actions = new_firmware(hand, 0.0), SCHEMES[self.mode].actions
        if self.firmware.meets_at is not None:
            self.grasp = "cylindrical"
        n_sites = max(len(actions), 1)
        n_contacts = arms[0].model.n_channels
        drawn = trouble.draw(rng, n_sites, n_contacts, FAULTS_UNTIL_S, bool(HANDS[hand].port))
        self.injections = [one for one in drawn if one.name != trouble.WIRE_MOVES]
        self._moves = [one for one in drawn if one.name == trouble.WIRE_MOVES]  # until the lift
        self._impatient = rng.random() < 0.5  # relaxes during a fault, without being asked
        self._shared = not actions  # two nerves on one wire
        self._arm = arm = arms[self._shared]
        n_nerves = n_sites + self._shared
        self._exertions, self._offsets = [arm.rest] * n_nerves, rng.integers(0, 10**6, n_nerves)
        self.firmware.put(pose_of(self.grasp, 0))
        self._squeeze = self._place_object()
        self._checker = Checker(self.firmware, [*self.injections])
        config = Config(
            SpikerBoxConfig("", RATE_HZ, 14, UV_PER_COUNT, channels=n_sites * n_contacts),
            HandConfig(kind=hand),
            ControlConfig(self.grasp, self.mode),
            SafetyConfig(),
            RecorderConfig(),
            model=("",) * n_sites,
            n_path=192,
        )
        self.rig = SteppedRig(config, [arm.model] * n_sites, self._signal, self.firmware)
        self.rig.on_step = self._on_step

    def play(self) -> Verdict:
        for _ in self._wearer():
            self.rig.tick()
            if self.rig.now_s > LONGEST_S:
                self._checker.verdict.unfinished = True
                break
        return self._checker.verdict

    def _on_step(self) -> None:
        self._checker.look(self.rig.now_s)
        trouble.stage(self.rig, self.injections)

    def _place_object(self) -> Exertion:
        """Returns the effort with which the wearer takes it: gentle, if it is fragile."""
        rng, gentle = self._rng, self.material == "fragile"
        if len(self._exertions) == 2:
            squeeze = self._arm.nearest(rng.uniform(0.25, 0.33) if gentle else rng.uniform(0.4, 1))
            size = rng.uniform(0.1, 0.55)
        elif (size := self.firmware.meets_at or 0.0) > 0:
            squeeze = self._arm.nearest(size + rng.uniform(0.17, 0.22 if gentle else 0.7))
        else:
            squeeze = self._arm.nearest(rng.uniform(0.4, 0.8 if gentle else 1.1))
            size = min(max(squeeze.closure - rng.uniform(0.17, 0.22 if gentle else 0.7), 0.08), 0.6)
        reached = [m for m in CLOSING[self.grasp] if m <= INDEX or rng.random() < 0.8]
        surfaces = tuple(
            joint_of(self.grasp, m, size + rng.uniform(0, 0.05)) if m in reached else None
            for m in range(N_JOINTS)
        )
        self.firmware.thing = thing(self.material, surfaces)
        return squeeze

    def _signal(self, first: int, n: int) -> Counts:
        at, sites = first + np.arange(n), []
        moves = (one for one in self.injections if one.name == trouble.WIRE_MOVES)
        moved = {one.site for one in moves if one.start_s <= first / RATE_HZ < one.stop_s}
        for nerve, exertion in enumerate(self._exertions):
            site = 0 if self._shared else nerve
            played = exertion.moved_uv() if site in moved else exertion.signal_uv
            sites.append(played.take(at + self._offsets[nerve], 0, mode="wrap").astype(float))
        if self._shared:
            sites = [sites[0] + sites[1]]
        for injected in sorted(self.injections, key=lambda one: one.name in trouble.DEAD_INPUTS):
            injected.spoil(sites[injected.site], first)
        return np.minimum(np.maximum(np.hstack(sites) / UV_PER_COUNT, -RAIL), RAIL).astype(np.int16)

    # The wearer.

    def _wearer(self) -> Steps:
        yield from self._relax_until_armed()
        while not self.firmware.holding:
            yield from self._reach()
        yield from self._hold()
        while any(self.firmware.forces):
            yield from self._release()
        self._exert(None)
        yield from self._for(1.2)

    def _reach(self) -> Steps:
        self._exert(self._squeeze)
        yield from self._for(4, lambda: self.firmware.holding or self._gives_up())
        yield from self._for(self._rng.uniform(0.4, 0.8), self._gives_up)
        if not self.firmware.holding or self._gives_up():
            yield from self._relax_until_armed()
            yield from self._for(0.5)

    def _hold(self) -> Steps:
        self._checker.lifted = True
        if not self.rig.loop.scheme.needs_effort:
            self._exert(None)
        long = self._rng.random() < LONG_HOLD_SHARE
        until_s = self.rig.now_s + (LONG_HOLD_S if long else self._rng.uniform(0.6, 2))
        for move in self._moves:
            later_s = self._rng.uniform(self.rig.now_s, until_s) - move.start_s
            move.start_s, move.stop_s = move.start_s + later_s, move.stop_s + later_s
            self.injections.append(move)
        while self.rig.now_s < until_s or not self._armed():
            if self._gives_up():
                self._exert(None)
            yield
        self._checker.lifted = False

    def _release(self) -> Steps:
        firm = self._arm.opening or self._arm.nearest(FIRM)
        if self.rig.loop.scheme.needs_effort:
            if self._checker.resting:  # the hand has kept its grip through a fault
                self._exert(self._squeeze)
                yield from self._for(0.7)
            self._exert(None)
        else:
            self._exert(firm, site=len(self._exertions) - 1)
        if self._checker.verdict.opening_s is None:
            self._checker.expect_opening()
        yield from self._for(0.6, self._gives_up)
        yield from self._relax_until_armed()
        yield from self._for(0.6, lambda: not any(self.firmware.forces))

    def _relax_until_armed(self) -> Steps:
        self._exert(None)
        yield from self._for(LONGEST_S, self._armed)

    def _exert(self, exertion: Exertion | None, site: int = 0) -> None:
        self._exertions = [self._arm.rest] * len(self._exertions)
        if exertion:
            start_s = self._rng.uniform(0, LATEST_START_S)
            self._exertions[site] = exertion
            self._offsets[site] = round((start_s - self.rig.now_s) * RATE_HZ)
        self._checker.resting = exertion is None

    def _armed(self) -> bool:
        return self.rig.running and self.rig.loop.safety.state is State.ARMED

    def _gives_up(self) -> bool:
        """Whether the wearer is told to relax, or does so because the motors have stopped."""
        safety = self.rig.loop.safety
        if self._impatient and safety.state is State.FAULT and not self.firmware.powered:
            return True
        return safety.reason.endswith(RELAX) and not self._checker.resting

    def _for(self, duration_s: float, done: Callable[[], bool] = lambda: False) -> Steps:
        until_s = self.rig.now_s + duration_s
        while self.rig.now_s < until_s and not done():
            yield
