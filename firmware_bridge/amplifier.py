"""What every amplifier link offers."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

FIRST_SAMPLE_S = 3.0  # an Arduino reboots when its port is opened

Counts = NDArray[np.int16]  # (samples, channels), with zero at mid-scale


class Amplifier(Protocol):
    """An open link. Its methods raise LinkError once the device has gone."""

    @property
    def damaged(self) -> int:
        """Frames lost or corrupted since the link was opened."""

    @property
    def skipped(self) -> int:
        """Of those, the frames that the device's own counter shows to be missing."""

    @property
    def gaps(self) -> Sequence[tuple[int, int]] | None:
        """Each row of the last read before which frames were skipped, and how many.

        None for a device without a counter.
        """

    def read(self, timeout_s: float) -> Counts:
        """The samples that have arrived, as soon as any have."""

    def discard(self) -> None:
        """Drop what is waiting: after a pause it is stale."""

    def close(self) -> None: ...
