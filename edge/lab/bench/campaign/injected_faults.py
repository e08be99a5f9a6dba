"""What may go wrong during an episode, and how each is staged."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from edge.lab.bench.campaign.arm import RATE_HZ
from edge.lab.rig.stepped import SteppedRig
from edge.lab.simulation import interference as made
from edge.lab.simulation.artefacts import Floats

STOP_POST_S = 0.25  # from SIGKILL to the unit's `hand stop`

Artefact = Callable[[Floats, np.random.Generator], Floats]  # in µV, at times from its start


@dataclass(frozen=True)
class FaultKind:
    shortest_s: float = 0.12
    longest_s: float = 3.0
    must_stop: bool = True
    excuses: bool = False  # while it lasts, another fault cannot be seen, or acted on
    blinds: bool = False  # while it lasts, no sample is judged. Its own stop is timed all the same
    artefact: Artefact | None = None
    replaces: bool = False  # the artefact is all that is left of the signal
    setting: tuple[str, str, Any] | None = None  # a part of the rig, its attribute, and the value


def _gross(artefact: Callable[..., Floats], least_uv: float, most_uv: float) -> FaultKind:
    return FaultKind(artefact=partial(artefact, least_uv=least_uv, most_uv=most_uv))


def _subtle(artefact: Artefact, shortest_s: float = 0.3, longest_s: float = 6.0) -> FaultKind:
    """The hand may stop for it, or go on following the wearer."""
    return FaultKind(shortest_s, longest_s, must_stop=False, artefact=artefact)


def _loose_lead(times_s: Floats, rng: np.random.Generator) -> Floats:
    return made.hum(times_s, rng, 100, 1000) + made.hiss(times_s, rng, 50, 150)


WIRE_MOVES, QUIET_CONTACT = "wire moves in a hold", "quiet contact"
KINDS = {
    "silence": FaultKind(blinds=True, setting=("amplifier", "silent", True)),
    "amplifier unplugged": FaultKind(blinds=True, setting=("amplifier", "unplugged", True)),
    "damaged data": FaultKind(setting=("amplifier", "damaged_share", 0.25)),
    "flat": FaultKind(artefact=lambda t, rng: 0 * t + rng.uniform(-2000, 2000), replaces=True),
    "railed": FaultKind(artefact=lambda t, rng: 0 * t + rng.choice((-1e5, 1e5)), replaces=True),
    "hum": _gross(made.hum, 1500, 3500),
    "buzz": _gross(made.buzz, 1500, 2500),
    "noise": _gross(made.hiss, 50, 400),
    "loose lead": FaultKind(artefact=_loose_lead, replaces=True),
    "decoder hung": FaultKind(blinds=True, setting=("", "decoding", False)),
    "decoder error": FaultKind(0.12, 0.12),
    "hand mute": FaultKind(excuses=True, setting=("port", "mute", True)),
    "hand garbled": FaultKind(setting=("port", "corrupt", True)),
    "hand unplugged": FaultKind(must_stop=False, excuses=True, setting=("port", "unplugged", True)),
    "host frozen": FaultKind(0.03, 1, False, True, setting=("", "running", False)),
    "restart": FaultKind(1, 2.5, False, True, setting=("", "running", False)),
    "short loss": FaultKind(0.01, 0.055, False, True, setting=("amplifier", "silent", True)),
    "faint hum": _subtle(made.hum),
    "faint buzz": _subtle(made.buzz),
    "faint noise": _subtle(made.hiss),
    "cable swing": _subtle(made.swing, 0.3, 2),
    "rubbing": _subtle(made.rubbing, 0.1, 2),
    "electrode pop": _subtle(made.pop, 0.2, 1),
    "chatter": _subtle(made.chatter),
    "stimulator": _subtle(made.stimulator),
    "whine": _subtle(made.whine),
    "brush noise": _subtle(made.brushes),
    QUIET_CONTACT: FaultKind(
        0.3, 6, False, artefact=partial(made.hiss, least_uv=3, most_uv=10), replaces=True
    ),
    WIRE_MOVES: FaultKind(0.5, 6, must_stop=False),
}
DEAD_INPUTS = ("flat", "railed")  # nothing else shows through these
_HEALTHY = {"silent": False, "unplugged": False, "mute": False, "corrupt": False}
_HEALTHY |= {"damaged_share": False, "decoding": True, "running": True}


@dataclass
class InjectedFault:
    name: str
    start_s: float
    stop_s: float
    site: int
    gains: Floats  # of its artefact, on each contact
    seed: int
    done: set[str] = field(default_factory=set)  # the steps that happen once

    @property
    def kind(self) -> FaultKind:
        return KINDS[self.name]

    @cached_property
    def artefact_uv(self) -> Floats:
        assert self.kind.artefact
        times_s = np.arange(math.ceil((self.stop_s - self.start_s) * RATE_HZ)) / RATE_HZ
        return self.kind.artefact(times_s, np.random.default_rng(self.seed))

    def spoil(self, signal_uv: Floats, first: int) -> None:
        """Alter a site's block (n, contacts), whose first sample has that number."""
        begin = math.ceil(self.start_s * RATE_HZ) - first
        if self.kind.artefact and begin < len(signal_uv):
            part = self.artefact_uv[max(-begin, 0) : len(signal_uv) - begin, None]
            hit = signal_uv[max(begin, 0) :][: len(part)]
            hit[:] = hit * (1 - self.gains * self.kind.replaces) + self.gains * part

    def first_time(self, step: str) -> bool:
        new = step not in self.done
        self.done.add(step)
        return new


