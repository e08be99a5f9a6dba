import functools

import pytest

from edge.decomposition.decoder import NeedleDecoder
from kernels.beam.cpu import CpuFilter
from tests.kernels.shuffled import shuffled_filter
from tests.support import blind

compiled = functools.cache(shuffled_filter)


def agreement(recording, model, make_filter, n_path):
    def discharges(make):
        decoder = NeedleDecoder([model], recording.rate_hz, n_path=n_path, make_filter=make)
        found = decoder.push(recording.samples)
        return set(zip(found.unit_id, found.onset_s, strict=True))

    one, many = discharges(CpuFilter), discharges(make_filter)
    assert len(one) > 400
    return len(one & many) / len(one | many)


@pytest.mark.parametrize("name", ["R00108", "sim7"])
def test_shuffled_lanes_decode_a_whole_record_as_one_lane_does(name):
    assert agreement(*blind(name), compiled(64), 128) >= 0.995


def test_a_missing_barrier_is_noticed(simulation, model):
    assert agreement(simulation.recording, model, compiled(64), 16) >= 0.995
    assert agreement(simulation.recording, model, compiled(64, "select.tally"), 16) < 0.995
