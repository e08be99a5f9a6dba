"""The wearable amplifiers' commands, and their big-endian frames that end in a counter. No I/O."""

from dataclasses import dataclass

import numpy as np

from firmware_bridge.amplifier import Counts
from firmware_bridge.counted import CountedFrames

UV_PER_COUNT = 4.8e6 / 2**24
_SIZES, _RATES_HZ = (8, 16, 32, 64), (500, 1000, 2000)


@dataclass(frozen=True)
class Wearable:
    port: int  # on which the host listens
    sizes: tuple[int, ...]  # the numbers of EMG channels that it can send
    rates_hz: tuple[int, ...]
    n_extra: int  # words after the EMG
    command_length: int

    def size_for(self, n_channels: int) -> int:
        return next(size for size in self.sizes if size >= n_channels)

    def command(self, rate_hz: int, size: int, *, stream: bool) -> bytes:
        """Monopolar EMG at 16 bits, with the high-pass on and the gain that all sources agree on."""
        if self.command_length == 1:
            return bytes([0x08 | stream])
        word = _RATES_HZ.index(rate_hz) << 13 | _SIZES.index(size) << 11 | 0x40 | stream
        return word.to_bytes(2, "big")

    def settings(self, command: bytes) -> tuple[int, int]:
        """The rate and the size that a command asks for."""
        if self.command_length == 1:
            return self.rates_hz[0], self.sizes[0]
        return 500 << (command[0] >> 5 & 3), _SIZES[command[0] >> 3 & 3]

    def decoder(self, size: int) -> CountedFrames:
        return CountedFrames(size + self.n_extra, ">i2", -1)

    def encode(self, counts: Counts, size: int, first_count: int) -> bytes:
        frames = np.zeros((len(counts), size + self.n_extra), ">i2")
        frames[:, : min(counts.shape[1], size)] = counts[:, :size]
        frames.view(">u2")[:, -1] = (first_count + np.arange(len(counts))) % 65536
        return frames.tobytes()


WEARABLES = {
    "sessantaquattro": Wearable(45454, _SIZES, _RATES_HZ, 4, 2),
    "sessantaquattro+": Wearable(45454, _SIZES, _RATES_HZ, 8, 2),
    "muovi": Wearable(54321, (32,), (2000,), 6, 1),
    "muovi+": Wearable(54321, (64,), (2000,), 6, 1),
}
