"""Fitting the map of functions to prompts, which a wearer follows late and inexactly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation

from edge.base.errors import InputError
from edge.base.prompts import Prompt, function_names, levels_at
from edge.base.recording import Recording
from edge.decode.function_map import LEVELS, ONSET_QUANTILE, Floats, FunctionMap, effort_of
from edge.decode.model import AnyModel
from edge.decode.streaming import open_decoder
from edge.effort.amplitudes import AMPLITUDE_S, Envelopes
from edge.effort.reader import ROWS_HZ, row_size
from edge.fit.gaps import clear_of
from edge.fit.kinds import fitter_of
from edge.fit.rates import UnitRates

Rows = NDArray[np.bool_]

JUMP = 0.2  # of level, from one row to the next
EARLY_S, LATE_S = 0.2, 1.0  # around a jump, the wearer may be doing either
USUAL_LAG_S = 0.1  # the estimate's own, if no jump tells the wearer's
LEAST_S = 0.5  # of each function near its top, and of rest
NEAR_TOP = 0.9  # of a function's highest level
UNIT_RIDGE = 0.02  # on rates in multiples of each unit's own
AMPLITUDE_RIDGE = 0.1  # on amplitudes over their rms; less fits this sitting, and not the next
STRAIGHTNESS = 0.003  # of all rows: the pull of the knots to a line, which decides without a ramp
LEAST_RISE = 0.1  # between two knots, of a straight line's
FOLDS = 4
THRESHOLD_STEP = 0.02  # of level
MOST_DOUBT = 0.2  # of level, between thresholds that fit alike, as all do without a ramp
FOLLOWING = 0.45  # the least correlation of some function, or of all together, with the prompts


@dataclass(frozen=True)
class MapSettings:
    """What a comparison may tune."""

    amplitude_s: float = AMPLITUDE_S
    amplitude_ridge: float = AMPLITUDE_RIDGE


def fit_functions(
    models: Sequence[AnyModel],
    recordings: Sequence[Recording],
    prompts: Sequence[Prompt],
    settings: MapSettings | None = None,
) -> list[AnyModel]:
    """Each site's model with its part of one map. The recordings are simultaneous."""
    settings, names = settings or MapSettings(), function_names(prompts)
    sites = [
        _inputs(model, recording, settings)
        for model, recording in zip(models, recordings, strict=True)
    ]
    inputs = np.hstack(sites)
    times_s = (np.arange(len(inputs)) + 1) / ROWS_HZ
    if models[0].has_units:
        scale = np.array([max(unit.rate_hz, 1) for model in models for unit in model.units])
        ridge = UNIT_RIDGE / len(names)
    else:
        scale = np.sqrt(np.nanmean(inputs**2, axis=0)) + 1e-20
        ridge = settings.amplitude_ridge / len(names)
    scaled, heard = inputs / scale, np.isfinite(inputs).all(axis=1)
    levels = levels_at(prompts, times_s - USUAL_LAG_S)
    sure = _sure(levels, prompts) & heard
    _check_enough(levels[sure], names, models[0].has_units)
    lag_s = _lag_s(
        _RidgeFit(scaled[sure], levels[sure], ridge), scaled, prompts, times_s, heard & ~sure
    )
    sure &= np.isfinite((levels := levels_at(prompts, times_s - lag_s))[:, 0])
    _check_enough(levels[sure], names, models[0].has_units)
    fit = _RidgeFit(scaled[sure], levels[sure], ridge)
    r2, crosstalk = _judged(
        _held_out(scaled[sure], levels[sure], ridge), levels[sure], recordings[0].name
    )
    weights, usual, result, first = fit.weights / scale[:, None], fit.usual * scale[:, None], [], 0
    for model, site in zip(models, sites, strict=True):
        own = slice(first, first := first + site.shape[1])
        numbers = np.array([unit.unit_id for unit in model.units] or range(site.shape[1]))
        total, offset = np.sum(weights[own] * usual[own], axis=0), fit.rest[own] @ fit.weights[own]
        functions = FunctionMap(
            names,
            numbers,
            weights[own],
            usual[own],
            _onsets(site[sure], usual[own]),
            np.tile(_thresholds(site[sure], levels[sure], usual[own]) * model.has_units, (2, 1)),
            usual[own].argmax(axis=1),
            total,
            offset,
            fit.knots,
            r2,
            crosstalk,
        )
        result.append(replace(model, functions=functions))
    return result


