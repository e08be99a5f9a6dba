import numpy as np
import pytest

from kernels.pulses import PulseBlanker
from tests.support import EACH_RECORD, blind

NOISE_UV = np.array([5.0])


def pulses_uv(hz, size_uv, rate_hz=10000, phase_s=0.0002, duration_s=2):
    since_s = (np.arange(round(duration_s * rate_hz)) / rate_hz * hz - 0.5) % 1 / hz
    return size_uv * (2.0 * (since_s < phase_s) - (since_s < 2 * phase_s))


def cleaned(signal_uv, rate_hz=10000, noise_uv=NOISE_UV, n_blocks=1):
    blanker, column = PulseBlanker(rate_hz, noise_uv), signal_uv.astype(np.float32)[:, None]
    parts = [blanker.push(part) for part in np.array_split(column, n_blocks)]
    return np.vstack([*parts, blanker.flush()])[:, 0]


@pytest.mark.parametrize("rate_hz", [10000, 25000])
@pytest.mark.parametrize(("hz", "size_uv"), [(20, 400), (43.7, -1000), (80, 600)])
def test_no_pulse_is_left_at_rest_not_even_the_first(rate_hz, hz, size_uv):
    noise_uv = np.random.default_rng(0).normal(0, 8, 2 * rate_hz)
    assert np.abs(cleaned(noise_uv + pulses_uv(hz, size_uv, rate_hz), rate_hz)).max() < 45


def test_rounded_pulses_go_once_they_have_shown_their_clock():
    rounded = np.convolve(pulses_uv(50, 800), [1, 3, 3, 2, 1], "same") / 10
    left = np.abs(cleaned(rounded + np.random.default_rng(0).normal(0, 12, len(rounded))))
    cut = left.reshape(-1, 200).max(axis=1) < 80
    assert not cut[:3].any() and cut[3:].mean() > 0.97


def test_the_muscle_is_left_between_the_pulses(simulation):
    muscle_uv = simulation.recording.signal[:20000]
    error = cleaned(muscle_uv + pulses_uv(50, 600)) - muscle_uv
    assert np.mean(error != 0) < 0.05 and np.mean(np.abs(error) > 300) < 0.003


@pytest.mark.parametrize("name", EACH_RECORD)
def test_hardly_a_waveform_is_taken_for_a_pulse(name):
    recording, model = blind(name)
    assert np.mean(cleaned(recording.signal, 10000, model.sharp_uv) != recording.signal) < 3e-4


def test_blocks_change_nothing(simulation):
    signal_uv = simulation.recording.signal[:20000] + pulses_uv(50, 600)
    assert np.array_equal(cleaned(signal_uv, n_blocks=2999), cleaned(signal_uv))