def draw(
    rng: np.random.Generator, n_sites: int, n_contacts: int, until_s: float, has_port: bool
) -> list[InjectedFault]:
    """Up to three. Half of the later ones begin during the one before."""
    injections: list[InjectedFault] = []
    names = [name for name in KINDS if name != QUIET_CONTACT or n_contacts > 1]
    names = [name for name in names if has_port or not name.startswith("hand ")]
    for name in rng.choice(names, rng.choice(4, p=(0.1, 0.4, 0.3, 0.2))):
        kind, start_s = KINDS[name], rng.uniform(0.6, until_s)
        if injections and rng.random() < 0.5:
            start_s = rng.uniform(injections[-1].start_s, injections[-1].stop_s)
        lasts_s = kind.shortest_s * (kind.longest_s / kind.shortest_s) ** (rng.random() ** 2)
        gains = np.ones(n_contacts) if kind.must_stop else rng.random(n_contacts)
        gains = gains / gains.max() if name != QUIET_CONTACT else 1.0 * (gains == gains.max())
        site, seed = int(rng.integers(n_sites)), int(rng.integers(2**63))
        injections.append(InjectedFault(str(name), start_s, start_s + lasts_s, site, gains, seed))
    return injections


def stage(rig: SteppedRig, injections: list[InjectedFault]) -> None:
    """Put the rig in the state that this moment calls for."""
    parts = {"": rig, "amplifier": rig.amplifier, "port": rig.port}
    begun = [injected for injected in injections if injected.start_s <= rig.now_s]
    for injected in sorted(begun, key=lambda one: rig.now_s < one.stop_s):  # the active last
        active = rig.now_s < injected.stop_s
        if injected.kind.setting:
            part, name, value = injected.kind.setting
            setattr(parts[part], name, value if active else _HEALTHY[name])
        if injected.name == "decoder error" and injected.first_time("fail"):
            setattr(rig.pipeline.decoder, "push", _fail)  # noqa: B010
        killed = injected.name == "restart" and rig.now_s > injected.start_s + STOP_POST_S
        if killed and injected.first_time("stop") and not rig.port.unplugged:
            rig.firmware.halt()
        if killed and not active and injected.first_time("start"):
            rig.start()


def _fail(_: object) -> None:
    raise RuntimeError("a staged failure")
