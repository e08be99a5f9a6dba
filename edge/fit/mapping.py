"""Fitting the map of functions to prompts, which a wearer follows late and inexactly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation

from edge.base.errors import InputError
from edge.base.prompts import Prompt, function_names, levels_at
from edge.base.recording import Recording
from edge.decode.function_map import ONSET_QUANTILE, Floats, FunctionMap
from edge.decode.model import AnyModel
from edge.decode.streaming import open_decoder
from edge.effort.amplitudes import AMPLITUDE_S, Envelopes
from edge.effort.reader import ROWS_HZ, row_size
from edge.fit.amplitude.mapping import AmplitudeFit
from edge.fit.gaps import clear_of
from edge.fit.kinds import fitter_of
from edge.fit.rates import UnitRates
from edge.fit.regression import LATE_S, USUAL_LAG_S, RidgeFit, best_lag_s
from edge.fit.validation import Rows, folds, judge

JUMP = 0.2  # of level, from one row to the next
EARLY_S = 0.2  # from then before a jump until LATE_S after it, the wearer may be doing either
LEAST_S = 0.5  # of each function near its top, and of rest
UNIT_RIDGE = 0.02  # on rates in multiples of each unit's own
AMPLITUDE_RIDGE = 0.1  # on amplitudes over their rms; less fits this sitting, and not the next
THRESHOLD_STEP = 0.02  # of level
MOST_DOUBT = 0.2  # of level, between thresholds that fit alike, as all do without a ramp


@dataclass(frozen=True)
class MapSettings:
    """For amplitudes. A comparison may tune the first two."""

    amplitude_s: float = AMPLITUDE_S
    amplitude_ridge: float = AMPLITUDE_RIDGE
    simultaneous: bool = False  # whatever the fitting shows


def fit_functions(
    models: Sequence[AnyModel],
    recordings: Sequence[Recording],
    prompts: Sequence[Prompt],
    settings: MapSettings | None = None,
) -> list[AnyModel]:
    """Each site's model with its part of one map. The recordings are simultaneous.

    Models of amplitudes that have patterns already are refitted from those.
    """
    settings, names = settings or MapSettings(), function_names(prompts)
    sites = [_inputs(m, one, settings) for m, one in zip(models, recordings, strict=True)]
    inputs, has_units = np.concatenate(sites, axis=-1), models[0].has_units
    if has_units:
        scale = np.array([max(unit.rate_hz, 1) for model in models for unit in model.units])
        scaled, ridge = inputs / scale, UNIT_RIDGE / len(names)
    else:
        scale = np.sqrt(np.nanmean(inputs[:, 0] ** 2, axis=0)) + 1e-20
        scaled, ridge = inputs[:, 0] / scale, settings.amplitude_ridge / len(names)
    sure, levels = _aligned(scaled, prompts, ridge, has_units)
    if not has_units:
        fit = AmplitudeFit(models, names, scale, ridge, settings.amplitude_s)
        maps = fit.maps(inputs[sure], levels, settings.simultaneous, recordings[0].name)
    else:
        rates_hz = [site[sure] for site in sites]
        maps = _unit_maps(models, rates_hz, levels, names, scale, recordings[0].name)
    return [replace(model, functions=own) for model, own in zip(models, maps, strict=True)]


def _aligned(
    scaled: Floats, prompts: Sequence[Prompt], ridge: float, has_units: bool
) -> tuple[Rows, Floats]:
    """The rows to fit, and their levels as late as the wearer made them."""
    names, times_s = function_names(prompts), (np.arange(len(scaled)) + 1) / ROWS_HZ
    levels, heard = levels_at(prompts, times_s - USUAL_LAG_S), np.isfinite(scaled).all(axis=1)
    sure = _sure(levels, prompts) & heard
    _check_enough(levels[sure], names, has_units)
    # With a bent curve, only the jumps can tell: on a ramp, late looks like curved.
    rows = heard & ~sure if has_units else heard
    efforts = RidgeFit(scaled[sure], levels[sure], ridge, bent=has_units).efforts(scaled[rows])
    lag_s = best_lag_s(efforts, prompts, times_s[rows])
    # Amplitudes are fitted to the wearer's lag alone, so that the fit is charged for its own.
    levels = levels_at(prompts, times_s - (lag_s if has_units else lag_s - USUAL_LAG_S))
    sure &= np.isfinite(levels[:, 0])
    _check_enough(levels[sure], names, has_units)
    return sure, levels[sure]


def _unit_maps(
    models: Sequence[AnyModel],
    rates_hz: Sequence[Floats],
    levels: Floats,
    names: tuple[str, ...],
    scale: Floats,
    source: str,
) -> list[FunctionMap]:
    scaled, ridge, held_out = np.hstack(rates_hz) / scale, UNIT_RIDGE / len(names), 0 * levels
    for own in folds(len(levels)):
        fit = RidgeFit(scaled[~own], levels[~own], ridge, bent=True)
        held_out[own] = fit.efforts(scaled[own]).clip(0, 3)
    scores, fit = judge(held_out, levels, source), RidgeFit(scaled, levels, ridge, bent=True)
    weights, usual, maps, first = fit.weights / scale[:, None], fit.usual * scale[:, None], [], 0
    for model, site in zip(models, rates_hz, strict=True):
        part = slice(first, first := first + site.shape[1])
        maps.append(
            FunctionMap(
                names,
                np.array([unit.unit_id for unit in model.units]),
                weights[part],
                usual[part],
                _onsets(site, usual[part]),
                np.tile(_thresholds(site, levels, usual[part]), (2, 1)),
                usual[part].argmax(axis=1),
                np.sum(weights[part] * usual[part], axis=0),
                fit.rest[part] @ fit.weights[part],
                fit.knots,
                **vars(scores),
            )
        )
    return maps


def _inputs(model: AnyModel, recording: Recording, settings: MapSettings) -> Floats:
    """A row for each 10 ms, of rates in Hz, or of quick and slow amplitudes in µV. NaN in a gap."""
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
