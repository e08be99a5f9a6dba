from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from edge.decode.decoder import Discharges
from edge.decode.model import MotorUnit
from edge.effort.estimator import Estimator
from edge.effort.recruitment import recruits_of
from edge.lab.simulation import pool

BLOCK_S, DECIDED_S = 0.002, 0.007


def group_of(n_units, rate_hz=8.0, doubtful=()):
    """The units of a calibration that had no prompts."""
    units = [MotorUnit(k, np.zeros(8), 0.1, 4, rate_hz, 1, True, False) for k in range(n_units)]
    driving = [k for k in range(n_units) if k not in doubtful]
    model = SimpleNamespace(units=units, driving_ids=driving)
    return recruits_of([model], False, [frozenset()])[0]


def firing(unit_ids, duration_s, rate_hz=8.0, start_s=0.0):
    rng = np.random.default_rng(len(unit_ids))
    rates_hz = np.full(round(duration_s / BLOCK_S), rate_hz)
    return [(start_s + t, k) for k in unit_ids for t in pool.renew(rates_hz, BLOCK_S, 0.18, rng)]


def blocks(events, duration_s, block_s=BLOCK_S):
    onsets_s, units = np.reshape(sorted(events), (-1, 2)).T
    found = Discharges(onsets_s, units.astype(int), 0 * units.astype(int), onsets_s + DECIDED_S)
    edges = np.searchsorted(found.emitted_s, np.arange(round(duration_s / block_s) + 1) * block_s)
    return [found.only(slice(*edges[k : k + 2])) for k in range(len(edges) - 1)]


def efforts(group, events, duration_s, blanked=lambda k: False, block_s=BLOCK_S):
    estimator, trace = Estimator([group], 1), []
    for k, found in enumerate(blocks(events, duration_s, block_s)):
        estimator.advance(found, block_s, [0] * bool(blanked(k)))
        trace.append(estimator.efforts[0])
    return np.array(trace)


@pytest.mark.parametrize("n_units", [2, 4, 6, 8, 16])
def test_a_steady_contraction_is_never_taken_for_a_silence(n_units):
    assert efforts(group_of(n_units), firing(range(n_units), 120), 119.8)[500:].min() > 0.45


def test_a_silence_ends_the_effort_at_once_and_one_stray_discharge_does_not_bring_it_back():
    trace = efforts(group_of(8), [*firing(range(8), 1.8), (1.95, 1)], 2.35)
    assert trace[896] > 0.7 and trace[973:].max() < 0.15


@pytest.mark.parametrize("unit", range(4))
def test_no_lone_discharge_starts_an_effort(unit):
    assert efforts(group_of(4), [(3, unit)], 4).max() < 0.15


def chatter(k):
    """24 ms of every 82 cannot be heard."""
    return k % 41 < 12


@pytest.mark.parametrize("n_units", [4, 8])
def test_discharges_lost_in_gaps_neither_lower_nor_raise_the_effort(n_units):
    trace = efforts(group_of(n_units), firing(range(n_units), 60), 59.8, chatter)[500:]
    assert np.quantile(trace, [0.01, 0.99]) == pytest.approx([1, 1], abs=0.2)


def test_gap_after_gap_keeps_no_effort_alive():
    assert efforts(group_of(8), firing(range(8), 1.8), 2.3, chatter)[-1] < 0.01


def test_after_a_fault_gaps_do_not_prolong_an_old_effort():
    trace = efforts(
        group_of(8), firing(range(8), 2), 3.25, lambda k: chatter(k) or 1000 <= k < 1500
    )
    assert trace[1499] == trace[999] > 0.7 and trace[-1] < 0.05


def test_discharges_from_the_start_of_an_artefact_never_count():
    burst = [(1.001 + k / 2000, k) for k in range(6)]
    assert efforts(group_of(8), burst, 2).max() > 0.5
    assert efforts(group_of(8), burst, 2, lambda k: 507 <= k < 530).max() == 0


def test_the_efforts_do_not_depend_on_the_blocks():
    events = firing(range(5), 2, start_s=0.3) + firing([5, 6], 0.5, start_s=1)
    fine, coarse = (efforts(group_of(8), events, 3, block_s=s) for s in (0.002, 0.05))
    assert fine.max() > 0.7 and np.array_equal(fine[24::25], coarse)


@pytest.mark.parametrize("unit_ids", [(0, 1, 2, 3), (4, 5, 6, 7), (7, 0, 5, 2)])
def test_half_of_the_units_give_half_of_the_effort_whichever_were_expected_first(unit_ids):
    trace = efforts(group_of(8, 10), firing(unit_ids, 10, 9), 9.8)
    assert np.quantile(trace[1000:], [0.02, 0.98]) == pytest.approx([0.5, 0.5], abs=0.15)


def test_a_doubtful_unit_counts_but_for_less():
    trusted, doubtful = (
        efforts(group_of(3, doubtful=units), firing([0], 3, start_s=1), 3) for units in ((), [0])
    )
    assert min(trusted[-1], doubtful[-1]) > 0.2
    for after_s in (1.1, 1.25):  # one discharge, and two
        assert doubtful[round(after_s / BLOCK_S)] < trusted[round(after_s / BLOCK_S)] - 0.02


def test_a_leak_from_another_function_moves_nothing():
    def second_effort(leak_hz):
        first = [replace(r, leaks_hz=(0, 0)) for r in group_of(4)]
        second = [
            replace(r, unit_id=r.unit_id + 4, function=1, leaks_hz=(leak_hz, 0)) for r in first
        ]
        strays = firing([4], 19, start_s=0.5)
        estimator, trace = Estimator([first, second], 1), []
        for found in blocks(firing(range(4), 20) + strays, 19.8):
            estimator.advance(found, BLOCK_S)
            trace.append(estimator.efforts[1])
        return np.mean(np.array(trace) > 0.15)

    assert second_effort(8) < 0.01 < 0.5 < second_effort(0)


def test_a_revision_that_brings_new_units_keeps_the_effort():
    events = firing(range(4), 4) + firing([4, 5], 2, start_s=2)
    estimator, trace = Estimator([group_of(4)], 1), []
    for k, found in enumerate(blocks(events, 3.8)):
        if k == 1000:
            estimator.revise([group_of(6)])
        estimator.advance(found, BLOCK_S)
        trace.append(estimator.efforts[0])
    assert [min(trace[500:]), max(trace[500:])] == pytest.approx([1, 1], abs=0.2)
