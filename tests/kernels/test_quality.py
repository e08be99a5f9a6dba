import numpy as np
import pytest
from scipy import signal

from edge.lab.simulation import artefacts
from kernels import quality
from tests.support import EACH_RECORD, blind, real_grid

TIMES_S = np.arange(50000) / 10000
WHITE = np.random.default_rng(0).normal(size=50000)
BAND = signal.sosfilt(signal.butter(4, (100, 2500), "band", fs=10000, output="sos"), WHITE)


def verdicts(samples, rate_hz, model, size=None):
    judge, size = (
        quality.SignalQuality(rate_hz, model.bands, model.background),
        size or round(0.005 * rate_hz),
    )
    samples = np.ascontiguousarray(samples, np.float32).reshape(len(samples), -1)
    return np.array([judge.push(samples[k : k + size]) for k in range(0, len(samples), size)])


@pytest.mark.parametrize("name", EACH_RECORD)
def test_muscle_is_never_a_fault_and_seldom_blanked(name):
    recording, model = blind(name)
    found = verdicts(recording.samples, recording.rate_hz, model)
    assert (
        not (found & (quality.NOISE | quality.BUZZ)).any() and np.mean(found & quality.BLANK) < 0.06
    )


@pytest.mark.long
def test_nor_is_a_real_grid_until_noise_swamps_it():
    recording, model = real_grid()
    assert not (verdicts(recording.samples, 2048, model) & (quality.NOISE | quality.BUZZ)).any()
    noise = np.random.default_rng(0).normal(0, 1.5 * model.rms_uv, (4096, 64))
    assert (verdicts(noise, 2048, model)[16:] & quality.NOISE).all()


@pytest.mark.parametrize(
    ("added", "flag"),
    [
        (50 * WHITE, quality.NOISE),
        (60 * WHITE + 350 * np.sin(100 * np.pi * TIMES_S), quality.NOISE),
        (60 * np.random.default_rng(0).standard_t(3, 50000), quality.NOISE),
        (100 * BAND, quality.NOISE),
        (1500 * artefacts.buzz(TIMES_S, 49.9), quality.BUZZ),
        (1500 * artefacts.buzz(TIMES_S, 60.05), quality.BUZZ),
        (800 * np.sign(np.sin(12 * np.pi * TIMES_S)), quality.NONPHYSIOLOGICAL),
    ],
    ids=["white", "lead", "crackle", "in-band", "buzz-50", "buzz-60", "square"],
)
def test_what_is_not_muscle_is_named_within_90_ms(model, added, flag):
    found = verdicts(8 * WHITE[::-1] + added * (TIMES_S >= 1), 10000, model) & flag > 0
    assert found[200:218].any() and found[218:].mean() > 0.9


@pytest.mark.parametrize(("name", "lost"), [("R00108", 0), ("sim7", 0), ("sim7", 130)])
def test_buzz_in_a_contraction_is_named_within_80_ms(name, lost):
    recording, model = blind(name)
    added = np.delete(1500 * artefacts.buzz(TIMES_S[:1500], 49.9), range(170, 170 + lost))[:800]
    for start in range(10000, 50000, 2000):
        samples = recording.signal[start - 2000 : start + 800] + np.r_[np.zeros(2000), added]
        assert (verdicts(samples, 10000, model) & (quality.BUZZ | quality.NOISE)).any()


def test_a_doubt_that_lasts_is_a_fault_even_if_losses_hide_its_rhythm(model):
    pieces = (1500 * artefacts.buzz(TIMES_S[:3300], 49.9)).reshape(-1, 330)[:, :270]
    samples = 8 * WHITE[:4700] + np.r_[np.zeros(2000), pieces.ravel()]
    assert (verdicts(samples, 10000, model)[55:] & (quality.BUZZ | quality.NOISE)).all()


def test_blocks_change_nothing(model):
    samples = 8 * WHITE + 100 * BAND * (TIMES_S % 0.4 > 0.2)
    assert np.array_equal(
        verdicts(samples, 10000, model, 10)[4::5], verdicts(samples, 10000, model)
    )
