"""The bands, the levels and the background of a recording. The map of functions is fitted later."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.decode.amplitude.decoder import BandFilters
from edge.decode.amplitude.model import MAX_CHANNELS, QUALITY_BANDS, TOP_SHARE, AmplitudeModel
from edge.decode.choices import MAX_RATE_HZ
from edge.fit.gaps import bridge_gaps, runs
from kernels import quality

MIN_RATE_HZ = 200
LOWEST_HZ, HIGHEST_HZ = 20, 4000  # below is motion; a slow signal starts lower
ALLOWANCES = (1, 4, 16)  # times the density at rest, tried as the background
BLANKED_SHARE = 0.03  # of the fitting's own blocks, which the quality check may blank
FAULTY_SHARE = 0.001  # and may take for a fault
_JUDGED_S, _BLOCK_S = 120, 0.01


def usable_samples(recording: Recording) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """The samples with their gaps bridged, and the gaps in seconds."""
    samples, name = recording.samples, recording.name
    if not MIN_RATE_HZ * 0.99 <= recording.rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{name} is sampled at {recording.rate_hz:g} Hz, and amplitudes need {MIN_RATE_HZ} Hz "
            "to 1 MHz; record faster, or correct a wrong rate with --rate"
        )
    if samples.shape[1] > MAX_CHANNELS:
        raise InputError(f"{name} has over {MAX_CHANNELS} channels; pick some with --channel")
    missing = ~((samples > -1e15) & (samples < 1e15))
    if missing.any():
        columns = zip(samples.T, missing.T, strict=True)
        samples = np.stack(
            [bridge_gaps(x, lost) if not lost.all() else np.zeros_like(x) for x, lost in columns], 1
        )
    if not np.ptp(samples, axis=0).any():
        raise InputError(f"{name} is flat; check the electrodes, their leads and the channels")
    return samples, runs(missing.mean(axis=1) > 0.5) / recording.rate_hz


def calibrate_amplitudes(recording: Recording, resting: NDArray[np.bool_]) -> AmplitudeModel:
    rate_hz, n = recording.rate_hz, round(_JUDGED_S * recording.rate_hz)
    whole = usable_samples(recording)[0]
    usable, samples, resting = np.ptp(whole, axis=0) > 0, whole[:n], resting[:n]
    low_hz, high_hz = min(LOWEST_HZ, rate_hz / 20), min(HIGHEST_HZ, TOP_SHARE * rate_hz)
    edges_hz = np.geomspace(low_hz, high_hz, round(np.log2(high_hz / low_hz)) + 1)
    filters, power = BandFilters(edges_hz, rate_hz, int(usable.sum())), []
    for part in np.array_split(samples[:, usable], -(-len(samples) // round(rate_hz / 4))):
        power.append(np.mean(filters.apply(part) ** 2))
    rest_uv, effort_uv = np.sqrt(np.quantile(power, [0.05, 0.8])).clip(1e-15).tolist()
    place, density, noise_only = _quality_bands(samples, rate_hz, resting, usable)
    return AmplitudeModel(
        (),
        rate_hz,
        1.0,
        recording.physical,
        edges_hz,
        usable,
        density,
        place,
        effort_uv,
        rest_uv,
        noise_only,
    )


def _quality_bands(
    samples: NDArray[np.float32],
    rate_hz: float,
    resting: NDArray[np.bool_],
    usable: NDArray[np.bool_],
) -> tuple[int, NDArray[np.float64], bool]:
    """The strictest bands that pass this signal, its background, and `noise_only`."""
    quiet = samples[resting] if resting.sum() > rate_hz / 2 else samples
    hz, spectrum = signal.welch(
        quiet, rate_hz, nperseg=round(rate_hz / 20), average="median", axis=0
    )
    blocks = np.array_split(np.ascontiguousarray(samples), round(len(samples) / rate_hz / _BLOCK_S))
    lesser = []
    for allowance in ALLOWANCES:
        for place, bands in enumerate(QUALITY_BANDS):
            if bands.edge_hz > TOP_SHARE * rate_hz:
                continue
            density = (
                allowance * usable * spectrum[np.abs(hz / bands.edge_hz - 1) < 0.2].mean(axis=0)
            )
            check = quality.SignalQuality(rate_hz, bands, density.astype(float))
            verdicts = np.array([check.push(block) for block in blocks])[round(0.5 / _BLOCK_S) :]
            faulty = np.mean(verdicts & (quality.NOISE | quality.BUZZ) > 0)
            if faulty <= FAULTY_SHARE and np.mean(verdicts & quality.BLANK > 0) <= BLANKED_SHARE:
                return place, density.astype(float), False
            if np.mean(verdicts & quality.NOISE > 0) <= FAULTY_SHARE:
                lesser.append((place, density.astype(float), True))
    return lesser[0] if lesser else (len(QUALITY_BANDS) - 1, np.zeros(len(usable)), True)
