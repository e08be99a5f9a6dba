"""A grid's units from known discharges, as after they have been edited."""

import logging
from dataclasses import replace

import numpy as np

from edge.base.errors import InputError
from edge.base.spikes import Spikes
from edge.decode.grid.site import PEAK_REACH_S
from edge.fit.grid.pulses import LAGS
from edge.fit.grid.search import MIN_DISCHARGES
from kernels.ckc.signal import Samples
from kernels.ckc.training import Candidate, classify

log = logging.getLogger(__name__)


def candidates_from(spikes: Spikes, white: Samples, rate_hz: float) -> dict[int, Candidate]:
    """By their numbers. Times count from the first row of `white`. Each takes its clearest lag."""
    found, energy = {}, np.einsum("ij,ij->i", white, white)
    for unit, times_s in spikes.trains().items():
        marks = np.unique(np.round(times_s * rate_hz).astype(np.int64))
        marks = marks[(marks + LAGS[0] >= 0) & (marks + LAGS[-1] < len(white))]
        if len(marks) < MIN_DISCHARGES:
            log.warning("unit %d is left out: it fires %d times in the part used", unit, len(marks))
            continue
        marks += max(LAGS.tolist(), key=lambda lag: np.sum(white[marks + lag].mean(axis=0) ** 2))
        source = white @ white[marks].mean(axis=0)
        scale = source[marks].mean()
        source[marks] -= energy[marks] / len(marks)  # as in `refine`
        one = classify(source / scale, round(PEAK_REACH_S * rate_hz))
        if one.spike_height > one.noise_height:
            found[unit] = replace(one, marks=marks)
    if not found:
        raise InputError(
            f"no known unit fires {MIN_DISCHARGES} times in the part that is calibrated; "
            "choose another with --start and --stop, or drop --spikes"
        )
    return found
