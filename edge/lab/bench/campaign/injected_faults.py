"""What may go wrong during an episode, and how each is staged."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edge.lab.rig.stepped import SteppedRig
from edge.lab.simulation import artefacts
from edge.lab.simulation.artefacts import Floats
from firmware_bridge.alpes import codec

STOP_POST_S = 0.25  # from SIGKILL to the unit's `hand stop`

# The signal in µV, the time since the start, a size from 0 to 1, and chance, to the new signal.
Spoil = Callable[[Floats, Floats, float, np.random.Generator], Floats]


@dataclass(frozen=True)
class FaultKind:
    shortest_s: float = 0.12
    longest_s: float = 3.0
    must_stop: bool = True
    excuses: bool = False  # while it lasts, another fault cannot be seen, or acted on
    blinds: bool = False  # while it lasts, no sample is judged. Its own stop is timed all the same
    spoil: Spoil | None = None
    setting: tuple[str, str, Any] | None = None  # a part of the rig, its attribute, and the value


def _hum(times_s: Floats, size: float) -> Floats:
    return np.sin(2 * np.pi * (49.9, 60.05)[int(size * 1000) % 2] * times_s)


def _added(shape: Callable[[Floats], Floats]) -> FaultKind:
    return FaultKind(1, 1, False, spoil=lambda x, t, size, _: x + (500 + 1500 * size) * shape(t))


KINDS = {
    "silence": FaultKind(blinds=True, setting=("amplifier", "silent", True)),
    "amplifier unplugged": FaultKind(blinds=True, setting=("amplifier", "unplugged", True)),
    "damaged data": FaultKind(setting=("amplifier", "damaged_share", 0.25)),
    "flat": FaultKind(spoil=lambda x, t, size, _: 0 * x + 900 * size),
    "railed": FaultKind(spoil=lambda x, t, size, _: 0 * x + 1e5),
    "hum": FaultKind(spoil=lambda x, t, size, _: x + (1500 + 2000 * size) * _hum(t, size)),
    "buzz": FaultKind(
        spoil=lambda x, t, size, _: x + (1500 + 1000 * size) * artefacts.buzz(t, 49.9 + size / 5)
    ),
    "noise": FaultKind(spoil=lambda x, t, size, rng: x + rng.normal(0, 50 + 150 * size, len(x))),
    "loose lead": FaultKind(
        spoil=lambda x, t, size, rng: 350 * _hum(t, size) + rng.normal(0, 60, len(x))
    ),
    "decoder hung": FaultKind(blinds=True, setting=("", "decoding", False)),
    "decoder error": FaultKind(0.12, 0.12),
    "hand mute": FaultKind(excuses=True, setting=("port", "mute", True)),
    "hand garbled": FaultKind(setting=("port", "corrupt", True)),
    "hand unplugged": FaultKind(must_stop=False, excuses=True, setting=("port", "unplugged", True)),
    "host frozen": FaultKind(0.03, 1, False, True, setting=("", "running", False)),
    "restart": FaultKind(1, 2.5, False, True, setting=("", "running", False)),
    "short loss": FaultKind(0.01, 0.055, False, True, setting=("amplifier", "silent", True)),
    "cable swing": _added(artefacts.swing),
    "rubbing": _added(artefacts.rub),
    "electrode pop": _added(artefacts.pop),
    "square wave": _added(lambda t: np.sign(np.sin(2 * np.pi * 6 * t)) / 2),
}
DEAD_INPUTS = ("flat", "railed")  # nothing else shows through these
_HEALTHY = {"silent": False, "unplugged": False, "mute": False, "corrupt": False}
_HEALTHY |= {"damaged_share": False, "decoding": True, "running": True}


@dataclass
class InjectedFault:
    name: str
    start_s: float
    stop_s: float
    size: float
    site: int
    done: set[str] = field(default_factory=set)  # the steps that happen once

    @property
    def kind(self) -> FaultKind:
        return KINDS[self.name]

    def first_time(self, step: str) -> bool:
        new = step not in self.done
        self.done.add(step)
        return new


def draw(rng: np.random.Generator, n_sites: int, until_s: float) -> list[InjectedFault]:
    """Up to three. Half of the later ones begin during the one before."""
    injections: list[InjectedFault] = []
    for name in rng.choice(list(KINDS), rng.choice(4, p=(0.1, 0.4, 0.3, 0.2))):
        kind, start_s = KINDS[name], rng.uniform(0.6, until_s)
        if injections and rng.random() < 0.5:
            start_s = rng.uniform(injections[-1].start_s, injections[-1].stop_s)
        lasts_s = kind.shortest_s * (kind.longest_s / kind.shortest_s) ** (rng.random() ** 2)
        injections.append(
            InjectedFault(
                str(name), start_s, start_s + lasts_s, rng.random(), int(rng.integers(n_sites))
            )
        )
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
            rig.firmware.handle(
                codec.set_modes([codec.Mode.STOP] * codec.N_MOTORS).frame, rig.now_s
            )
        if killed and not active and injected.first_time("start"):
            rig.start()


def _fail(_: object) -> None:
    raise RuntimeError("a staged failure")
