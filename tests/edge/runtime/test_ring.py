import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edge.runtime.ring import SampleRing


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
