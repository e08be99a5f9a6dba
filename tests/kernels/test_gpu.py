"""The three CUDA kernels against the CPU, on whatever answers as a CUDA driver."""

import ctypes
import os
from dataclasses import replace

import numpy as np
import pytest

from edge.decode.backends import NoGpu
from edge.decode.decoder import Discharges
from edge.decode.needle.backends import require_gpu
from edge.decode.needle.decoder import NeedleDecoder
from edge.decode.needle.kind import find_method
from edge.decode.needle.methods import DefaultMethod
from edge.fit.offline import decompose
from edge.lab.scoring import score
from kernels.beam.cpu import CpuFilter
from kernels.beam.selftest import builtin_signal, builtin_sources, run_trial
from tests.support import RECORDS, blind

pytestmark = [pytest.mark.gpu, pytest.mark.timeout(3000)]

# An emulated driver that checks each access is thousands of times slower than a GPU.
CHECKED = bool(os.environ.get("PTX_CHECK"))


@pytest.fixture(autouse=True)
def gpu(capfd):
    """A driver that checks memory accesses reports on standard error, and must find nothing."""
    try:
        require_gpu()
    except NoGpu as reason:
        assert not CHECKED, reason
        pytest.skip(f"no usable GPU: {reason}")
    yield DefaultMethod().on_gpu()
    ctypes.CDLL(None).fflush(None)
    assert not [line for line in capfd.readouterr().err.splitlines() if "PTX-CHECK" in line]


def agreement(*found):
    one, other = (set(zip(each.unit_id, each.onset_s, strict=True)) for each in found)
    assert len(one) > 40
    return len(one & other) / len(one | other)


@pytest.mark.parametrize("method", ["yu2019", "yu2022"])
def test_the_published_methods(method):
    recording, model = blind("R00108")
    part = recording.between(0, 1.5 if CHECKED else None)
    on_cpu, on_gpu = (
        decompose(part, model, method=method, backend=b).spikes for b in ("cpu", "cuda")
    )
    assert score(on_gpu, on_cpu).sensitivity >= 99


@pytest.mark.parametrize("name", RECORDS)
def test_a_whole_record(gpu, name):
    recording, model = blind(name)
    found = (
        NeedleDecoder([model], recording.rate_hz, make_filter=make).push(recording.samples)
        for make in (CpuFilter, gpu)
    )
    assert agreement(*found) >= 0.995


def test_several_contacts(wires, wires_model):
    on_cpu, on_gpu = (
        decompose(wires.recording, wires_model, backend=b).spikes for b in ("cpu", "cuda")
    )
    assert score(on_gpu, on_cpu).sensitivity >= 99.5


@pytest.mark.parametrize(("n_channels", "n_path"), [(1, 32), (16, 128), (4, 480)])
def test_the_widest_beams_and_the_most_channels(gpu, n_channels, n_path):
    sources, signal = [builtin_sources() * 4] * n_channels, builtin_signal(150 if CHECKED else 1000)
    on_gpu, again = (run_trial(gpu(sources), signal, ticks, n_path) for ticks in (3, 128))
    assert on_gpu.discharges == again.discharges
    assert np.isclose(
        len(on_gpu.discharges),
        len(run_trial(CpuFilter(sources), signal, 3, n_path).discharges),
        rtol=0.01,
    )


@pytest.mark.parametrize(
    ("name", "joint"), [("default", False), ("default", True), ("yu2022", False)]
)
def test_n_path_changes_between_blocks(simulation, model, wires, wires_model, name, joint):
    made, fitted = (wires, wires_model) if joint else (simulation, model)
    method = find_method(name)

    def stream(make_filter):
        decoder, parts = NeedleDecoder([fitted], 10000, method=method, make_filter=make_filter), []
        for k, block in enumerate(np.array_split(made.recording.samples[:25000], 300)):
            decoder.n_path = (192, 8, 96, 1, 24, 191)[k // 3 % 6]
            parts.append(decoder.push(block))
        return Discharges.join(parts)

    assert agreement(stream(method.on_cpu()), stream(method.on_gpu())) >= 0.99


def test_a_learners_revisions_take_over(moving):
    model, made = moving
    part = made.recording.between(0, 30)
    on_cpu, on_gpu = (decompose(part, model, backend=b, learn=True) for b in ("cpu", "cuda"))
    assert on_gpu.backend == "cuda" and on_gpu.revised_s
    result = score(on_gpu.spikes, on_cpu.spikes)
    assert min(result.sensitivity, result.predictivity) >= 99


def test_a_revision_is_loaded_without_holding_up_a_live_launch(gpu, simulation, model, monkeypatch):
    from numba.cuda.cudadrv.driver import driver

    decoder, called = NeedleDecoder([model], 10000, make_filter=gpu), set()

    def spy(name):
        real = getattr(driver, name)
        monkeypatch.setattr(driver, name, lambda *a: called.add(name) or real(*a))

    for name in ("cuCtxSynchronize", "cuMemcpyHtoD", "cuMemcpyDtoH", "cuMemcpyHtoDAsync"):
        spy(name)
    decoder.take_over(decoder.prepare([replace(model, revision=1)]))
    assert len(decoder.push(simulation.recording.samples[:5000]))
    decoder.snapshot()
    assert called == {"cuMemcpyHtoDAsync"}
