import gc
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from edge.base.errors import InputError
from edge.decode.decoder import Discharges
from edge.decode.streaming import open_decoder


def helpers():
    return {thread for thread in threading.enumerate() if "helper" in thread.name}


def with_helper(model, rate_hz=10000):
    before = helpers()
    decoder = open_decoder([model] * 2, rate_hz, backend="cpu", threads=2)
    (helper,) = helpers() - before
    return decoder, helper


def asleep(thread):
    """How often it has gone to sleep, once it has."""
    status = Path(f"/proc/self/task/{thread.native_id}/status")
    while "S (sleeping)" not in (text := status.read_text()):
        time.sleep(0.01)
    return int(text.partition("\nvoluntary_ctxt_switches:")[2].split()[0])


@pytest.mark.parametrize("size", [20, 40, 3000])
def test_any_number_of_threads_gives_the_same_discharges(wires, wires_model, size):
    one = wires.recording.samples[:30000]
    samples = np.hstack([one, np.roll(one, 999, axis=0)])

    def decode(threads):
        decoder = open_decoder([wires_model] * 2, 10000, backend="cpu", threads=threads)
        found = Discharges.join([decoder.push(b) for b in np.split(samples, 30000 // size)])
        return np.array(list(vars(found).values()))

    alone = decode(1)
    assert alone.shape[1] > 500
    for threads in (2, 3, 9):
        assert np.array_equal(decode(threads), alone)


def test_a_helper_sleeps_through_rest_and_wakes_for_a_contraction(simulation, model):
    decoder, helper = with_helper(model)
    time.sleep(0.1)
    before = asleep(helper)
    for _ in range(500):
        decoder.push(np.zeros((40, 2)))
    assert asleep(helper) == before
    for block in np.split(np.tile(simulation.recording.samples[:20000], 2), 500):
        decoder.push(block)
    time.sleep(0.1)
    assert asleep(helper) > before


def test_helpers_end_with_their_decoder(model):
    decoder, helper = with_helper(model)
    del decoder
    gc.collect()
    assert not helper.is_alive()


def test_helpers_take_the_scheduling_of_the_thread_that_decodes(model):
    decoder, helper = with_helper(model)

    def decode():
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))  # which needs no privilege
        decoder.push(np.zeros((400, 2)))

    with ThreadPoolExecutor(1) as other:
        other.submit(decode).result()
    assert os.sched_getscheduler(helper.native_id) == os.SCHED_BATCH


def test_no_threads_is_refused(model):
    with pytest.raises(InputError, match="at least 1"):
        open_decoder(model, 10000, threads=0)
