"""The Quattrocento's 40-byte command and its stream of 16-bit frames. No I/O."""

import numpy as np

from firmware_bridge.amplifier import Counts
from firmware_bridge.counted import CountedFrames

PORT = 23456
RATES_HZ = (512, 2048, 5120, 10240)
WIDTHS = (120, 216, 312, 408)  # values in a frame: EMG, then 16 auxiliary and 8 accessory
N_EXTRA = 24
COUNTER = -8  # the sample counter's place in a frame
UV_PER_COUNT = 5e6 / 65536 / 150
COMMAND_LENGTH = 40
DETECTIONS = ("monopolar", "differential", "bipolar")
HIGH_PASS_HZ = (0.7, 10, 100, 200)
LOW_PASS_HZ = (130, 500, 900, 4400)


def crc8(data: bytes) -> int:
    """CRC-8/MAXIM."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return crc


def width_for(n_channels: int) -> int:
    """The narrowest frame that holds that many EMG channels."""
    return next(width for width in WIDTHS if n_channels <= width - N_EXTRA)


def command(rate_hz: int, width: int, *, stream: bool, detection: str = DETECTIONS[0]) -> bytes:
    """Start or stop. The band is 100 to 4400 Hz at the top rate, else from 10 Hz."""
    high_hz, low_hz = {512: (10, 130), 2048: (10, 500), 5120: (10, 900), 10240: (100, 4400)}[
        rate_hz
    ]
    first = 0x80
    if stream:
        first |= 0x40 | RATES_HZ.index(rate_hz) << 3 | WIDTHS.index(width) << 1 | 1
    band = HIGH_PASS_HZ.index(high_hz) << 4 | LOW_PASS_HZ.index(low_hz) << 2
    each_input = bytes([0, 0, band | DETECTIONS.index(detection)])
    body = bytes([first, 0, 0]) + each_input * 12
    return body + bytes([crc8(body)])


def encode(counts: Counts, width: int, first_count: int) -> bytes:
    frames = np.zeros((len(counts), width), "<i2")
    shown = min(counts.shape[1], width - N_EXTRA)
    frames[:, :shown] = counts[:, :shown]
    frames.view("<u2")[:, COUNTER] = (first_count + np.arange(len(counts))) % 65536
    return frames.tobytes()


def decoder(width: int) -> CountedFrames:
    return CountedFrames(width, "<i2", COUNTER)
