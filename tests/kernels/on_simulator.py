"""Run by test_cuda.py in a process of its own, with Numba's CUDA simulator switched on."""

import sys

import numpy as np

from kernels.beam import layout
from kernels.beam.cpu import CpuFilter
from kernels.beam.cuda import SIMULATED, CudaFilter
from kernels.beam.selftest import builtin_signal, builtin_sources

BLOCKS = [(1, 24), (2, 24), (3, 22), (1, 40), (4, 24), (14, 24)]  # ticks, and n_path


def decode(make_filter, width):
    sources, kind = builtin_sources(width), layout.SHAPES[width].channel
    # The signal, history and discharge rings all wrap inside the superpositions.
    bank = make_filter([sources, sources[1:4]], first_sample=layout.SIGNAL_RING - 24)
    channels = bank.snapshot().view(kind)
    for counter in ("count", "explained", "ripe", "learned"):
        channels["discharges"][counter] = layout.DISCHARGE_RING - 2
    bank.restore(channels.view(np.uint8))
    signal = builtin_signal(sum(ticks for ticks, _ in BLOCKS), width)
    alone = np.full_like(signal, 0.01)
    for onset, source in zip((9, 20, 40), sources[1:4], strict=True):
        alone[onset : onset + len(source.template)] += source.template
    if width > 1:
        alone[:, 0] = 0  # an absent contact
    signal, alone, at = signal.ravel(), alone.ravel(), 0
    for n_ticks, n_path in BLOCKS:
        size = n_ticks * layout.FINE_TICK * width
        bank.ports["fine"][:, :size] = signal[at : at + size], alone[at : at + size]
        bank.decode(n_ticks, n_path)
        at += size
    return bank.ports, bank.snapshot().view(kind)


assert SIMULATED
(cpu_ports, cpu_state), (gpu_ports, gpu_state) = (
    decode(make, int(sys.argv[1])) for make in (CpuFilter, CudaFilter)
)
assert np.all(cpu_ports["count"] - (layout.DISCHARGE_RING - 2) >= [7, 3]), cpu_ports["count"]
for field in ("count", "onset", "unit", "committed"):
    assert np.array_equal(cpu_ports[field], gpu_ports[field]), field
assert cpu_state["discharges"]["learned"].min() >= layout.DISCHARGE_RING
np.testing.assert_allclose(
    cpu_state["templates"]["value"], gpu_state["templates"]["value"], atol=1e-3
)
print("same discharges")
