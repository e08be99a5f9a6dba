"""What the runtime needs of a hand, and the table of the hands that it can drive.

Every hand is commanded on one scale, which the configuration and the flight recordings use too. It
has six joints, each with a position in counts and a limit on its strength. A hand's link maps both
onto its own joints, and so decides how the grasps of `edge.control.grasps` sit on that hand.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

JOINT_NAMES = ("thumb rotation", "thumb flexion", "index", "middle", "ring", "little")
RANGES = (21000, 19000, 43000, 43000, 43000, 43000)  # counts; 0 is open
N_JOINTS = len(RANGES)
FULL_LIMIT = 750  # the strongest grip, which the configuration calls 75 mA

Positions = tuple[int, ...]


@dataclass(frozen=True)
class HandKind:
    """Its folder has a `link.py` with a `Hand` as `HAND`, and a `firmware.py` with a `FIRMWARE`."""

    title: str
    port: str = ""  # as the udev rules name it; a hand that lives in the service has none
    contact_s: float = 0.06  # in which a free joint would have moved, or gathered speed
    senses_force: bool = False
    homes: bool = False
    after_silence: str = ""  # what it does once nobody talks to it, if it does not stay as it is
    library: str = ""  # that it needs, which the package's extra of its own name brings


HANDS = {
    "alpes": HandKind("the LS2N hand", "/dev/myoedge-hand", homes=True),
    "ability": HandKind(
        "the PSYONIC Ability Hand",
        "/dev/myoedge-ability",
        contact_s=0.1,
        senses_force=True,
        after_silence="the hand returns to its own control in 0.3 s, and may move or let go",
    ),
    "inspire": HandKind(
        "the Inspire RH56", "/dev/myoedge-inspire", contact_s=0.3, senses_force=True
    ),
    "virtual": HandKind("the virtual hand", contact_s=0.1, senses_force=True, library="mujoco"),
    "none": HandKind("no hand"),
}
USUAL_HAND = "alpes"  # where a kind is not named


@dataclass(frozen=True)
class HandOptions:
    """Each hand reads those that mean something to it."""

    address: int = 0  # on its bus; 0 is the maker's default
    supply_v: float = 12.0
    object: str = "soft"


class Hand(ABC):
    """Methods raise ReplyError on a missing or damaged reply, and LinkError if the port has gone.

    Each makes a few exchanges at most. The attributes are as of the last exchange.
    """

    forces: tuple[float, ...] = ()  # on each joint, where its strongest grip is about 1
    touching: frozenset[int] = frozenset()  # the joints whose sensors feel something
    trouble = ""  # a fault that the hand reports of itself
    scene: dict[str, Any] | None = None  # what a hand with a world of its own has to show
    _last: tuple[Sequence[int], Sequence[int]] = ((0,) * N_JOINTS, (0,) * N_JOINTS)

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def identify(self, tries: int = 1) -> str:
        """Words for it, once a read has confirmed its kind: no USB id does."""

    @abstractmethod
    def positions(self, tries: int = 1) -> Positions:
        """While the motors are stopped."""

    @abstractmethod
    def drive(self, setpoints: Sequence[int], limits: Sequence[int], tries: int = 1) -> Positions:
        """One tick. No joint may go toward an old setpoint with a new, higher limit."""

    @abstractmethod
    def stop(self) -> Positions:
        """Halt every joint, and let go of nothing. It is repeated every 0.1 s during a stop."""

    @abstractmethod
    def stop_surely(self) -> None:
        """Stop by every means. Raises only if the hand confirmed no stop."""

    def engage(self, setpoints: Sequence[int], limits: Sequence[int], tries: int = 1) -> None:
        """The first command after a stop."""
        self.drive(setpoints, limits, tries)

    def last_command(self, tries: int = 1) -> tuple[Sequence[int], Sequence[int]]:
        """The setpoints and limits from before a stop. They tell what the hand holds, and how hard."""
        return self._last

    def is_homed(self, tries: int = 1) -> bool:
        return True

    def start_homing(self) -> None:
        raise NotImplementedError("this hand is always homed")

    def abort_homing(self) -> None:
        raise NotImplementedError("this hand is always homed")


def open_hand(kind: str, line: Any, options: HandOptions) -> Hand:
    """`line` is a port's path. A simulation gives a `Port`, or for a hand without one its firmware."""
    hand: Hand = import_module(f"firmware_bridge.{kind}.link").HAND(line, options)
    return hand
