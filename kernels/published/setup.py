"""The three published methods as settings, and their state at the start."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.beam.layout import LOOKAHEAD, MAX_PATHS, PHASES, RATE_HZ, REFRACTORY, Record
from kernels.beam.setup import Source
from kernels.published import layout
from kernels.published.layout import KALMAN, LMS, REGRESSION, RML, STEP, STRIDE

BEAM_NATS = 64.0  # the histogram's range; the papers keep paths however improbable


@dataclass(frozen=True)
class Settings:
    """Each method has had a search of its own. docs/methods.md has the printed values."""

    templates: int = LMS
    renewal: int = RML
    recruitment_hz: float = 1.0  # 0: a fixed set of units
    inactive_after_s: float = 0.21
    gate_sigma: float = 3.5
    pairs: bool = False
    penalty: float = 0.0
    similar_s: float = 0.0
    look_alike_beta_floor: float = 1.0
    window_s: float = 5.0
    law_window_s: float = 1.4
    noise_factor: float = 6.0  # on the residual's variance, to cover the background's peaks
    prior_share: float = 0.01  # how well the Kalman filter knows a template value at first
    lag_s: float = 0.2
    clip_sigma: float = 4.5  # a template's ends below this are cut
    clip_share: float = 0.0  # of its peak: small units pass for a giant's faint start
    smallest_snr: float = 7.0  # a Gaussian likelihood finds smaller units everywhere


YU_2019 = Settings()
YU_2022 = Settings(renewal=REGRESSION, penalty=0.25, similar_s=0.02, look_alike_beta_floor=4.0)
MONSIFROT_2014 = Settings(
    templates=KALMAN,
    recruitment_hz=0,
    gate_sigma=0,
    pairs=True,
    clip_sigma=5.5,
    clip_share=0.1,
    prior_share=0.003,
)


def new_channels(
    sources: Sequence[Sequence[Source]], settings: Settings, first_sample: int = 0
) -> NDArray[Any]:
    """Templates are differentiated and clipped, in σ, on the fine grid."""
    kind = layout.KALMAN_CHANNEL if settings.templates == KALMAN else layout.CHANNEL
    channels = np.zeros(len(sources), kind)
    for ch, units in zip(channels, sources, strict=True):
        ch.now, ch.n_units = first_sample - LOOKAHEAD, len(units)
        ch.tuning.beam_nats, ch.tuning.merge, ch.beam.count = BEAM_NATS, True, 1
        ch.paper.emitted[:] = (ch.now - 2 * REFRACTORY) * PHASES
        _load_settings(ch.paper.settings, settings)
        _load_templates(
            ch, [unit.template[::STRIDE][: layout.MAX_LENGTH] for unit in units], settings
        )
        _load_renewal(ch, units, settings)
    return channels


def _load_settings(target: Record, settings: Settings) -> None:
    steps_per_s = RATE_HZ / STEP
    target.templates, target.renewal, target.pairs = (
        settings.templates,
        settings.renewal,
        settings.pairs,
    )
    target.recruitment = settings.recruitment_hz / steps_per_s
    target.inactive_after = settings.inactive_after_s * RATE_HZ if settings.recruitment_hz else 1e9
    target.gate, target.penalty = settings.gate_sigma, settings.penalty
    target.similar_span, target.lag = settings.similar_s * RATE_HZ, settings.lag_s * RATE_HZ
    target.window = settings.window_s * steps_per_s
    target.law_window = settings.law_window_s * steps_per_s
    target.noise_factor = settings.noise_factor


def _load_templates(ch: Record, templates: list[NDArray[np.float32]], settings: Settings) -> None:
    paper, own, n = ch.paper, ch.paper.store[0], len(templates)
    taps, lengths = np.concatenate(templates), [len(template) for template in templates]
    peaks = np.array([np.abs(template).max() for template in templates])
    paper.length[:n], paper.offset[:n] = lengths, np.cumsum(lengths) - lengths
    paper.n_taps, ch.capacity = len(taps), MAX_PATHS
    paper.penalised[:n] = np.round(peaks.max() / peaks)  # Yu 2022, eq 18
    paper.reach = min(max(lengths) // 2, (LOOKAHEAD - 1) * PHASES // STRIDE)
    own.taps[: len(taps)], own.noise, paper.noise = taps, 1, paper.settings.noise_factor
    if paper.settings.templates == KALMAN:
        ch.capacity = min(layout.COVARIANCE_VALUES // len(taps) ** 2, MAX_PATHS)
        paper.prior_variance[: len(taps)] = prior = (settings.prior_share * taps) ** 2 + 0.01
        ch.covariance[: len(taps) ** 2] = np.diag(prior).ravel()


def _load_renewal(ch: Record, units: Sequence[Source], settings: Settings) -> None:
    """G starts as the Fisher information of a Weibull distribution, for each step."""
    own, n = ch.paper.store[0], len(units)
    own.t0[:], own.beta[:], ch.paper.beta_floor[:] = 4 * REFRACTORY, 2, 1
    ch.paper.beta_floor[:n] = [settings.look_alike_beta_floor if u.look_alike else 1 for u in units]
    own.t0[:n] = [max(unit.t0_s * RATE_HZ, 1.25 * REFRACTORY) for unit in units]
    own.beta[:n] = np.maximum([unit.beta for unit in units], ch.paper.beta_floor[:n])
    own.elapsed[:n] = 1e5 if settings.recruitment_hz else 2 * REFRACTORY
    own.intervals[:] = 1e5
    scale, steps = own.t0 / REFRACTORY - 1, own.t0 / STEP
    own.g00[:], own.g11[:] = (own.beta / scale) ** 2 / steps, 1.824 / own.beta**2 / steps
    own.g01[:] = -0.423 / scale / steps
    own.uncertainty[:] = steps / ch.paper.settings.window
