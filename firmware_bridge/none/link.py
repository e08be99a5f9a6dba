"""The link to no hand, which never fails."""

from collections.abc import Sequence

from firmware_bridge.hand import Hand, HandOptions, Positions
from firmware_bridge.none.firmware import DrawnJoints


class NoHand(Hand):
    def __init__(self, joints: DrawnJoints | str, options: HandOptions) -> None:
        self.firmware = DrawnJoints(0.0) if isinstance(joints, str) else joints

    def close(self) -> None:
        """It has no port."""

    def identify(self, tries: int = 1) -> str:
        return "there is none, and the page draws what one would do"

    def positions(self, tries: int = 1) -> Positions:
        return tuple(self.firmware.positions)

    def drive(self, setpoints: Sequence[int], limits: Sequence[int], tries: int = 1) -> Positions:
        self._last = (setpoints, limits)
        self.firmware.command(setpoints, limits)
        return self.positions()

    def stop(self) -> Positions:
        self.firmware.halt()
        return self.positions()

    def stop_surely(self) -> None:
        self.stop()


HAND = NoHand