def _inputs(model: AnyModel, recording: Recording, settings: MapSettings) -> Floats:
    """A row for each 10 ms, of rates in Hz or amplitudes in µV. NaN in a gap."""
    signal, rows, at = fitter_of(model).prepare(recording, model), [], 0
    decoder = open_decoder(model, signal.rate_hz, backend="cpu")
    rates, envelopes = UnitRates(model.units), Envelopes(0, settings.amplitude_s)
    tonic = {unit.unit_id for unit in model.units if unit.tonic}
    for row in range(int(recording.duration_s * ROWS_HZ) - 1):
        found = decoder.push(signal.samples[at : (at := at + row_size(row, signal.rate_hz))])
        values = (
            rates.advance((u for u in found.unit_id.tolist() if u not in tonic), 1 / ROWS_HZ)
            if model.has_units
            else envelopes.advance(decoder, 1 / ROWS_HZ)
        )
        rows.append(None if values is None else values.copy())
    if not rows or rows[-1] is None:
        raise InputError(f"{recording.name} is too short for its prompts; give the whole recording")
    result = np.array([rows[-1] * np.nan if row is None else row for row in rows])
    result[~clear_of(signal.gaps_s + np.array([0, EARLY_S]), np.arange(len(rows)) / ROWS_HZ)] = (
        np.nan
    )
    return result


def _onsets(inputs: Floats, usual: Floats) -> Floats:
    function, onsets = usual.argmax(axis=1), np.ones(len(usual))
    for k in np.unique(function):
        pooled = inputs[:, function == k].sum(axis=1) / max(usual[function == k, k].sum(), 1e-9)
        for row in np.flatnonzero(function == k):
            if (firing := (inputs[:, row] > usual[row, k] / 2) & (pooled > 0)).any():
                onsets[row] = np.quantile(pooled[firing], ONSET_QUANTILE)
    return onsets


def _thresholds(rates_hz: Floats, levels: Floats, usual: Floats) -> Floats:
    """The level that best parts each unit's firing from its silence, while its function is alone."""
    thresholds, tried = np.zeros(len(usual)), np.arange(1, 1.1 / THRESHOLD_STEP) * THRESHOLD_STEP
    for row, function in enumerate(usual.argmax(axis=1)):
        alone = levels.sum(axis=1) == levels[:, function]
        due = levels[alone, function] > tried[:, None]
        errors = np.sum(due != (rates_hz[alone, row] > 0), axis=1)
        best = tried[errors == errors.min()]
        if best[-1] - best[0] < MOST_DOUBT:
            thresholds[row] = best.mean()
    return thresholds


def _sure(levels: Floats, prompts: Sequence[Prompt]) -> Rows:
    """The prompted rows, less those around a jump. Short prompts lose only their first half."""
    jumps = np.abs(np.diff(np.nan_to_num(levels, nan=-1), axis=0, prepend=0)).max(axis=1) > JUMP
    late_s = min(LATE_S, float(np.median([prompt.duration_s for prompt in prompts])) / 2)
    reach = np.arange(-round(LATE_S * ROWS_HZ), round(LATE_S * ROWS_HZ) + 1) / ROWS_HZ
    near = binary_dilation(
        jumps, (reach >= -min(EARLY_S, late_s / 4)) & (reach <= late_s - USUAL_LAG_S)
    )
    return np.asarray(np.isfinite(levels[:, 0]) & ~near)


def _check_enough(levels: Floats, names: Sequence[str], has_units: bool) -> None:
    """Units are silent at rest, but an amplitude's rest must be measured."""
    tops = levels.max(axis=0, initial=0)
    counts = dict(zip(names, np.sum((levels >= tops / 2) & (levels > 0), axis=0), strict=True))
    if not has_units:
        counts["rest"] = np.sum(~levels.any(axis=1))
    for name, n in counts.items():
        if n < LEAST_S * ROWS_HZ:
            raise InputError(
                f"the prompts give too little of {name} inside the recording; "
                "prompt it for 2 s or more, with times in seconds from the recording's start"
            )


