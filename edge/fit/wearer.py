"""Fitting a wearer: from the recording of a plan's prompts to each site's model."""

import logging
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import replace

from edge.base.errors import InputError, NotMuscleError
from edge.base.recording import Recording
from edge.config.fitting import RAMP_S, REST_S, FittingPlan
from edge.decode.model import AnyModel
from edge.effort.tonic import FIRING, MAX_TONIC_SHARE, share_of
from edge.effort.units import name_units
from edge.fit.calibrate import calibrate, calibrate_functions, refit_functions
from edge.fit.kind import CalibrationOptions
from edge.fit.mapping import MapSettings
from edge.fit.offline import decompose

log = logging.getLogger(__name__)


def fit_wearer(
    plan: FittingPlan, whole: Recording, advance: Callable[[float], None]
) -> list[AnyModel]:
    """`whole` has the plan's columns. Where it shows no units, the models follow its amplitudes."""
    sites = split_sites(whole, plan.sites, plan.intramuscular)
    settings = MapSettings(simultaneous=plan.simultaneous)
    if plan.earlier:
        return refit_functions(plan.earlier, sites, plan.prompts, settings)
    if plan.pooled and not plan.amplitudes:
        try:
            return _fit_muscles(plan, sites, advance)
        except NotMuscleError:
            raise
        except InputError as error:
            log.warning("%s, so control follows the amplitude", str(error).rpartition("; ")[0])
    options = CalibrationOptions(None, plan.mains_hz, advance)
    return calibrate_functions(
        sites, plan.prompts, options, plan.pooled or plan.amplitudes, settings
    )


def _fit_muscles(
    plan: FittingPlan, sites: list[Recording], advance: Callable[[float], None]
) -> list[AnyModel]:
    """Each site from its own function's turn, which sets its range, or all from the only one."""
    models: list[AnyModel] = []

    def advance_site(share: float) -> None:
        advance((len(models) + share) / len(sites))

    for k, site in enumerate(sites):
        rest, _, hold = plan.prompts[3 * (k % len(plan.functions)) :][:3]
        turn = site.between(rest.onset_s, hold.stop_s)
        models.append(fit_muscle(turn, plan.mains_hz, advance_site))
    return models


def split_sites(whole: Recording, sites: Sequence[range], intramuscular: bool) -> list[Recording]:
    """`whole` has the sites' channels, one after another."""
    recordings, at = [], 0
    for site in sites:
        part = slice(at, at := at + len(site))
        recordings.append(
            replace(
                whole,
                samples=whole.samples[:, part],
                channel_names=whole.channel_names[part],
                name=f"the signal of input {site.start}",
                intramuscular=intramuscular,
            )
        )
    return recordings


def fit_muscle(
    recording: Recording, mains_hz: float | None, advance: Callable[[float], None]
) -> AnyModel:
    """From one rest, ramp and hold."""
    model = calibrate(recording, start_s=REST_S + RAMP_S / 2, mains_hz=mains_hz, progress=advance)
    at_rest = decompose(recording, model, backend="cpu").spikes.between(REST_S / 3, REST_S)
    return _with_rest_level(model, at_rest.trains(), 2 * REST_S / 3)


def _with_rest_level(model: AnyModel, trains: Mapping[int, Sized], rest_s: float) -> AnyModel:
    tonic = frozenset(unit for unit, train in trains.items() if len(train) >= FIRING * rest_s)
    if share_of(model, tonic) > MAX_TONIC_SHARE:
        log.warning("the muscle was active during the rest; the hand arms only once it relaxes")
        return model
    if tonic:
        log.info("the rest level includes %s, which will not move the hand", name_units(tonic))
    units = tuple(replace(unit, tonic=unit.unit_id in tonic) for unit in model.all_units)
    return replace(model, all_units=units)
