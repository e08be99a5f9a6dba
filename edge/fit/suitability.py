"""Whether a whole recording fits a model."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.decode.model import AnyModel

SCALE_TOLERANCE = 1.6  # effort alone changes the background by less, and a wrong gain by more
_COMPARED_S = 60
_FRAMES_HZ = 4  # as calibration measures the background


def check_channels(recording: Recording, model: AnyModel) -> None:
    if (n_channels := len(recording.channel_names)) != model.n_channels:
        raise InputError(
            f"{recording.name} has {n_channels} channels, and the model has {model.n_channels}; "
            "pick the same ones with --channel, or calibrate on this recording"
        )


def check_scale(
    samples: NDArray[np.float32],
    recording: Recording,
    model: AnyModel,
    levels: Callable[[NDArray[np.float32], int], list[float]],
) -> None:
    """Without a physical unit on both sides, only the signal's own size can show that they fit.

    `levels(samples, n)` gives the size of each of n parts, where the model's is 1.
    """
    if recording.physical and model.physical:
        return
    start, second = samples[: round(_COMPARED_S * recording.rate_hz)], round(recording.rate_hz)
    ratio = float(np.quantile(levels(start, max(round(len(start) / second), 1)), 0.8))
    if ratio <= 1 / SCALE_TOLERANCE:  # that may be rest, and the model is of a contraction
        frames = levels(samples, max(_FRAMES_HZ * len(samples) // second, 1))
        ratio = min(float(np.mean(sorted(frames)[-_FRAMES_HZ:])), 1.0)
    if not 1 / SCALE_TOLERANCE < ratio < SCALE_TOLERANCE:
        unitless = "the model" if recording.physical else recording.name
        raise InputError(
            f"{unitless} has no physical unit, and the signal is {ratio:.3g} times the model's scale; "
            "give the recording's unit with --unit, or calibrate on this recording"
        )
