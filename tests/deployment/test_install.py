"""The installer, the unit, and installs outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support import PROJECT

pytestmark = pytest.mark.timeout(500)


def run(*arguments, **options):
    done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def analyse_unit(root, scratch):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd-analyze is not installed")
    text = (root / "etc/systemd/system/myoedge.service").read_text()
    assert "/myoedge/0." in text and "@VERSION@" not in text
    assert re.search(r"^ExecStopPost=.* hand stop ", text, re.M)
    assert {"LimitMEMLOCK=infinity", "MemorySwapMax=0"} <= set(text.splitlines())
    assert re.search(r"^After=.*nv-load-display-modules.service", text, re.M)
    unit = scratch / "myoedge.service"
    unit.write_text(text.replace("/opt/", f"{root}/opt/"))
    verified = run("systemd-analyze", "verify", unit)
    assert verified.stdout + verified.stderr == ""
    report = run("systemd-analyze", "security", "--offline=true", unit).stdout
    assert float(re.search(r"exposure level.*: ([\d.]+)", report)[1]) <= 3.0


@pytest.mark.long
def test_install_upgrade_and_remove_keep_the_wearers_files(tmp_path):
    root, script = tmp_path / "root", PROJECT / "scripts/install.sh"
    config, model = root / "etc/myoedge/myoedge.toml", root / "var/lib/myoedge/model.npz"
    environment = {**os.environ, "PYTHON": sys.executable, "PIP_NO_COMPILE": "0"}
    run(script, "--root", root, env=environment)
    rules = (root / "etc/udev/rules.d/70-myoedge.rules").read_text()
    assert "myoedge-hand" in rules and re.search(r'"2341".*8036.*myoedge-amplifier', rules)
    assert (root / "etc/systemd/system/multi-user.target.wants/myoedge.service").exists()
    config.write_text("# mine\n")
    model.write_text("mine")
    first = (root / "opt/myoedge/current").resolve()
    failed = subprocess.run(
        [script, "upgrade", "--root", root], env={**environment, "PYTHON": "false"}
    )
    assert failed.returncode == 2 and list(root.glob("opt/myoedge/release-*")) == [first]
    run(script, "upgrade", "--root", root, env=environment)
    assert not first.exists()
    run(root / "usr/local/bin/myoedge", "simulate", "-o", "x.hea", "--help", cwd=tmp_path)
    kept = shutil.copytree(
        root, tmp_path / "kept", symlinks=True, ignore=shutil.ignore_patterns("lib*")
    )
    run(script, "remove", "--root", root)
    assert {path for path in root.rglob("*") if not path.is_dir()} == {config, model}
    assert (config.read_text(), model.read_text()) == ("# mine\n", "mine")
    analyse_unit(kept, tmp_path)


@pytest.mark.long
def test_a_read_only_install_with_no_home_runs_the_demo_outside_the_checkout(workdir):
    """The wheel's files, from git, with nowhere to put a compile cache."""
    if not (PROJECT / ".git").exists():
        pytest.skip("this is not a git checkout")
    site = workdir / "site"
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-compile",
        "--target",
        site,
        f"git+file://{PROJECT}",
    )
    for package in site.rglob("__init__.py"):
        package.with_name("__pycache__").touch()  # a file, so that even root cannot cache here
    paths = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    environment = {"PYTHONPATH": paths, "HOME": "/dev/null/none"}
    python = [Path(sys.executable).resolve(), "-S"]
    assert (
        str(site) in run(*python, "-c", "import edge; print(edge.__file__)", env=environment).stdout
    )
    facts = json.loads(run(*python, site / "bin/myoedge", "demo", "--json", env=environment).stdout)
    assert facts["motors_stopped"] and facts["spikes"] > 100


@pytest.mark.parametrize(("python", "cuda"), [("3.10", "cuda"), ("3.12", "cuda13")])
def test_every_extra_resolves_for_each_jetpack(python, cuda):
    target = ["--python-version", python, "--python-platform", "aarch64-manylinux_2_35"]
    extras = [f"--extra={extra}" for extra in (cuda, "lab", "lsl")]
    uv = [
        sys.executable,
        "-m",
        "uv",
        "pip",
        "compile",
        "--only-binary=:all:",
        "--no-python-downloads",
    ]
    text = run(*uv, *target, *extras, PROJECT / "pyproject.toml").stdout
    pins = dict(re.findall(r"^([\w-]+)==(\S+)", text, re.M))
    assert {"numba-cuda", "mne-lsl", "pylsl", "segno"} <= set(pins)
    assert tuple(map(int, pins["numpy"].split(".")[:2])) < (2, 5)
