import numpy as np
import pytest

from edge.runtime.watchdog import DROP_S, MIN_PATHS, Watchdog


def follow(slowness, duration_s):
    """Rows of (time, n_path, backlog), with 384 paths taking `slowness(t)` times real time."""
    watchdog, now_s, done_s, rows = Watchdog(384), 0.0, 0.0, []
    while now_s < duration_s:
        now_s = max(now_s, done_s + 0.002)
        signal_s = min(now_s - done_s, 0.01)
        cost_s = signal_s * (0.02 + slowness(now_s) * watchdog.n_path / 384)
        now_s, done_s = now_s + cost_s, done_s + signal_s
        rows.append(
            (now_s, watchdog.observe(now_s, cost_s, signal_s, now_s - done_s), now_s - done_s)
        )
    return np.array(rows).T


@pytest.mark.parametrize("load", [1.1, 2, 5, 15])
def test_the_watchdog_cuts_at_once_settles_and_restores(load):
    time_s, n_path, backlog_s = follow(lambda t: load if 1 < t < 21 else 0.1, 30)
    assert set(n_path[time_s < 1]) == {384} and n_path[time_s > 1.2][0] < 384 / load
    assert backlog_s.max() < DROP_S
    settled = n_path[(time_s > 6) & (time_s < 21)]
    assert len(set(settled)) == 1 and settled[0] > 0.45 * 384 / load
    assert set(n_path[time_s > 26]) == {384}


def test_the_watchdog_stops_at_its_smallest_beam():
    assert follow(lambda t: 200, 2)[1][-1] == MIN_PATHS


def test_a_busy_host_costs_no_paths_and_a_slow_gpu_does():
    starved, waiting = Watchdog(192), Watchdog(192)
    for k in range(300):
        late_s = 0.06 * (k % 5 == 0)
        starved.observe(k / 100, 0.001 + late_s, 0.01, late_s, cpu_s=0.001)
        waiting.observe(k / 100, 0.015 * waiting.n_path / 192, 0.01, 0.0, cpu_s=0.0001)
    assert starved.overloaded(3) == 192 and waiting.n_path < 120


def test_drops_that_go_on_narrow_the_beam_whoever_causes_them():
    watchdog = Watchdog(192)
    widths = [watchdog.overloaded(now_s) for now_s in (1, 4, 7, 10, 10.3, 10.6)]
    assert widths == [192] * 5 + [MIN_PATHS]
