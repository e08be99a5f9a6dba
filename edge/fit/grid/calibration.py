"""Calibration of one surface grid."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode import rhythm
from edge.decode.grid.model import GridModel, GridUnit
from edge.decode.trust import AMBIGUITY, estimate
from edge.fit import intervals
from edge.fit.grid.known import candidates_from
from edge.fit.grid.pulses import pnr_db
from edge.fit.grid.search import SOME_RHYTHM, search
from edge.fit.grid.signal import usable_grid
from kernels.ckc.signal import BandPass, Samples, correlation, decimation, extended
from kernels.ckc.training import Candidate, whiten

log = logging.getLogger(__name__)

MIN_DURATION_S = 4.0
MAX_DURATION_S = 12  # of a longer recording, the most active stretch is used
TRUSTED_SIL = 0.9  # the field's usual bar
MAINS_LINE_HZ, MAINS_AROUND_HZ = 0.3, 4  # the line's own width, and the band it is compared with
MAINS_PROMINENCE = 5  # times that band's power; muscle alone has no such line
RAILED_SHARE = 0.005  # of samples at a channel's extremes; a free signal has one at each
FAINT, LOUD = 0.05, 5  # times the median channel; neighbours on a grid differ far less
MIN_USABLE_SHARE = 0.5  # beyond that, the median channel is itself a bad one
_SETTLING_S = 0.1
_WAVEFORM_S = 0.015  # on either side


def calibrate_grid(
    recording: Recording,
    spikes: Spikes | None,
    mains_hz: float | None,
    advance: Callable[[float], None],
) -> GridModel:
    if recording.duration_s < MIN_DURATION_S:
        raise InputError(
            f"{recording.name} gives only {recording.duration_s:.2f} s, too short to calibrate a "
            f"grid; give at least {MIN_DURATION_S:g} s of steady contraction, and 10 s if you can"
        )
    raw, start_s = _most_active(usable_grid(recording)[0], recording.rate_hz)
    mains_hz = mains_hz or _find_mains(raw, recording.rate_hz)
    samples, step = np.ascontiguousarray(raw - raw[0]), decimation(recording.rate_hz)
    BandPass(recording.rate_hz, mains_hz, samples.shape[1]).apply(samples)
    rate_hz = recording.rate_hz / step
    samples = np.ascontiguousarray(samples[round(_SETTLING_S * recording.rate_hz) :: step])
    usable = _usable_channels(raw, samples, recording.name)
    samples *= usable
    rows = extended(samples)
    matrix = np.empty((rows.shape[1], rows.shape[1]), np.float32)
    correlation(samples, matrix)
    matrix /= len(rows)
    white, ridge = whiten(samples, matrix)
    if spikes is None:
        found = dict(enumerate(search(white, rate_hz, advance), 1))
        if not any(rhythm.regularity(one.marks / rate_hz) >= SOME_RHYTHM for one in found.values()):
            raise InputError(
                f"no motor unit was found in {recording.name}; record a steady contraction, "
                "and check the grid's contact and its reference electrode"
            )
    else:
        start_s += round(_SETTLING_S * recording.rate_hz) / recording.rate_hz
        found = candidates_from(Spikes(spikes.onset_s - start_s, spikes.unit_id), white, rate_hz)
    units = tuple(_describe(k, one, samples, white, rate_hz) for k, one in found.items())
    rms_uv = float(np.sqrt(np.median(np.mean(samples[:, usable] ** 2, axis=0))))
    model = GridModel(
        units, rate_hz, 1.0, recording.physical, matrix, ridge, usable, mains_hz, rms_uv
    )
    driving = [found[unit_id].marks for unit_id in model.driving_ids]
    advance(1.0)
    return replace(model, drive_hz=intervals.effort_hz(np.concatenate(driving) / rate_hz))


def _most_active(samples: Samples, rate_hz: float) -> tuple[Samples, float]:
    """With the time at which that stretch starts."""
    second = round(rate_hz)
    if len(samples) < (MAX_DURATION_S + 1) * second:
        return samples, 0.0
    starts = range(0, len(samples) - second + 1, second)
    activity = [np.median(np.diff(samples[k : k + second], axis=0).std(axis=0)) for k in starts]
    first = int(
        np.convolve(np.log(np.maximum(activity, 1e-20)), np.ones(MAX_DURATION_S), "valid").argmax()
    )
    return samples[first * second : (first + MAX_DURATION_S) * second], first * second / rate_hz


def _find_mains(samples: Samples, rate_hz: float) -> float:
    """60 Hz if its line stands clearly above both its neighbourhood and the 50 Hz line."""
    spectrum = np.abs(np.fft.rfft(samples - samples.mean(axis=0), axis=0)).mean(axis=1) ** 2
    away = {hz: np.abs(np.fft.rfftfreq(len(samples), 1 / rate_hz) - hz) for hz in (50, 60)}
    line = {
        hz: spectrum[d < MAINS_LINE_HZ].max() / (np.median(spectrum[d < MAINS_AROUND_HZ]) + 1e-30)
        for hz, d in away.items()
    }
    return 60.0 if line[60] > max(line[50], MAINS_PROMINENCE) else 50.0


def _usable_channels(raw: Samples, filtered: Samples, name: str) -> NDArray[np.bool_]:
    """Neither dead, nor clipped, nor much louder or rougher than the others."""
    rms, rough = filtered.std(axis=0), np.diff(filtered, 2, axis=0).std(axis=0)
    alive = np.ptp(raw, axis=0) > 0
    railed = np.mean((raw == raw.min(axis=0)) | (raw == raw.max(axis=0)), axis=0) > RAILED_SHARE
    typical, typical_rough = np.median(rms[alive]), np.median(rough[alive])
    usable = (
        alive
        & ~railed
        & (rms > FAINT * typical)
        & (rms < LOUD * typical)
        & (rough < LOUD * typical_rough)
    )
    if usable.mean() < MIN_USABLE_SHARE:
        raise InputError(
            f"{(~usable).sum()} of the {len(usable)} channels of {name} are flat, clipped or noisy; "
            "check the grid's contact and the gain"
        )
    if not usable.all():
        log.warning(
            "left out as flat, clipped or noisy: channels %s", np.flatnonzero(~usable).tolist()
        )
    return np.asarray(usable)


def _shown_pnr_db(found: Candidate, white: Samples) -> float:
    """The field's, of s·|s|. The search ranks by that of the source itself."""
    source = white @ white[found.marks].mean(axis=0)
    return pnr_db(source * np.abs(source) / source[found.marks].mean() ** 2, found.marks)


