import numpy as np
import pytest
from scipy.signal import butter, freqz

from kernels.frontend import FrontEnd
from kernels.whole import filter_part, filter_whole, n_outputs


def tone(frequency_hz, rate_hz):
    return np.sin(2 * np.pi * frequency_hz * np.arange(int(rate_hz)) / rate_hz).astype(np.float32)


@pytest.mark.parametrize("rate_hz", [4000, 5120, 10000, 10050.3, 23437.5, 42661.5])
def test_every_rate_gives_the_butterworth_response_on_time(rate_hz):
    response = freqz(*butter(2, 1500, "high", fs=5000), [1000], fs=5000)[1][0]
    out = filter_whole(tone(1000, rate_hz), rate_hz)
    expected = np.imag(response * np.exp(2j * np.pi * 1000 * np.arange(len(out)) / 10000))
    assert 9980 <= len(out) <= 10000
    assert np.abs(out - expected)[100:].max() < 0.01 * abs(response) + 0.002


def test_offset_hum_and_high_frequencies_are_removed():
    assert np.abs(filter_whole(np.full(5000, 3000, np.float32), 23437.5)).max() < 0.01
    assert np.abs(filter_whole(tone(50, 10000), 10000)[100:]).max() < 1e-3
    assert np.abs(filter_whole(tone(8000, 44100), 44100)[100:]).max() < 1e-2


@pytest.mark.parametrize("rate_hz", [4000, 10000, 10240, 23437.5])
def test_a_part_of_a_signal_is_filtered_as_it_is_within_the_whole(rate_hz):
    samples = np.random.default_rng(0).normal(300, 50, round(rate_hz)).astype(np.float32)
    whole, design = filter_whole(samples, rate_hz), FrontEnd(rate_hz)
    assert len(whole) == n_outputs(design, len(samples)) == pytest.approx(9990, abs=1)
    for start, stop in ((0, 50), (77, 400), (4321, 7000), (9000, len(whole))):
        assert filter_part(design, samples, start, stop) == pytest.approx(
            whole[start:stop], abs=1e-3
        )
