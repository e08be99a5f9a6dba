"""A command loads what it uses, and no more."""

import subprocess
import sys

import pytest

LIST = "import sys; from edge.cli.main import main; assert not main(); print(*sys.modules)"
SLOW = ("rich", "scipy.signal", "scipy.ndimage", "scipy.optimize", "edge.fit.needle.calibration")


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("info rec.hea", ("numba", "scipy", *SLOW)),
        ("decompose rec.hea -m model.npz -o spikes.tsv", ("edge.decode.grid", *SLOW)),
    ],
)
def test_a_short_command_imports_nothing_slow(workdir, command, unused):
    done = subprocess.run(
        [sys.executable, "-c", LIST, *command.split()], capture_output=True, text=True
    )
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "edge.lab.formats.wfdb" in loaded and not loaded & set(unused)
