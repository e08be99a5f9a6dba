"""Fitting a wearer: the prompts, and one muscle's pooled units with their rest level."""

import logging
from collections.abc import Callable, Mapping, Sized
from dataclasses import replace

from edge.base.recording import Recording
from edge.decode.model import AnyModel
from edge.effort.sites import name_units
from edge.effort.tonic import FIRING, MAX_TONIC_SHARE, share_of
from edge.fit.calibrate import calibrate
from edge.fit.offline import decompose

log = logging.getLogger(__name__)

REST_S = 3.0
RAMP_S = 3.0
HOLD_S, FUNCTION_HOLD_S = 10.0, 5.0


def split_sites(whole: Recording, sites: list[range], intramuscular: bool) -> list[Recording]:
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
    tonic = frozenset(u for u in model.driving_ids if len(trains.get(u, ())) >= FIRING * rest_s)
    if share_of(model, tonic) > MAX_TONIC_SHARE:
        log.warning("the muscle was active during the rest; the hand arms only once it relaxes")
        return model
    if tonic:
        log.info("the rest level includes %s, which will not move the hand", name_units(tonic))
    units = tuple(replace(unit, tonic=unit.unit_id in tonic) for unit in model.all_units)
    return replace(model, all_units=units)
