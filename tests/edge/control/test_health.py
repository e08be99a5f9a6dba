import numpy as np
import pytest

from edge.control.health import LinkMonitor, SignalMonitor
from edge.control.safety import Fault

TIME_S = np.arange(3000) / 10000


NOISE = np.random.default_rng(0).normal(0, 20, 3000)


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        (NOISE, set()),
        (NOISE + 200 * np.sin(100 * np.pi * TIME_S), set()),
        (np.where(np.arange(3000) % 500 == 0, 8191, NOISE), set()),
        (0 * NOISE + 55, {Fault.FLAT}),
        ((NOISE * 300).clip(-8192, 8191), {Fault.RAILED}),
        (NOISE + 3000 * np.sin(99.6 * np.pi * TIME_S), {Fault.HUM}),
        (NOISE + 3000 * np.sin(120 * np.pi * TIME_S), {Fault.HUM}),
    ],
)
def test_signal_faults(signal, expected):
    monitor = SignalMonitor(10000, 1, rail=8191, uv_per_count=0.5, max_hum_uv=300)
    levels = [monitor.push(block) for block in signal.astype(np.int16).reshape(-1, 50, 1)]
    assert {
        f for one in levels if one for f, channels in one.faulty.items() if channels.any()
    } == expected


@pytest.mark.parametrize(
    ("true_hz", "wrong"),
    [(10000, False), (10050, False), (5000, True), (9000, True), (20000, True)],
)
def test_the_rate_is_judged_before_the_hand_can_arm_despite_bursts(true_hz, wrong):
    monitor, verdicts = LinkMonitor(10000), {}
    for k, late_s in enumerate(np.random.default_rng(0).uniform(0, 0.004, 300)):
        monitor.note(0.016 * k + late_s + 0.05 * (k == 100), int(0.016 * k * true_hz), 0)
        verdicts[0.016 * k] = Fault.WRONG_RATE in monitor.faults
    assert {verdict for time_s, verdict in verdicts.items() if time_s > 0.45} == {wrong}
