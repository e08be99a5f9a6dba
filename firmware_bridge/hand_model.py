"""A model of a hand's firmware and mechanics, as rigs and checkers see any of them. No I/O."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from firmware_bridge.objects import Thing


class HandModel(ABC):
    """Joints and counts are those of `firmware_bridge.hand`."""

    exchange_s = 0.0  # from a request to its reply
    # The closure at which the cylindrical grasp meets any object, if objects have a shape of their own.
    meets_at: float | None = None

    def __init__(self) -> None:
        self.abuse: list[str] = []  # commands received that a host must never send
        self.thing: Thing | None = None
        self.crushed = False

    @property
    @abstractmethod
    def positions(self) -> list[int]: ...

    @property
    @abstractmethod
    def powered(self) -> bool:
        """Whether the host drives any motor."""

    @abstractmethod
    def put(self, pose: Sequence[float]) -> None:
        """Stand the joints at these fractions of their ranges."""

    @abstractmethod
    def advance(self, now_s: float) -> None: ...

    @abstractmethod
    def halt(self) -> None:
        """As after `myoedge hand stop`."""

    def handle(self, frame: bytes, now_s: float) -> bytes:
        """The reply, or nothing."""
        raise NotImplementedError("this hand has no port")

    @property
    def forces(self) -> list[float]:
        """Each joint's on the thing, where the strongest grip gives 1."""
        held = self.thing
        return [held.force(k, at) if held else 0.0 for k, at in enumerate(self._exact())]

    @property
    def holding(self) -> bool:
        return self.thing is not None and sum(self.forces) >= self.thing.weight

    def _exact(self) -> Sequence[float]:
        return self.positions

    def _note_crushing(self) -> None:
        if self.thing and max(self.forces) > self.thing.strength:
            self.crushed = True
