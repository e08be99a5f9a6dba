from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from kernels import quality
from kernels.loudness import Loudness
from tests.support import EACH_RECORD, blind

TIMES_S = np.arange(10000) / 10000
WHITE = np.random.default_rng(0).normal(size=10000)
BRUSHES = signal.sosfilt(signal.butter(2, (300, 2000), "band", fs=10000, output="sos"), WHITE)


def whine(hz):
    return 150 * sum(np.sin(2 * np.pi * hz * k * TIMES_S) / k for k in range(1, 4500 // hz))


def verdicts(signal_uv, model):
    """One for each 5 ms."""
    judge = Loudness(10000, model.sharp_uv, model.slow_uv)
    blocks = signal_uv[: len(signal_uv) // 50 * 50].astype(np.float32).reshape(-1, 50, 1)
    return np.array([judge.push(block) for block in blocks])


@pytest.mark.parametrize("name", EACH_RECORD)
def test_muscle_is_never_a_fault_and_seldom_blanked(name):
    recording, model = blind(name)
    found = verdicts(recording.signal, model)
    assert not (found & quality.NOISE).any() and np.mean(found & quality.BLANK) < 0.06


@pytest.mark.parametrize("added", [whine(730), whine(1500), 50 * BRUSHES / BRUSHES.std()])
def test_a_motor_is_blanked_within_the_vetting_and_named_within_80_ms(model, added):
    found = verdicts(8 * WHITE[::-1] + added * (TIMES_S >= 0.5), model)
    assert not found[:100].any() and found[102:].all() and (found[115:] & quality.NOISE).all()


def test_a_low_whine_is_named_by_its_steadiness(model):
    assert (verdicts(8 * WHITE + 3 * whine(400), model)[30:] & quality.NOISE).all()


def test_a_model_of_version_1_tells_its_loudness_by_its_waveforms(model):
    assert replace(model, effort_uv=0).slow_uv == pytest.approx(model.slow_uv, rel=0.35)
