"""Run by test_cuda.py in a process of its own, with Numba's CUDA simulator switched on."""

import numpy as np

from edge.decode.needle.kind import find_method
from kernels.beam import layout
from kernels.beam.selftest import builtin_sources

SOURCES = builtin_sources()[2:5]
SIGNAL = np.zeros(8 * layout.FINE_TICK, np.float32)
for onset, source in zip((3, 12, 19), SOURCES, strict=True):
    SIGNAL[onset : onset + len(source.template)] += source.template


def decode(make_filter):
    bank, at = make_filter([SOURCES]), 0  # its clock starts below zero, so the signal ring wraps
    for n_ticks, n_path in ((2, 12), (1, 6), (5, 16)):
        size = n_ticks * layout.FINE_TICK
        bank.ports["fine"][0, :size] = SIGNAL[at : at + size]
        bank.decode(n_ticks, n_path)
        at += size
    return bank.ports


for name in ("yu2019", "yu2022"):
    method = find_method(name).prompt()
    on_cpu, on_gpu = decode(method.on_cpu()), decode(method.on_gpu())
    assert on_cpu["count"] == 3
    for field in ("count", "onset", "unit"):
        assert np.array_equal(on_cpu[field], on_gpu[field]), (name, field)
print("same discharges")
