"""What scripts/demo.sh asks pip for, in a clone whose pip only takes notes."""

import shutil
import subprocess

import pytest

from tests.support import PROJECT


@pytest.mark.parametrize(
    ("flags", "extras"),
    [
        ([], []),
        (["--hand", "ability"], []),
        (["--web"], ["[page]"]),
        (["--web", "--hand", "virtual"], ["[page]", "[virtual]"]),
        (["--recording", "arm.edf"], ["[lab]"]),
    ],
)
def test_each_flag_gets_the_libraries_that_it_needs(tmp_path, flags, extras):
    shutil.copytree(PROJECT / "scripts", tmp_path / "scripts")
    shutil.copy(PROJECT / "pyproject.toml", tmp_path)
    (programs := tmp_path / ".venv/bin").mkdir(parents=True)
    for name in ("pip", "myoedge"):
        (programs / name).write_text(f'#!/bin/sh\necho "$@" >>"{tmp_path}/{name}.log"\n')
        (programs / name).chmod(0o755)
    subprocess.run([tmp_path / "scripts/demo.sh", *flags], check=True)
    asked = (tmp_path / "pip.log").read_text().splitlines()
    assert [line.rpartition(str(tmp_path))[2] for line in asked] == ["", *extras]
    assert (tmp_path / "myoedge.log").read_text().split() == ["demo", *flags]
