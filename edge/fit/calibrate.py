"""The entry to calibration."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from edge.base.errors import InputError, NotMuscleError
from edge.base.prompts import REST, Prompt, check_prompts, function_names, shifted
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode.function_map import SHOWS
from edge.decode.model import AnyModel
from edge.decode.streaming import check_refittable
from edge.effort.amplitudes import map_of
from edge.fit.kind import CalibrationOptions
from edge.fit.kinds import fitter_for, fitter_named
from edge.fit.mapping import MapSettings, fit_functions
from edge.fit.suitability import check_channels
from edge.fit.timing import check_timing

log = logging.getLogger(__name__)

GOOD_R2 = 0.7  # of the worst function: with less, amplitudes are tried too
BETTER_R2 = 0.15  # by which they must win, since one function at a time flatters them


def calibrate(
    recording: Recording,
    *,
    start_s: float = 0.0,
    stop_s: float | None = None,
    spikes: Spikes | None = None,
    mains_hz: float | None = None,
    progress: Callable[[float], None] | None = None,
    prompts: Sequence[Prompt] | None = None,
    amplitudes: bool = False,
    simultaneous: bool = False,
    earlier: AnyModel | None = None,
) -> AnyModel:
    """Learn the motor units of a recording, blind unless `spikes` gives known discharges.

    Up to 16 channels are the contacts of one intramuscular electrode, and up to 64 if the recording
    is marked `intramuscular`. More are a surface grid, whose `mains_hz` is detected unless given.
    `progress` is called with the share done, from 0 to 1.

    With `prompts`, the model also has `functions`. They follow the channels' amplitudes where no
    units can be had, or if `amplitudes` asks for that. Those allow one function at a time, unless
    the fitting shows that they leave each other alone, or `simultaneous` says so. A few seconds of
    each function are enough to refit an `earlier` model of amplitudes. From an `earlier` intramuscular
    model, the units that are found again keep their numbers.
    """
    part = recording.between(start_s, stop_s)
    if spikes is not None:
        known = spikes.between(start_s, stop_s)
        spikes = Spikes(known.onset_s - start_s, known.unit_id)
    fitting = CalibrationOptions(spikes, mains_hz, progress or (lambda share: None))
    if earlier and earlier.has_units and not amplitudes:
        _check_followable(part, earlier, spikes is not None)
        fitting, earlier = replace(fitting, earlier=earlier), None
    if prompts is not None:
        prompts, settings = shifted(prompts, -start_s), MapSettings(simultaneous=simultaneous)
        if earlier:
            return refit_functions([earlier], [part], prompts, settings)[0]
        return calibrate_functions([part], prompts, fitting, amplitudes, settings)[0]
    if amplitudes or simultaneous or earlier:
        raise InputError("amplitudes are fitted to prompts; add --prompts")
    model: AnyModel = fitter_for(recording).calibrate(part, fitting)
    return replace(model, counts_of=recording.counts_of)


def _check_followable(recording: Recording, earlier: AnyModel, marked: bool) -> None:
    if marked:
        raise InputError("--spikes and --from would both number the units; drop one of them")
    if not (kind := fitter_for(recording)).learner or kind.name != earlier.kind:
        raise InputError(
            "only intramuscular units are followed from one recording to another; drop --from"
        )
    check_channels(recording, earlier)


def calibrate_functions(
    sites: Sequence[Recording],
    prompts: Sequence[Prompt],
    fitting: CalibrationOptions,
    amplitudes: bool = False,
    settings: MapSettings | None = None,
) -> list[AnyModel]:
    """A model for each of the simultaneous recordings, all of one kind."""
    check_prompts(prompts)
    check_timing(sites, prompts)
    resting = np.zeros(len(sites[0].samples), bool)
    for rest in (prompt for prompt in prompts if prompt.name == REST):
        resting[_rows(sites[0], rest.onset_s + rest.duration_s / 2, rest.stop_s)] = True
    fitting = replace(fitting, resting=resting)

    def by_amplitude() -> list[AnyModel]:
        models = [fitter_named("amplitude").calibrate(site, fitting) for site in sites]
        return fit_functions(models, sites, prompts, settings)

    models, reason = ([], "") if amplitudes else _by_units(sites, prompts, fitting)
    if not models:
        models = by_amplitude()
    elif (
        fitting.spikes is None and resting.any() and (worst := map_of(models[0]).r2.min()) < GOOD_R2
    ):
        with suppress(InputError):  # the units stay
            if map_of((rivals := by_amplitude())[0]).r2.min() > max(worst + BETTER_R2, SHOWS):
                models, reason = rivals, "the motor units that were found follow the prompts badly"
    if reason:
        log.warning("%s, so the functions follow the channels' amplitudes", reason)
    if not models[0].background.any():
        log.warning(
            "noise cannot be told from muscle in this signal, so a bad contact may move the hand"
        )
    fitting.advance(1.0)
    return [replace(model, counts_of=sites[0].counts_of) for model in models]


def refit_functions(
    earlier: Sequence[AnyModel],
    sites: Sequence[Recording],
    prompts: Sequence[Prompt],
    settings: MapSettings,
) -> list[AnyModel]:
    check_refittable(earlier)
    check_prompts(prompts)
    check_timing(sites, prompts)
    return fit_functions(earlier, sites, prompts, settings)


def _by_units(
    sites: Sequence[Recording], prompts: Sequence[Prompt], fitting: CalibrationOptions
) -> tuple[list[AnyModel], str]:
    """The models, or else why there are none."""
    models: list[AnyModel] = []

    def advance(share: float) -> None:
        fitting.advance(0.9 * (len(models) + share) / len(sites))

    try:
        for site in sites:
            part = _of_every_function(site, prompts, (kind := fitter_for(site)).longest_s)
            models.append(kind.calibrate(part, replace(fitting, advance=advance)))
        return fit_functions(models, sites, prompts), ""
    except InputError as error:
        if fitting.spikes is not None or isinstance(error, NotMuscleError):
            raise
        return [], str(error).rpartition("; ")[0]


def _of_every_function(
    recording: Recording, prompts: Sequence[Prompt], longest_s: float
) -> Recording:
    """If calibration cannot use it all, an equal time from the strongest prompts of each function."""
    if recording.duration_s <= longest_s:
        return recording
    names, parts = function_names(prompts), []
    for name in names:
        own = sorted(
            (p for p in prompts if p.name == name), key=lambda p: -p.start_level - p.end_level
        )
        left_s = longest_s / len(names)
        for one in own:
            taken_s = min(left_s, one.duration_s)
            parts.append(recording.samples[_rows(recording, one.stop_s - taken_s, one.stop_s)])
            left_s -= taken_s
    return replace(recording, samples=np.concatenate(parts), others={})


def _rows(recording: Recording, start_s: float, stop_s: float) -> slice:
    return slice(*(max(round(time_s * recording.rate_hz), 0) for time_s in (start_s, stop_s)))
