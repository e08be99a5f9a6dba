import functools

import pytest

from edge.decode.needle.decoder import NeedleDecoder
from edge.decode.needle.kind import find_method
from kernels.published import schedule as published
from tests.kernels.shuffled import shuffled_filter
from tests.support import blind

compiled = functools.cache(shuffled_filter)


def agreement(recording, model, shuffle, n_path, name="default"):
    method = find_method(name)

    def discharges(make):
        decoder = NeedleDecoder([model], 10000, n_path=n_path, method=method, make_filter=make)
        found = decoder.push(recording.samples)
        return set(zip(found.unit_id, found.onset_s, strict=True))

    one, many = discharges(None), discharges(lambda sources: shuffle(method.on_cpu()(sources)))
    assert len(one) > 400
    return len(one & many) / len(one | many)


@pytest.mark.parametrize("name", ["R00108", "sim7"])
@pytest.mark.long
def test_shuffled_lanes_decode_a_whole_record_as_one_lane_does(name):
    assert agreement(*blind(name), compiled(64), 128) >= 0.995


@pytest.mark.parametrize(("name", "method"), [("R00108", "yu2019"), ("sim7", "yu2022")])
@pytest.mark.long
def test_so_do_the_published_methods(name, method):
    assert agreement(*blind(name), compiled(64, None, published), 64, method) >= 0.995


def test_a_missing_barrier_is_noticed(simulation, model):
    assert agreement(simulation.recording, model, compiled(64), 16) >= 0.995
    assert agreement(simulation.recording, model, compiled(64, "select.tally"), 16) < 0.995


@pytest.mark.long
def test_shuffled_lanes_decode_groups_of_contacts_as_one_lane_does(wires, wires_model):
    assert agreement(wires.recording, wires_model, compiled(64), 128) >= 0.995
