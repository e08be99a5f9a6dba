"""What can be shown of the CUDA back end without a GPU, and the full comparison with one."""

import json
import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from edge.decomposition.offline import decompose
from edge.electrodes.common.backends import NoGpu
from edge.electrodes.needle.backends import require_gpu
from edge.electrodes.needle.decoder import NeedleDecoder
from edge.electrodes.needle.methods import DefaultMethod
from edge.scoring.metrics import score
from kernels.beam.cpu import CpuFilter
from kernels.beam.selftest import builtin_signal, builtin_sources, run_trial
from tests.support import PROJECT, RECORDS, blind


def python(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env={**os.environ, **environment},
        cwd=PROJECT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.timeout(600)
def test_kernels_assemble_for_orin_in_single_precision_without_spills(tmp_path):
    python("scripts/export_ptx.py", tmp_path)
    ptxas = Path(sysconfig.get_path("purelib"), "nvidia/cuda_nvcc/bin/ptxas")
    assert {path.stem for path in tmp_path.glob("*.ptx")} == {"default", "joint", "published"}
    for path in tmp_path.glob("*.ptx"):
        ptx = path.read_text()
        assert ".target sm_87" in ptx and ".entry" in ptx and "bar.sync" in ptx
        assert ".f64" not in ptx and "shfl.sync" in ptx
        assert all(int(n) >= 8 for n in re.findall(r"\.shared \.align (\d+)", ptx))
        command = [ptxas, "-arch=sm_87", "-v", path, "-o", path.with_suffix(".cubin")]
        said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        assert set(re.findall(r"(\d+) bytes spill", said)) == {"0"}
        assert int(re.search(r"(\d+) bytes smem", said)[1]) <= 48 * 1024


@pytest.mark.parametrize("width", [1, 4])
def test_the_simulator_gives_the_cpus_discharges(width):
    assert "same discharges" in python(
        "-m", "tests.kernels.on_simulator", width, NUMBA_ENABLE_CUDASIM="1"
    )


@pytest.mark.long
def test_the_simulator_gives_the_cpus_discharges_for_the_published_methods():
    module = "tests.kernels.published_on_simulator"
    assert "same discharges" in python("-m", module, NUMBA_ENABLE_CUDASIM="1")


@pytest.mark.long
def test_bench_compares_the_back_ends_under_the_simulator():
    command = ["-m", "edge", "bench", "--backend", "cuda", "--paths", 16, "--channels", 1, "--json"]
    facts = json.loads(python(*command, NUMBA_ENABLE_CUDASIM="1"))
    assert facts["gpu_simulated"] and facts["board"]
    assert [(row["backend"], row["agreement"]) for row in facts["results"]] == [
        ("cpu", 1),
        ("cuda", 1),
    ]


def test_bytes_on_the_device_take_the_type_that_the_kernel_was_compiled_for():
    """CuPy hands over bytes. This is Numba's own view of them, with no device behind it."""
    python(
        "-c",
        """
import ctypes, numba, numpy as np
from numba.cuda.cudadrv.devicearray import DeviceNDArray
from numba.cuda.cudadrv.driver import MemoryPointer
from kernels.beam import cuda, layout
size = 3 * layout.WIRE.channel.itemsize
memory = MemoryPointer(context=None, pointer=ctypes.c_void_p(4096), size=size)
view = DeviceNDArray((size,), (1,), np.dtype("u1"), gpu_data=memory).view(layout.WIRE.channel)
expected = cuda.signature(layout.WIRE.channel, layout.WIRE)[0]
assert view.shape == (3,) and str(view._numba_type_) == str(expected)
""",
    )


@pytest.fixture
def gpu():
    try:
        require_gpu()
    except NoGpu as reason:
        pytest.skip(f"no usable GPU: {reason}")
    return DefaultMethod().on_gpu()


@pytest.mark.gpu
@pytest.mark.parametrize("method", ["yu2019", "yu2022"])
def test_a_real_gpu_runs_the_published_methods(gpu, method):
    on_cpu, on_gpu = (
        decompose(*blind("R00108"), method=method, backend=b).spikes for b in ("cpu", "cuda")
    )
    assert score(on_gpu, on_cpu).sensitivity >= 99


@pytest.mark.gpu
@pytest.mark.parametrize("name", RECORDS)
def test_a_real_gpu_agrees_with_the_cpu_on_a_whole_record(gpu, name):
    recording, model = blind(name)
    one, other = (
        set(zip(found.unit_id, found.onset_s, strict=True))
        for make in (CpuFilter, gpu)
        for found in [
            NeedleDecoder([model], recording.rate_hz, make_filter=make).push(recording.samples)
        ]
    )
    assert len(one & other) / len(one | other) >= 0.995


@pytest.mark.gpu
def test_a_real_gpu_agrees_with_the_cpu_on_several_contacts(gpu, wires, wires_model):
    on_cpu, on_gpu = (
        decompose(wires.recording, wires_model, backend=b).spikes for b in ("cpu", "cuda")
    )
    assert score(on_gpu, on_cpu).sensitivity >= 99.5


@pytest.mark.gpu
@pytest.mark.parametrize(("n_channels", "n_path"), [(1, 32), (16, 128), (4, 480)])
def test_a_real_gpu_takes_the_widest_beams_and_the_most_channels(gpu, n_channels, n_path):
    sources, signal = [builtin_sources() * 4] * n_channels, builtin_signal(1000)
    on_gpu, again = (run_trial(gpu(sources), signal, ticks, n_path) for ticks in (3, 128))
    assert on_gpu.discharges == again.discharges
    assert np.isclose(
        len(on_gpu.discharges),
        len(run_trial(CpuFilter(sources), signal, 3, n_path).discharges),
        rtol=0.01,
    )
