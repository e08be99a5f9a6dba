"""The shuffles that Numba's simulator lacks: their real source, on 32 threads in lockstep."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from kernels.beam import lanes, warp
from kernels.beam.layout import BINS


def on_a_warp(name, arguments):
    """Each thread's result. `arguments` takes its place. A skipped shuffle hangs the rest."""
    me, posted, together = (
        threading.local(),
        [None] * warp.WARP,
        threading.Barrier(warp.WARP, timeout=20),
    )

    def fetch(value, other):
        posted[me.place] = value
        together.wait()
        theirs = posted[other]
        together.wait()
        return theirs

    reduction = warp.build_reductions(lambda function: function, lambda: me.place, fetch)[name]

    def thread(place):
        me.place = place
        return reduction(*arguments(place))

    with ThreadPoolExecutor(warp.WARP) as threads:
        return list(threads.map(thread, range(warp.WARP)))


@pytest.mark.parametrize("n", [32, 64, 128])
@pytest.mark.parametrize("name", ["largest", "leader", "earliest", "total"])
def test_every_thread_gets_the_loops_result(name, n):
    values = np.random.default_rng(n).integers(-9, 9, 128).astype(np.int32)  # with ties
    values[n:] = 99
    assert on_a_warp(name, lambda _: (values, n)) == [getattr(lanes, name)(values, n)] * warp.WARP


@pytest.mark.parametrize("first", [0, 32, 96])
def test_the_scan(first):
    counts = np.random.default_rng(first).integers(0, 9, 128).astype(np.int32)
    expected = [counts[: first + place].sum() for place in range(warp.WARP)]
    assert on_a_warp("before", lambda place: (counts, first + place)) == expected


@pytest.mark.parametrize("room", [0, 1, 37, 192, 5000])
def test_the_bins_that_fit(room):
    histogram = np.random.default_rng(room).integers(0, 5, BINS).astype(np.int32)
    histogram[0] = 1
    assert set(on_a_warp("fitting", lambda _: (histogram, room))) == {
        lanes.fitting(histogram, room)
    }
