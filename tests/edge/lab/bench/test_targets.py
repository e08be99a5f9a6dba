import pytest

from edge.lab.bench.targets import TargetSeeker
from edge.page.targets import summarise


@pytest.mark.long
def test_two_functions_from_one_wire_are_reached_with_discharges():
    wearers = (TargetSeeker(2, amplitudes, seed=0) for amplitudes in (False, True))
    units, rival = (summarise([w.attempt() for _ in range(6)])["completion_rate"] for w in wearers)
    assert units >= 0.65 and rival < units
