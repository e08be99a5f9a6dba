import numpy as np
import pytest

from edge.decode.model import MotorUnit
from edge.effort.drive import NeuralDrive
from edge.effort.tonic import TonicUnits
from edge.lab.simulation import pool


def counts(n_units, duration_s):
    rng = np.random.default_rng(n_units)
    trains = [pool.renew(np.full(500 * duration_s, 8.0), 0.002, 0.18, rng) for _ in range(n_units)]
    fired = np.transpose(
        [np.histogram(t, np.arange(0, duration_s - 0.2, 0.002))[0] for t in trains]
    )
    return [np.flatnonzero(row).tolist() for row in fired]


def drive_of(n_units, rate_hz=8.0):
    units = [MotorUnit(k, np.zeros(8), 0.1, 4, rate_hz, 1, True, False) for k in range(n_units)]
    return NeuralDrive(units, rate_hz * n_units)


@pytest.mark.parametrize("n_units", [2, 4, 6, 8, 16])
def test_a_steady_contraction_is_never_taken_for_a_silence(n_units):
    drive = drive_of(n_units)
    assert min([drive.advance(0.002, n) for n in counts(n_units, 120)][500:]) > 0.45


def test_a_silence_ends_the_effort_at_once_and_one_stray_discharge_does_not_bring_it_back():
    drive = drive_of(8)
    trace = [drive.advance(0.002, n) for n in [*counts(8, 2), *[[]] * 75, [1], *[[]] * 200]]
    assert trace[-280] > 0.7 and max(trace[-202:]) < 0.15


def with_gaps(drive, blocks, period=41, gap=12):
    """The efforts, when 24 ms of every 82 cannot be heard."""
    heard = (
        drive.skip(0.002) if k % period < gap else drive.advance(0.002, units)
        for k, units in enumerate(blocks)
    )
    return np.array([effort for effort in heard if effort is not None])


@pytest.mark.parametrize("n_units", [4, 8])
def test_discharges_lost_in_gaps_neither_lower_nor_raise_the_effort(n_units):
    efforts = with_gaps(drive_of(n_units), counts(n_units, 60))[500:]
    assert np.quantile(efforts, [0.01, 0.99]) == pytest.approx([1, 1], abs=0.2)


def test_gap_after_gap_keeps_no_effort_alive():
    assert with_gaps(drive_of(8), [*counts(8, 2), *[[]] * 250])[-1] < 0.01


def test_after_a_fault_gaps_do_not_prolong_an_old_effort():
    drive = drive_of(8)
    with_gaps(drive, counts(8, 2))
    drive.interrupt()
    assert with_gaps(drive, [[]] * 125)[-1] < 0.05


def test_only_a_few_steady_units_become_the_rest_level_and_only_when_allowed(model):
    first = model.driving_ids[:1]

    def tonic(rest, units, seconds, allowed=True):
        for _ in range(8 * seconds):
            rest.advance(list(units), 0.125, allowed)
        return rest.tonic

    assert not tonic(TonicUnits(model), model.driving_ids, 9) and not tonic(
        TonicUnits(model), first, 9, False
    )
    rest = TonicUnits(model)
    assert not tonic(rest, first, 2) and tonic(rest, first, 1) == set(first)
    assert tonic(rest, model.driving_ids, 9) == set(first) and not tonic(rest, (), 3)
