import subprocess
import sys

from tests.support import PROJECT


def test_the_example_runs_on_the_public_api(workdir):
    command = [sys.executable, PROJECT / "examples/stream.py", "rec.hea", "rec.eaf"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert float(said.split()[-1].rstrip("%")) > 95
