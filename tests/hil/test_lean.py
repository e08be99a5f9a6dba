"""What a booted service loads, with one wire on a SpikerBox and no page."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import PROJECT

pytestmark = pytest.mark.emulated

MOST_LINES = 13000
LIST_AT_THE_END = """
import json, sys
from edge.runtime.service import Service
supervise = Service.supervise
def listing(*arguments):
    supervise(*arguments)
    print(json.dumps({name: getattr(m, "__file__", None) for name, m in sys.modules.items()}))
Service.supervise = listing
from edge.cli.main import main
sys.exit(main(sys.argv[1:]))
"""
FOLDERS = {
    *(
        "edge",
        "edge.base",
        "edge.cli",
        "edge.cli.commands",
        "edge.config",
        "edge.config.amplifiers",
    ),
    *("edge.control", "edge.decode", "edge.decode.adaptation", "edge.decode.needle", "edge.effort"),
    *("edge.runtime", "edge.runtime.devices", "edge.runtime.flight", "kernels", "kernels.beam"),
    *("firmware_bridge", "firmware_bridge.alpes", "firmware_bridge.spikerbox"),
}
UNUSED = (
    "quattrocento",
    "wearable",
    "lsl",
    "published",
    "cuda",
    "emulat",
    "alpes.firmware",
    "ability",
    "inspire",
    "virtual",
)
LIBRARIES = (
    "rich",
    "aiohttp",
    "scipy.signal",
    "scipy.ndimage",
    "scipy.optimize",
    "scipy.io",
    "h5py",
)


def test_it_loads_only_what_it_runs(rig):
    rig.configure({"recorder": {"directory": "flight"}})
    command = [
        sys.executable,
        "-c",
        LIST_AT_THE_END,
        "run",
        "-c",
        rig.config_path,
        "--duration",
        "1",
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "ready" in done.stderr, done.stderr
    loaded = json.loads(done.stdout.splitlines()[0])
    own = {name: Path(file) for name, file in loaded.items() if name.split(".")[0] in FOLDERS}
    assert {".".join(file.parent.relative_to(PROJECT).parts) for file in own.values()} == FOLDERS
    assert not [name for name in own if any(word in name for word in UNUSED)]
    assert not loaded.keys() & set(LIBRARIES)
    assert sum(len(file.read_text().splitlines()) for file in own.values()) <= MOST_LINES
