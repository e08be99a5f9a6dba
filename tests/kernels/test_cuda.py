"""What can be shown of the CUDA back end without a driver."""

import json
import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support import PROJECT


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
@pytest.mark.long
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
