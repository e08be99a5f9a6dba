import subprocess
import sys
from pathlib import Path

import myoedge
from edge import api
from tests.support import PROJECT


def test_the_example_runs_on_the_public_api(workdir):
    command = [sys.executable, PROJECT / "examples/stream.py", "rec.hea", "rec.eaf"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert float(said.split()[-1].rstrip("%")) > 95


def test_myoedge_is_the_same_typed_api():
    assert myoedge.__all__ == api.__all__ and Path(myoedge.__file__).with_name("py.typed").exists()
    assert all(getattr(myoedge, name) is getattr(api, name) for name in api.__all__)