def _describe(
    unit_id: int, found: Candidate, samples: Samples, white: Samples, rate_hz: float
) -> GridUnit:
    half, times_s = round(_WAVEFORM_S * rate_hz), found.marks / rate_hz
    around = np.arange(-2 * half, 2 * half + 1)
    average = samples[np.clip(found.marks[:, None] + around, 0, len(samples) - 1)].mean(axis=0)
    middle = np.abs(average[half : 3 * half + 1])
    at, channel = np.unravel_index(middle.argmax(), middle.shape)
    regularity, ambiguity = rhythm.regularity(times_s), AMBIGUITY[found.sil >= TRUSTED_SIL]
    t0_s, beta = intervals.weibull_of(times_s)
    return GridUnit(
        unit_id=unit_id,
        waveform_uv=average[at : at + 2 * half + 1, channel].copy(),
        t0_s=t0_s,
        beta=beta,
        rate_hz=rhythm.rate_hz(times_s),
        regularity=regularity,
        trusted=estimate(ambiguity, regularity).trusted,
        ambiguity=ambiguity,
        isi_cov=intervals.isi_cov(times_s),
        background=False,
        vector_uv=extended(samples)[found.marks].mean(axis=0),
        peak_delay_s=(int(at) - half) / rate_hz,
        spike_height=found.spike_height,
        noise_height=found.noise_height,
        sil=found.sil,
        pnr_db=_shown_pnr_db(found, white),
        energy=float(np.sum(average**2) / np.sum(samples**2) * len(samples) / rate_hz),
    )