class _RidgeFit:
    """Ridge regression through the rest, and then a rising curve from its result to the level."""

    def __init__(self, inputs: Floats, levels: Floats, ridge: float) -> None:
        resting = ~levels.any(axis=1)
        self.rest = (
            np.median(inputs[resting], axis=0) if resting.any() else np.zeros(inputs.shape[1])
        )
        beyond, n = inputs - self.rest, len(inputs)
        self.weights = np.linalg.solve(
            beyond.T @ beyond / n + ridge * np.eye(len(self.rest)), beyond.T @ levels / n
        )
        near_top = levels * (levels >= NEAR_TOP * levels.max(axis=0))
        held = np.all(near_top == levels, axis=1)
        self.usual = np.linalg.lstsq(levels[held], beyond[held], rcond=None)[0].T
        pairs = zip((beyond @ self.weights).T, levels.T, strict=True)
        self.knots = np.transpose([_knots(total, own) for total, own in pairs])

    def efforts(self, inputs: Floats) -> Floats:
        pairs = zip(((inputs - self.rest) @ self.weights).T, self.knots.T.tolist(), strict=True)
        return np.transpose(
            [[effort_of(value, knots) for value in total] for total, knots in pairs]
        )


def _knots(totals: Floats, levels: Floats) -> Floats:
    """The sum at each of LEVELS, by least squares. It is 0 at rest, whatever other functions add."""
    slope = max(float(totals @ levels) / max(float(levels @ levels), 1e-9), 1e-3)
    basis = np.transpose([np.interp(levels, LEVELS, corner) for corner in np.eye(len(LEVELS))[1:]])
    basis[:, -1] = np.maximum(basis[:, -1], levels * (levels > 1))
    pull = STRAIGHTNESS * len(levels)
    knots = np.linalg.solve(
        basis.T @ basis + pull * np.eye(basis.shape[1]),
        basis.T @ totals + pull * slope * LEVELS[1:],
    )
    least = LEAST_RISE * slope * LEVELS
    return np.asarray(np.maximum.accumulate(np.append(0, knots) - least) + least)


def _lag_s(
    fit: _RidgeFit, inputs: Floats, prompts: Sequence[Prompt], times_s: Floats, near_jumps: Rows
) -> float:
    """How late the efforts follow the jumps. A ramp cannot tell: late looks like curved there."""
    if not near_jumps.any():
        return USUAL_LAG_S
    efforts, lags_s = fit.efforts(inputs[near_jumps]), np.arange(USUAL_LAG_S, LATE_S, 0.02)
    errors = [
        np.nansum((efforts - levels_at(prompts, times_s[near_jumps] - s)) ** 2) for s in lags_s
    ]
    return float(lags_s[np.argmin(errors)]) if np.ptp(errors) > 1 else USUAL_LAG_S


def _held_out(inputs: Floats, levels: Floats, ridge: float) -> Floats:
    """The efforts of every second, by a fit to other seconds."""
    folds, efforts = np.arange(len(inputs)) // ROWS_HZ % FOLDS, np.zeros_like(levels)
    for fold in np.unique(folds) if folds.any() else ():
        own = folds == fold
        efforts[own] = _RidgeFit(inputs[~own], levels[~own], ridge).efforts(inputs[own]).clip(0, 3)
    return efforts


def _judged(efforts: Floats, levels: Floats, name: str) -> tuple[Floats, Floats]:
    """R², and what each function shows of each prompt."""
    shown, asked = (part.sum(axis=1) - part.sum(axis=1).mean() for part in (efforts, levels))
    r2 = 1 - np.mean((efforts - levels) ** 2, axis=0) / levels.var(axis=0).clip(1e-9)
    if r2.max() < FOLLOWING**2 and shown @ asked <= FOLLOWING * np.linalg.norm(
        shown
    ) * np.linalg.norm(asked):
        raise InputError(
            f"nothing in {name} follows the prompts; "
            "check that they belong to this recording, and check the electrodes"
        )
    return r2.clip(0), np.linalg.lstsq(levels, efforts, rcond=None)[0].clip(0)
