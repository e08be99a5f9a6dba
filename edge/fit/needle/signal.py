"""A whole intramuscular recording, before it is calibrated or decomposed."""

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.decode.needle.model import MAX_CONTACTS, NeedleModel, check_rate
from edge.fit.gaps import bridge_gaps, runs
from edge.fit.kind import Prepared
from edge.fit.suitability import check_channels, check_scale
from kernels.beam.layout import FINE_RATE_HZ
from kernels.whole import filter_whole

MEDIAN_PER_SIGMA = 0.6745  # the median magnitude of Gaussian noise

LARGEST_UV = 1e15  # a larger value is damage, and counts as missing
QUIET_SPAN, QUIET_LEVELS = 50, 16  # µV or counts, and distinct values: no amplifier clips so early


def bridged(recording: Recording) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """The samples with their gaps bridged, and the gaps as rows of (start, stop) in seconds.

    One contact's own gap becomes flat, which leaves that contact out.
    """
    check_rate(recording.rate_hz, recording.name)
    samples = recording.samples
    if samples.shape[1] > MAX_CONTACTS:
        raise InputError(
            f"{recording.name} has {samples.shape[1]} channels, and one intramuscular electrode has "
            f"at most {MAX_CONTACTS}; pick some, as with --channel 0-{MAX_CONTACTS - 1}"
        )
    if samples.min(initial=0) > -LARGEST_UV and samples.max(initial=0) < LARGEST_UV:
        return samples, np.zeros((0, 2))
    missing = ~((samples > -LARGEST_UV) & (samples < LARGEST_UV))
    samples = samples.copy()
    for column, lost in zip(samples.T, missing.T, strict=True):
        column[:] = 0 if lost.all() else bridge_gaps(column, lost)
    return samples, runs(missing.mean(axis=1) > 0.5) / recording.rate_hz


def contact_troubles(samples: NDArray[np.float32], recording: Recording) -> list[str]:
    """For each contact "flat", "railed" or nothing. Raises if none is sound."""
    troubles = [_trouble(column.copy(), recording.rate_hz) for column in samples.T]
    if not all(troubles):
        return troubles
    if "railed" not in troubles:
        raise InputError(
            f"{recording.name} is flat or too quiet; "
            "check the electrode, its lead and the channel, or raise the gain"
        )
    railed = (samples == samples.min(axis=0)) | (samples == samples.max(axis=0))
    raise InputError(
        f"{recording.name} is clipped at the amplifier's limits "
        f"({railed.mean():.1%} of its samples); lower the gain and record again"
    )


def _trouble(signal: NDArray[np.float32], rate_hz: float) -> str:
    if len(signal) == 0 or signal.min() == signal.max():
        return "flat"
    railed = (signal == signal.min()) | (signal == signal.max())
    tops = np.flatnonzero(railed[1:] & (signal[1:] == signal[:-1]))
    touched_s = len(np.unique(tops // round(0.1 * rate_hz))) * 0.1
    brief_s = max(0.1 * len(signal) / rate_hz, 0.25)  # a brief artefact spoils nothing else
    if touched_s <= brief_s:
        return ""
    # A signal of a few counts sits on its extremes too, but those are no rails.
    quiet = np.ptp(signal) < QUIET_SPAN and len(np.unique(signal)) <= QUIET_LEVELS
    return "flat" if quiet else "railed"


def prepare(recording: Recording, model: NeedleModel) -> Prepared:
    check_channels(recording, model)
    samples, gaps_s = bridged(recording)
    if model.n_channels == 1 or not np.ptp(samples, axis=0).any():  # else the decoder judges each
        contact_troubles(samples, recording)

    def levels(start: NDArray[np.float32], n_parts: int) -> list[float]:
        sizes = np.abs(model.in_sigma(filter_whole(start, recording.rate_hz, model.biquad)))[
            :, model.usable
        ]
        return [
            float(np.median(part)) / MEDIAN_PER_SIGMA for part in np.array_split(sizes, n_parts)
        ]

    check_scale(samples, recording, model, levels)
    return Prepared(samples, recording.rate_hz, gaps_s)


def filtered(recording: Recording, model: NeedleModel) -> tuple[NDArray[np.float32], float]:
    energy = sum(np.sum(unit.template_uv**2, axis=0) for unit in model.units)
    column = recording.samples[:, int(np.argmax(energy))]
    whole = bridge_gaps(column, ~np.isfinite(column))
    return filter_whole(whole, recording.rate_hz, model.biquad), FINE_RATE_HZ
