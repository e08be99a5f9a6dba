"""Joints with no motors."""

from collections.abc import Sequence

from firmware_bridge.hand import FULL_LIMIT, N_JOINTS, RANGES
from firmware_bridge.hand_model import HandModel


class DrawnJoints(HandModel):
    """They are at their setpoints at once. Only a rig puts a `thing` in their way."""

    def __init__(self, now_s: float) -> None:
        super().__init__()
        self._positions, self._powered = [0] * N_JOINTS, False

    @property
    def positions(self) -> list[int]:
        return self._positions

    @property
    def powered(self) -> bool:
        return self._powered

    def put(self, pose: Sequence[float]) -> None:
        self._positions = [round(at * top) for at, top in zip(pose, RANGES, strict=True)]

    def command(self, setpoints: Sequence[int], limits: Sequence[int]) -> None:
        self._positions, self._powered = [*setpoints], True
        for joint, limit in enumerate(limits):
            if self.thing:
                furthest = int(self.thing.furthest(joint, limit / FULL_LIMIT))
                self._positions[joint] = min(setpoints[joint], furthest)
        self._note_crushing()

    def advance(self, now_s: float) -> None:
        """Time changes nothing."""

    def halt(self) -> None:
        self._powered = False


FIRMWARE = DrawnJoints
