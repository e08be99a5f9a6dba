"""The pure policies, on a fake clock."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.control.drive import NeuralDrive
from edge.control.grasps import GRASPS, INDEX, THUMB, closure_of, pose_of
from edge.control.health import LinkMonitor, SignalMonitor
from edge.control.motion import Motion, fractions, safe_pose
from edge.control.safety import Fault, Safety, State
from edge.control.schemes import Proportional
from edge.control.watchdog import DROP_S, MIN_PATHS, Watchdog
from edge.service.ring import SampleRing


@given(
    st.lists(
        st.tuples(
            st.integers(1, 400),
            st.sampled_from([None] * 40 + list(Fault)),
            st.sampled_from([True] * 4 + [False]),
        ),
        max_size=60,
    )
)
def test_the_hand_is_armed_exactly_after_half_a_second_of_faultless_rest(steps):
    safety, now_ms, since_fault = Safety(), 0, []
    for elapsed_ms, fault, resting in steps:
        now_ms += elapsed_ms
        since_fault = [] if fault else [*since_fault, (now_ms, resting)]
        rested = any(
            since_fault[b][0] - since_fault[a][0] >= 512
            and all(r for _, r in since_fault[a : b + 1])
            for b in range(len(since_fault))
            for a in range(b)
        )
        state = safety.step(now_ms / 1024, {fault: ""} if fault else {}, resting)
        assert state is (State.FAULT if fault else State.ARMED if rested else State.WAITING)


@pytest.mark.parametrize("fault", Fault)
def test_every_fault_disarms_and_says_why(fault):
    safety = Safety()
    assert [safety.step(t, {}, True) for t in (0, 0.5)] == [State.WAITING, State.ARMED]
    assert safety.step(1, {fault: "detail"}, True) is State.FAULT and "(detail); " in safety.reason
    assert [safety.step(t, {}, r) for t, r in ((2, False), (9, False), (9.1, True))] == [
        State.WAITING
    ] * 3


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


@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 20)), max_size=40),
    st.sampled_from([0, 2**31 - 30, 2**32 - 30]),
)
def test_the_ring_is_a_queue_that_drops_and_counts_its_oldest(steps, first):
    ring, queue, written, dropped = SampleRing(16, 1, 0, first), [], 0, 0
    for n_in, n_out in steps:
        ring.write(np.arange(written, written + n_in, dtype=np.int16)[:, None], 0)
        queue, written = [*queue, *range(written, written + n_in)], written + n_in
        dropped, queue = dropped + len(queue[:-16]), queue[-16:]
        assert ring.take(np.zeros((n_out, 1), np.int16))[:, 0].tolist() == queue[:n_out]
        queue = queue[n_out:]
        assert (ring.backlog, ring.dropped) == (len(queue), dropped)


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


@pytest.mark.parametrize(
    ("rate_hz", "low", "high"), [(0, 0, 0), (25, 0.28, 0.38), (50, 0.75, 0.85), (100, 1, 1)]
)
def test_closure_is_proportional_to_the_discharge_rate(rate_hz, low, high):
    drive, scheme = NeuralDrive(50), Proportional("pinch", 0.8)
    counts = np.diff(np.floor(np.arange(1001) * 0.002 * rate_hz + 1e-9))
    efforts = [drive.advance(0.002, int(n)) for n in counts]
    assert low <= scheme.step(efforts[-1:], 0.01) <= high


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.sampled_from(list(GRASPS)), st.floats(0, 1), st.integers(1, 250)), max_size=6
    )
)
def test_setpoints_keep_their_speed_and_reach_the_grasp(goals):
    counts = [0] * 6
    motion = Motion(counts, 15000, 0.5)
    for grasp, closure, ticks in [*goals, ("lateral", 0.9, 900)]:
        for _ in range(ticks):
            previous, counts = (
                counts,
                motion.step(safe_pose(grasp, closure, fractions(counts)), 0.01),
            )
            assert np.abs(np.subtract(counts, previous)).max() <= 151
            assert motion.blocked(counts, 0.01) is None
    assert fractions(counts) == pytest.approx(pose_of("lateral", 0.9), abs=0.001)


@pytest.mark.parametrize("grasp", GRASPS)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=5), st.floats(0.1, 1))
def test_the_thumb_never_gets_ahead_of_slow_fingers(grasp, closures, finger_speed):
    at = np.array(pose_of(grasp, 0))
    speeds = 0.01 * np.array([1, 1, *[0.47 * finger_speed] * 4])
    for closure in np.repeat(closures, 150):
        at += np.clip(safe_pose(grasp, closure, tuple(at)) - at, -speeds, speeds)
        assert closure_of(grasp, THUMB, at[THUMB]) <= closure_of(grasp, INDEX, at[INDEX]) + 0.1
