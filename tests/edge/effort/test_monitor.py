import numpy as np
import pytest

from edge.base.faults import Fault
from edge.effort.monitor import SignalMonitor

TIME_S = np.arange(3000) / 10000


NOISE = np.random.default_rng(0).normal(0, 20, 3000)


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        (NOISE, set()),
        (NOISE + 200 * np.sin(100 * np.pi * TIME_S), set()),
        (np.where(np.arange(3000) % 500 == 0, 8191, NOISE), set()),
        (0 * NOISE + 55, {Fault.FLAT}),
        (np.arange(3000) // 400 * 55, {Fault.FLAT}),
        (np.where(np.arange(3000) % 600 < 400, 0, NOISE), set()),
        ((NOISE * 300).clip(-8192, 8191), {Fault.RAILED}),
        (NOISE + 3000 * np.sin(99.6 * np.pi * TIME_S), {Fault.HUM}),
        (NOISE + 3000 * np.sin(120 * np.pi * TIME_S), {Fault.HUM}),
    ],
)
def test_signal_faults(signal, expected):
    monitor = SignalMonitor(10000, 1, rail=8191, uv_per_count=0.5, max_hum_uv=300)
    levels = [monitor.push(block) for block in signal.astype(np.int16).reshape(-1, 50, 1)]
    assert {fault for faulty in levels for fault in faulty} == expected
