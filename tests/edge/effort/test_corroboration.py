import math

import numpy as np
import pytest

from edge.effort.corroboration import Corroboration, Witness

REST = 0.005


def follow(*stretches, fallback=True, rest=REST, clean_s=math.inf):
    """Each is (seconds, the units' efforts, power, unexplained). Gives the efforts of each."""
    n = len(np.atleast_1d(stretches[0][1]))
    stage, traces = Corroboration(n, fallback), []
    for duration_s, efforts, power, unexplained in [(1, [0] * n, rest, 0), *stretches]:
        traces.append([])
        for _ in range(round(100 * duration_s)):
            witness = Witness(power, power, unexplained, clean_s)
            stage.follow(np.atleast_1d(efforts).tolist(), witness, 0.01)
            traces[-1].append([*stage.efforts])
    return [np.squeeze(trace) for trace in traces[1:]]


HOLD = (2, 0.6, 0.5, 0.1)


def test_a_start_and_an_end_are_followed_at_once():
    start, end = follow(HOLD, (0.5, 0, REST, 0.1))
    assert start[5] == 0.6 and end[5] == 0


@pytest.mark.parametrize("of_units", [0, 1.5])
def test_a_dip_or_a_burst_in_the_discharges_alone_hardly_shows(of_units):
    assert follow(HOLD, (0.2, of_units, 0.5, 0.1))[1] == pytest.approx(0.6, abs=0.13)


def test_silence_ends_an_effort_whose_last_units_are_slow_to_show_it():
    assert follow(HOLD, (0.3, 0.6, REST, 0.1))[1][-1] == 0


def test_discharges_with_no_loudness_behind_them_start_nothing():
    assert follow((5, 0.8, REST, 0.9))[0].max() == 0


@pytest.mark.parametrize("of_units", [(0, 0), (1.3, 0), (0.3, 0.7)])
def test_a_hold_outlasts_a_move_of_the_wire_and_ends_with_the_wearers_rest(of_units):
    course = (2, (0.6, 0), 0.5, 0.1), (10, of_units, 0.4, 0.5), (0.3, (0, 0), REST, 0.5)
    _, moved, rest = follow(*course, fallback=False)
    assert np.abs(moved - (0.6, 0)).max() < 0.02 and not rest[-1].any()


@pytest.mark.parametrize(
    ("options", "effort"), [({}, 1.5), ({"fallback": False}, 0.2), ({"clean_s": 1.0}, 0.2)]
)
def test_the_amplitude_follows_a_harder_push_unless_a_fault_may_explain_it(options, effort):
    _, push, rest = follow(HOLD, (3, 0.2, 2.25, 0.9), (0.3, 0, REST, 0.9), **options)
    assert push[-1] == pytest.approx(effort, abs=0.02) and rest[-1] == 0


def test_loudness_alone_starts_nothing():
    assert follow((5, 0, 4, 0.95))[0].max() == 0


def test_where_rest_is_nearly_as_loud_as_a_contraction_the_units_decide():
    start, end = follow((1, 0.6, 0.6, 0.1), (0.1, 0, 0.5, 0.1), rest=0.5)
    assert start[0] == 0.6 and end[0] == 0


def test_one_function_joins_a_louder_one_at_once():
    assert (
        follow((2, (0.6, 0), 1, 0.1), (0.1, (0.6, 0.5), 1.1, 0.1), fallback=False)[1][0, 1] == 0.5
    )
