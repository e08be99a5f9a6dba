"""The published estimators, each against a simulation whose parameters are known."""

from dataclasses import replace

import numpy as np
import pytest

from edge.base.spikes import Spikes
from edge.decode.decoder import Discharges
from edge.decode.streaming import open_decoder
from edge.lab.scoring import score
from kernels.beam.selftest import builtin_sources
from kernels.published.cpu import published_cpu_filter
from kernels.published.layout import KALMAN, LMS, NLMS
from kernels.published.setup import MONSIFROT_2014, YU_2019, YU_2022
from kernels.whole import decode_whole

TRUE = builtin_sources()[3]


def signal_of(trains, n):
    signal = np.random.default_rng(0).normal(0, 1, n).astype(np.float32)
    for source, onsets in trains:
        for onset in onsets:
            signal[onset : onset + len(source.template)] += source.template
    return signal


def best_path(settings, source, onsets):
    bank = published_cpu_filter([[source]], settings)
    found, _ = decode_whole(bank, signal_of([(TRUE, onsets)], onsets[-1] + 30), 8)
    assert (
        found == pytest.approx(list(onsets)[: len(found)], abs=10) and len(found) > len(onsets) - 5
    )
    paper = bank.channels[0].paper
    return paper.store[paper.best]


@pytest.mark.parametrize("estimator", [LMS, NLMS, KALMAN])
@pytest.mark.long
def test_a_rough_template_converges_and_does_not_leak_away(estimator):
    rough = TRUE.template * 0.85 + np.random.default_rng(1).normal(0, 1.5, len(TRUE.template))
    settings = replace(YU_2019, templates=estimator, window_s=1.4, prior_share=0.2, noise_factor=2)
    own = best_path(settings, replace(TRUE, template=rough.astype("f4")), range(500, 100000, 900))
    error = np.linalg.norm(own.taps[: len(rough)] - TRUE.template)
    assert error < 0.25 * np.linalg.norm(rough - TRUE.template)
    assert own.noise == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("settings", "tolerance"), [(replace(YU_2019, law_window_s=8), 0.25), (YU_2022, 0.5)]
)
def test_rml_and_regression_find_the_interval_law(settings, tolerance):
    intervals = 200 + 500 * np.random.default_rng(2).weibull(5, 500)
    own = best_path(settings, replace(TRUE, t0_s=0.1, beta=2), np.cumsum(intervals).astype(int))
    assert own.t0[0] == pytest.approx(350, rel=tolerance / 5)
    assert own.beta[0] == pytest.approx(5, rel=tolerance)


def test_only_the_2014_filter_lets_two_units_start_together():
    sources = builtin_sources()[3:5]
    signal = signal_of([(source, [500]) for source in sources], 4000)
    together = [
        decode_whole(published_cpu_filter([sources], settings), signal, 64)[0].tolist()
        == [500, 500]
        for settings in (MONSIFROT_2014, YU_2019)
    ]
    assert together == [True, False]


@pytest.mark.parametrize(
    ("method", "estimator"),
    [
        ("monsifrot2014", None),
        ("yu2019", None),
        ("yu2019", "nlms"),
        ("yu2022", None),
        ("yu2022", "kalman"),
    ],
)
def test_each_method_streams_through_the_decoder(simulation, model, method, estimator):
    def run(n_blocks):
        decoder = open_decoder(model, 10000, n_path=32, method=method, estimator=estimator)
        blocks = np.array_split(simulation.recording.samples[:25000], n_blocks)
        return Discharges.join([*map(decoder.push, blocks), decoder.flush()])

    whole, cut = run(1), run(777)
    assert np.array_equal(whole.onset_s, cut.onset_s)
    result = score(Spikes.of(whole.onset_s, whole.unit_id), simulation.reference, stop_s=2.5)
    assert min(result.sensitivity, result.predictivity) > 80
