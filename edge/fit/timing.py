"""Whether the prompts say when the muscle was active. A fit to wrong ones moves the hand at rest."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from edge.base.errors import InputError
from edge.base.prompts import REST, Prompt, function_names, levels_at
from edge.base.recording import Recording

Floats = NDArray[np.float64]

STEP_S = 0.1
EARLY_STEPS, LATE_STEPS = 3, 10  # by which a wearer may follow a prompt; a measured force lags
USUAL_LATE_S = 0.2
QUIET_QUANTILE, LOUD_QUANTILE = 0.03, 0.9
LEAST_RANGE = 0.4  # nepers between those two; with less, the signal shows no rest to judge by
QUIET, LOUD = 0.15, 0.5  # shares of that range
PLAIN_LEVEL = 0.4  # a prompt this strong cannot be answered with silence
MOST_WRONG = 0.4  # of the quiet signal, or of the prompted rest
FITS = 0.6  # the correlation of loudness with the prompts, for a shift to be named
BETTER = 0.25  # by so much than any shift that a wearer could cause, to refuse for that alone


def loudness(recordings: Sequence[Recording]) -> Floats:
    """For each STEP_S, the mean of the busier half of the channels, in nepers over their own quiet."""
    columns = []
    for one in recordings:
        size, n = round(STEP_S * one.rate_hz), int(recordings[0].duration_s / STEP_S)
        starts = np.minimum(np.arange(n) * STEP_S * one.rate_hz, len(one.samples) - size).astype(
            int
        )
        steps = (_slope(one.samples[at : at + size], one.rate_hz) for at in starts)
        columns.append(np.reshape(list(steps), (n, -1)))
    levels = np.nan_to_num(np.hstack(columns), posinf=0)
    with np.errstate(divide="ignore"):
        heard = np.ma.masked_invalid(np.log(levels))  # a gap, or a flat channel, is as usual
    nepers = median_filter(heard.filled(np.ma.median(heard, axis=0).filled(0)), (3, 1))
    nepers = np.sort(nepers - np.quantile(nepers, QUIET_QUANTILE, axis=0), axis=1)
    return np.asarray(nepers[:, nepers.shape[1] // 2 :].mean(axis=1))


def _slope(samples: NDArray[np.float32], rate_hz: float) -> Floats:
    """The rms of the change from one millisecond to the next, which leaves out drift and hiss."""
    n = max(round(rate_hz / 1000), 1)
    means = samples[: len(samples) // n * n].reshape(-1, n, samples.shape[1]).mean(1, dtype=float)
    return np.asarray(np.diff(means, axis=0).std(axis=0))


def check_timing(recordings: Sequence[Recording], prompts: Sequence[Prompt]) -> None:
    if recordings[0].duration_s < 2 * LATE_STEPS * STEP_S:
        return
    heard = loudness(recordings)
    quiet, loud = np.quantile(heard, [QUIET_QUANTILE, LOUD_QUANTILE])
    if loud - quiet < LEAST_RANGE:
        return
    heard = (heard - quiet) / (loud - quiet)
    shift_s, gain = _best_shift(heard, prompts)
    cause = _contradiction(heard, prompts, 0.0) or "the muscle is active at other times" * (
        gain > BETTER
    )
    if cause:
        remedy = "check that no two are swapped, and that they belong to this recording"
        if all(prompt.name != REST for prompt in prompts):
            remedy = f"name the resting ones {REST}, and {remedy}"
        if shift_s and not _contradiction(heard, prompts, shift_s):
            change = f"add {shift_s:.1f} s to" if shift_s > 0 else f"take {-shift_s:.1f} s off"
            remedy = (
                f"unless two are swapped, {change} their onsets, which start at the first sample"
            )
        raise InputError(f"the prompts do not match {recordings[0].name}: {cause}; {remedy}")


def _contradiction(heard: Floats, prompts: Sequence[Prompt], shift_s: float) -> str:
    levels = levels_at(prompts, (np.arange(len(heard)) + 0.5) * STEP_S - shift_s)
    total = levels.sum(axis=1)
    if np.isnan(total).all():
        return "they all lie outside it"
    around = {"size": EARLY_STEPS + LATE_STEPS + 1, "origin": (LATE_STEPS - EARLY_STEPS) // 2}
    asked = minimum_filter1d(np.nan_to_num(total), **around) > PLAIN_LEVEL
    resting = maximum_filter1d(np.nan_to_num(total, nan=1), **around) == 0
    silent = asked & (heard < QUIET)
    if silent.sum() > max(
        MOST_WRONG * np.sum(np.isfinite(total) & (heard < QUIET)), LATE_STEPS / 2
    ):
        name = function_names(prompts)[int(levels[silent].sum(axis=0).argmax())]
        return f"the muscle rests while they ask for {name}"
    if np.sum(resting & (heard > LOUD)) > max(MOST_WRONG * resting.sum(), LATE_STEPS / 2):
        return "the muscle is active while they ask for rest"
    return ""


def _best_shift(heard: Floats, prompts: Sequence[Prompt]) -> tuple[float, float]:
    """What to add to the onsets, and what that gains. Of shifts that fit alike, the smallest."""
    first_s = min(prompt.onset_s for prompt in prompts)
    n = min(round((max(prompt.stop_s for prompt in prompts) - first_s) / STEP_S), 4 * len(heard))
    total = levels_at(prompts, first_s + (np.arange(n) + 0.5) * STEP_S).sum(axis=1)
    asked = np.sqrt(total.clip(0, 1))  # loudness rises most at the first units
    asked, heard = np.nan_to_num(asked - np.nanmean(asked)), heard - heard.mean()
    power = max(float(asked @ asked), 1e-9) * float(heard @ heard)
    from scipy import signal  # slow to import, and a calibration without prompts needs none

    fits = signal.correlate(heard, asked) / np.sqrt(power)
    shifts_s = signal.correlation_lags(len(heard), n) * STEP_S - first_s - USUAL_LATE_S
    peaks = signal.find_peaks(fits, max(FITS, 0.95 * fits.max()))[0]
    if not len(peaks):
        return 0.0, 0.0
    as_given = fits[np.abs(shifts_s) <= LATE_STEPS * STEP_S].max(initial=0)
    return float(min(shifts_s[peaks], key=abs)), float(fits.max() - as_given)
