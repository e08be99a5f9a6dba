"""Stamps that are late, coarse or written as text."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from edge.api import read_recording
from tests.edge.lab.formats.samples import rows
from tests.edge.lab.formats.test_xdf import chunk, stream

N = 8000
K = np.arange(N)
EMG = np.random.default_rng(0).integers(-400, 400, (2, N)).astype(float)


def in_packets(size, rate_hz, apart_s, late_s, seed):
    rng = np.random.default_rng(seed)
    arrival_s = (K // size + 1) * size / rate_hz + rng.exponential(late_s, N)[K // size]
    return np.maximum.accumulate(arrival_s + K % size * apart_s)


def gaps(recording):
    return np.flatnonzero(np.isnan(recording.samples[:, 0]))


CLOCKS = {
    "bursts": (2000, lambda seed: in_packets(20, 2000, 2e-5, 0, seed)),
    "late bursts": (1000, lambda seed: in_packets(32, 1000, 1e-5, 0.003, seed)),
    "one stamp a packet": (4000, lambda seed: in_packets(64, 4000, 0, 0.001, seed)),
    "radio": (200, lambda seed: in_packets(2, 200, 0, 0.004, seed)),
    "jitter": (200, lambda seed: in_packets(1, 200, 0, 0.003, seed)),
    "five digits": (2048, lambda seed: np.array([float(f"{t:.5g}") for t in 98 + K / 2048])),
}


@pytest.mark.parametrize("name", CLOCKS)
@pytest.mark.parametrize("given", [False, True])
def test_a_stamp_that_catches_up_is_no_loss(opened, name, given):
    rate_hz, stamps = CLOCKS[name]
    for seed in range(8):
        text = "time (s),EMG\n" + rows(stamps(seed), EMG[0], digits=12)
        recording = opened(text, rate_hz=rate_hz if given else None)
        assert recording.rate_hz == pytest.approx(rate_hz, rel=1e-3)
        assert np.array_equal(recording.signal, EMG[0])


@pytest.mark.parametrize("name", CLOCKS)
def test_a_real_loss_among_them_is_a_gap(opened, name):
    rate_hz, stamps = CLOCKS[name]
    kept = np.r_[:3200, 3840:N]
    for seed in range(8):
        recording = opened("time (s),EMG\n" + rows(stamps(seed)[kept], EMG[0, kept], digits=12))
        assert recording.rate_hz == pytest.approx(rate_hz, rel=3e-3)
        half_a_tick = 11  # of the coarsest clock here, in samples
        assert gaps(recording)[[0, -1]] == pytest.approx([3200, 3839], abs=half_a_tick)


def test_uneven_stamps_are_mentioned(opened):
    recording = opened("time (s),EMG\n" + rows(CLOCKS["bursts"][1](0), EMG[0], digits=12))
    assert "uneven by 9.1 ms" in recording.warnings[0]


def test_a_steady_clock_shows_each_lost_sample_and_excuses_a_late_one(opened):
    kept = np.random.default_rng(0).random(N) > 0.03
    kept[[0, -1]] = kept[90:110] = True
    times_s = K / 1000
    times_s[100:103] = times_s[103]
    recording = opened("time (s),EMG\n" + rows(times_s[kept], EMG[0, kept]))
    assert recording.rate_hz == 1000 and np.array_equal(gaps(recording), K[~kept])


def test_sweeps_with_pauses_are_no_packets(opened):
    kept = K % 400 < 100
    recording = opened("time (s),EMG\n" + rows(K[kept] / 1000, EMG[0, kept]))
    assert recording.rate_hz == 1000 and len(gaps(recording)) == 19 * 300


@pytest.mark.parametrize(
    ("form", "separator"),
    [
        ("%Y-%m-%d %H:%M:%S.%f", ","),
        ("%Y-%m-%dT%H:%M:%S.%f+01:00", ","),
        ("%d.%m.%Y %H:%M:%S,%f", ";"),
        ("%m/%d/%Y %I:%M:%S.%f %p", "\t"),
        ("%H:%M:%S:%f", " "),
        ("%d %b %Y %H:%M:%S.%f", ","),
        ("%M:%S.%f", ","),
    ],
)
def test_times_as_text_give_the_rate_and_the_losses_across_midnight(opened, form, separator):
    kept, start = np.r_[:1000, 1500:3000], datetime(2024, 3, 5, 23, 59, 58)
    stamps = [(start + timedelta(milliseconds=int(k))).strftime(form) for k in kept]
    text = separator.join(["when", "a", "b\n"]) + rows(stamps, *EMG[:, kept], separator=separator)
    recording = opened(text)
    assert (recording.rate_hz, recording.channel_names) == (1000, ("a", "b"))
    assert np.array_equal(gaps(recording), np.r_[1000:1500])


@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize("width", [1, 2])
def test_a_serial_monitor_keeps_its_first_value(opened, separator, width):
    lines = rows(*EMG[:width] + 512, separator=separator).splitlines()
    recording = opened(
        "".join(f"10:15:{k // 40 * 0.04:06.3f} -> {line}\n" for k, line in enumerate(lines))
    )
    assert recording.rate_hz == 1000 and np.array_equal(recording.samples.T, EMG[:width] + 512)


def xdf(tmp_path, *streams):
    head = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    parts = (
        stream(k, f"s{k}", "EMG", rate_hz, [("a", "microvolts")], values[:, None], stamps_s)
        for k, (rate_hz, values, stamps_s) in enumerate(streams, 1)
    )
    (tmp_path / "x.xdf").write_bytes(head + b"".join(parts))
    return read_recording(tmp_path / "x.xdf")


def test_a_streams_declared_rate_is_held_against_its_stamps(tmp_path):
    recording = xdf(tmp_path, (2048, EMG[0], K / 2000))
    assert "2048 Hz, but its time stamps give 2000 Hz" in recording.warnings[0]
    assert not len(gaps(recording))
    irregular = xdf(tmp_path, (0, EMG[0], K / 1000))
    assert irregular.rate_hz == 1000 and "irregular" in irregular.warnings[0]


def test_channels_that_start_apart_are_aligned(tmp_path, opened):
    streams = xdf(
        tmp_path, (1000, EMG[0], 50 + K / 1000), (1000, EMG[0, 700:], 50 + K[700:] / 1000)
    )
    table = opened(
        "t (s),a,t (s),b\n" + rows(K[:-700] / 1000, EMG[0, :-700], K[700:] / 1000, EMG[0, 700:])
    )
    for recording in (streams, table):
        first, second = recording.samples.T
        assert np.isnan(second[:700]).all() and np.array_equal(first[700:7000], second[700:7000])
        assert "starts 0.7 s later" in recording.warnings[0]
