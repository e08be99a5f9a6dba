import tracemalloc

import numpy as np
import pytest

from edge.base.errors import InputError
from tests.edge.lab.formats.samples import TA, K, N, holds, rows

T = K / 2000
TRAPEZOID = np.interp(K, [0, 200, 400, N], [0, 30, 30, 0])
CLOCKS = {
    "a target after the time": "Time (s),Target,EMG (uV)\n" + rows(T, K * 0.002, TA),
    "a target before it": "Soll,Time (s),EMG (uV)\n" + rows(K * 0.002, T, TA),
    "a trapezoid": "Time,Plan,EMG (uV)\n" + rows(T, TRAPEZOID, TA),
    "minutes": "Time (min),EMG (uV)\n" + rows(T / 60, TA, digits=6),
    "hours": "t [h],EMG (uV)\n" + rows(T / 3600, TA),
    "microseconds with no unit": "timestamp,EMG (uV)\n" + rows(K * 500, TA),
    "a clock that wraps": "time_us,EMG (uV)\n" + rows(K * 500 % 65536, TA),
    "a counter that wraps": "n,Time (ms),EMG (uV)\n" + rows(K % 256, T * 1000, TA),
    "only a counter": "Sample rate: 2000\nn,EMG (uV)\n" + rows(K % 16, TA),
    "a ramp and a stated rate": "fs = 2 kHz\nForce,EMG (uV)\n" + rows(K * 0.01, TA),
    "a heart rate": "Heart rate: 72\nNotch frequency: 50\nTime (s),EMG (uV)\n" + rows(T, TA),
    "no first time": "Time (s),EMG (uV)\n" + rows(["", *T[1:]], TA),
    "no times here and there": "Time (s),EMG (uV)\n"
    + rows(["", "", *T[2:99], "", *T[100:-1], ""], TA),
}


@pytest.mark.parametrize("case", CLOCKS)
def test_the_right_clock(opened, case):
    recording = opened(CLOCKS[case])
    holds(recording, 2000, TA)
    assert not recording.warnings


def test_a_whole_number_without_a_time_is_no_heading(opened):
    holds(opened("Time (s),EMG (uV)\n" + rows(["", *T[1:]], 2 * TA)), 2000, 2 * TA)


@pytest.mark.parametrize(
    ("heading", "values"), [("Force (N)", T), ("target", T), ("Plan", TRAPEZOID), ("n", K)]
)
def test_what_is_not_time_gives_no_rate(opened, heading, values):
    with pytest.raises(InputError, match="--rate"):
        opened(f"{heading},EMG (uV)\n" + rows(values, TA))


def test_a_conflict_is_told_and_the_stated_rate_wins(opened):
    text = "Sampling rate: 2048 Hz\nTime (s),EMG (uV)\n" + rows(T, TA)
    recording = opened(text)
    assert (recording.rate_hz, recording.rate_from) == (2048, "the header")
    assert "2048 Hz" in recording.warnings[0] and "2000 Hz" in recording.warnings[0]
    assert opened(text, rate_hz=1000).rate_from.startswith("--rate, in place of 2048 Hz")


def test_a_clock_by_an_unknown_name_is_used_with_a_warning(opened):
    recording = opened("Ido,EMG (uV)\n" + rows(T, TA))
    assert recording.rate_hz == 2000 and "Ido" in recording.warnings[0]


def test_a_counter_shows_lost_rows_across_its_wrap(opened):
    kept = np.delete(K, range(250, 260))
    recording = opened("n,EMG (uV)\n" + rows(kept % 256, TA[kept]), rate_hz=2000)
    holds(recording, 2000, np.where(np.isin(K, kept), TA, np.nan))


def test_a_long_pause_is_told_and_takes_no_memory(opened):
    tracemalloc.start()
    recording = opened("Time (s),EMG (uV)\n" + rows(K / 1e4 + 36000 * (K >= 300), TA, digits=12))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    holds(recording, 10000, np.insert(TA, 300, np.full(10000, np.nan)))
    assert "10 h" in recording.warnings[0] and peak_bytes < 2e7
    assert opened("Time (s),EMG (uV)\n" + rows(T + 60 * (K >= 300), TA)).duration_s == 60.3
