"""On a GPU, the beam and the work area lie in shared memory, which holds anything at a launch."""

import numpy as np
import pytest

from edge.decode.needle.decoder import NeedleDecoder
from edge.decode.needle.kind import find_method
from kernels.beam.cpu import CpuFilter
from kernels.beam.layout import DISCHARGE_RING
from kernels.beam.selftest import builtin_signal, builtin_sources, run_trial

COPIED_IN = ("score", "active", "earlier", "tip", "fired")  # of each path, at a launch


def poisoned(bank, make_bytes):
    """The filter, with all that a launch does not copy in overwritten before each block."""
    decode, channels = bank.decode, bank.channels

    def spoil(part):
        part[...] = np.frombuffer(make_bytes(part.nbytes), part.dtype).reshape(part.shape)

    def decode_after_poison(n_ticks, n_path):
        for name in channels["work"].dtype.names:
            spoil(channels["work"][name])
        for name in set(channels["beam"].dtype.names) - {"count"}:
            first = channels["beam"]["count"][0] if name in COPIED_IN else 0
            part = channels["beam"][name]
            spoil(part[:, first:] if part.ndim > 1 else part)
        decode(n_ticks, n_path)

    bank.decode = decode_after_poison
    return bank


@pytest.mark.parametrize("filling", ["random", "nan", "huge"])
@pytest.mark.parametrize(("name", "width"), [("default", 1), ("default", 4), ("yu2022", 1)])
def test_no_filter_depends_on_what_its_work_area_held(name, width, filling):
    make_bytes = {
        "random": np.random.default_rng(0).bytes,
        "nan": lambda n: b"\xff" * n,
        "huge": lambda n: b"\xfe" * n,
    }[filling]
    make, sources = find_method(name).prompt().on_cpu(), [builtin_sources(width)]
    signal = builtin_signal(400, width)
    clean = run_trial(make(sources), signal, 2, 96).discharges
    assert len(clean) > 40
    assert run_trial(poisoned(make(sources), make_bytes), signal, 2, 96).discharges == clean


@pytest.mark.parametrize(
    ("unit", "n_new"), [(477, 1), (-2, 1), (31, 1), (0, DISCHARGE_RING + 1), (0, -1)]
)
def test_what_no_sound_filter_writes_is_an_error_and_no_index(model, unit, n_new):
    class Broken(CpuFilter):
        def decode(self, n_ticks, n_path):
            self.ports["unit"], self.ports["count"] = unit, n_new * bool(n_ticks)

    with pytest.raises(RuntimeError, match="units that it does not have"):
        NeedleDecoder([model], 10000, make_filter=Broken).push(np.zeros(100))
