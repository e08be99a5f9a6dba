"""An amplifier's counts as a recording, for a fitting or a file."""

from collections.abc import Sequence

import numpy as np

from edge.base.recording import Recording
from edge.config.amplifiers.section import AmplifierConfig
from firmware_bridge.amplifier import Counts


def as_recording(config: AmplifierConfig, columns: Sequence[int], counts: Counts) -> Recording:
    return Recording(
        counts * np.float32(config.microvolts_per_count),
        config.rate_hz,
        tuple(f"EMG {column}" for column in columns),
        "the amplifier's signal",
        physical=not config.counts_of,
        counts_of=config.counts_of,
    )
