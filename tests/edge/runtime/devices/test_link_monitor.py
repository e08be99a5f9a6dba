import numpy as np
import pytest

from edge.base.faults import Fault
from edge.runtime.devices.link_monitor import LinkMonitor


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


def listen(period_s, losses=(), stalls=()):
    """Six seconds of reads. Each loss and each stall of the host is (start, duration)."""
    monitor, faults, rng = LinkMonitor(10000), set(), np.random.default_rng(0)
    for now_s in np.arange(0, 6, period_s) + rng.uniform(0, 0.001, len(np.arange(0, 6, period_s))):
        if not any(0 <= now_s - start_s < span_s for start_s, span_s in (*losses, *stalls)):
            lost_s = sum(span_s for start_s, span_s in losses if now_s > start_s)
            monitor.note(now_s, round(10000 * (now_s - lost_s - rng.uniform(0, 0.001))), 0)
            faults |= set(monitor.faults)
    return monitor, faults


@pytest.mark.parametrize("period_s", [0.001, 0.004, 0.016])
@pytest.mark.parametrize(
    ("n", "span_s", "apart_s"), [(2, 0.05, 0.3), (8, 0.026, 0.5), (8, 0.026, 0.11), (2, 0.05, 0.07)]
)
@pytest.mark.parametrize("first_s", [0.45, 1.03])
def test_losses_are_measured_and_are_no_wrong_rate(period_s, n, span_s, apart_s, first_s):
    monitor, faults = listen(period_s, [(first_s + k * apart_s, span_s) for k in range(n)])
    assert not faults and monitor.lost_s == pytest.approx(n * span_s, rel=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_a_busy_host_is_neither(seed):
    rng = np.random.default_rng(seed)
    monitor, faults = listen(
        0.001, stalls=np.c_[rng.uniform(0, 6, 100), rng.uniform(0.01, 0.06, 100)]
    )
    assert not faults and monitor.lost_s == 0


def test_heavy_loss_is_a_fault_of_its_own():
    monitor, faults = listen(0.001, [(1 + 0.1 * k, 0.05) for k in range(20)])
    assert faults == {Fault.LOSSY} and not monitor.faults
