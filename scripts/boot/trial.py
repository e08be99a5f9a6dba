"""Runs inside the container of test-boot.sh, at each boot. It is the amplifier and the hand too."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any

from edge.lab.rig.rig import Rig
from edge.lab.simulation import pool
from edge.lab.simulation.needle import simulate_needle
from firmware_bridge.lsl.library import pylsl

CONFIG, STATE, MARK = (
    Path("/etc/myoedge/myoedge.toml"),
    Path("/var/lib/myoedge"),
    Path("/srv/rebooting"),
)


def sh(command: str) -> str:
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command}: {done.stdout}{done.stderr}")
    return done.stdout


def wait(what: str, condition: Callable[[], object], limit_s: float = 120) -> None:
    began_s = time.monotonic()
    while not condition():
        if time.monotonic() > began_s + limit_s:
            raise TimeoutError(what)
        time.sleep(0.005)
    print(f"{time.monotonic() - began_s:6.2f} s  {what}")


def logged(words: str) -> bool:
    time.sleep(0.2)
    return words in sh("journalctl -b -u myoedge")


def main_pid() -> int:
    return int(sh("systemctl show --value -p MainPID myoedge"))


def grasps(rig: Rig, what: str) -> None:
    firmware = rig.hand.firmware
    rig.wearer.relax()
    wait(f"armed {what}", lambda: all(firmware.modes))
    rig.wearer.play(rig.contraction, looping=True)
    wait("the hand closes", lambda: firmware.positions[2] > 20000 and all(firmware.modes), 20)


def fit_on_the_page(rig: Rig) -> None:
    link = json.loads(sh(f"myoedge link -c {CONFIG} --json"))["link"]
    url, _, secret = link.partition("#")

    def ask(route: str, body: Any = None) -> Any:
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(url + route, data, {"Authorization": f"Bearer {secret}"})
        return json.load(urllib.request.urlopen(request))

    def follow() -> bool:
        time.sleep(0.3)
        ask("alive", ticket)
        if (task := ask("task")).get("at_s", 0) > 3 and not rig.wearer.playing:
            rig.wearer.play(rig.contraction, looping=True)
        assert not task["outcome"], task["outcome"]
        return task["phase"] == "trial"

    ticket = ask("fit", {"functions": ["close"]})
    wait("a first fitting on the page", follow)
    ask("keep", ticket)


def first_boot(rig: Rig) -> None:
    wait("with no model, it asks for a fitting", lambda: logged("no model yet"))
    time.sleep(2)
    fit_on_the_page(rig)
    grasps(rig, "after the fitting")
    classes = sh(f"ps -L -o cls= -p {main_pid()}").split()
    print(f"{classes.count('FF')} threads have real-time priority")
    compiled = sh("find /var/cache/myoedge -name '*.nbc' -newer /proc/1").split()
    assert not compiled, compiled
    for number in (signal.SIGKILL, signal.SIGSTOP):
        os.kill(main_pid(), number)
        wait(f"the motors stop after {number.name}", lambda: not any(rig.hand.firmware.modes), 10)
        grasps(rig, "again")
    CONFIG.write_text('lsl_out = "myoedge"\n' + CONFIG.read_text())
    MARK.touch()


def second_boot(rig: Rig) -> None:
    MARK.unlink()
    grasps(rig, "after a reboot")
    lsl = pylsl()
    inlet = lsl.StreamInlet(lsl.resolve_byprop("name", "myoedge-discharges", timeout=20)[0])
    wait("discharges leave the sandbox by LSL", lambda: inlet.pull_sample(1)[0], 20)
    inlet.close_stream()
    remove(rig)
    Path("/srv/stubs").mkdir()
    Path("/srv/stubs/udevadm").symlink_to("/bin/true")  # the first installer needs udev
    for release in sorted(Path("/srv/old").iterdir()):
        upgrade_from(rig, release)
    print("all passed")


def upgrade_from(rig: Rig, release: Path) -> None:
    shutil.rmtree(STATE)
    CONFIG.unlink()
    sh(f"PATH=/srv/stubs:$PATH {release}/scripts/install.sh")
    rig.wearer.play(rig.contraction, looping=True)
    sh(f"myoedge calibrate -c {CONFIG} --hold 5 && systemctl start myoedge")
    grasps(rig, f"in release {release.name}")
    before = [path.read_bytes() for path in (CONFIG, STATE / "model.npz")]
    sh("/srv/new/scripts/install.sh upgrade")
    grasps(rig, "after the upgrade")
    assert before == [path.read_bytes() for path in (CONFIG, STATE / "model.npz")]
    sh("myoedge export --help")  # no earlier release has this command
    remove(rig)


def remove(rig: Rig) -> None:
    sh("/srv/new/scripts/install.sh remove")
    assert not any(rig.hand.firmware.modes) and not Path("/opt/myoedge").exists()
    assert CONFIG.exists() and (STATE / "model.npz").exists()
    print("removed, with the motors stopped and the wearer's files kept")


if __name__ == "__main__":
    Path("/run/rig").mkdir()
    with Rig(Path("/run/rig"), simulate_needle(pool.steady(12), seed=3).recording) as emulated:
        for name in ("amplifier", "hand"):  # as the udev rules would
            shutil.chown(port := Path("/run/rig", name).resolve(), group="dialout")
            port.chmod(0o660)
            Path(f"/dev/myoedge-{name}").symlink_to(port)
        try:
            (second_boot if MARK.exists() else first_boot)(emulated)
        except Exception:
            print(sh("journalctl -b -u myoedge -n 40"), file=sys.stderr)
            raise
    sh("systemctl reboot" if MARK.exists() else "systemctl poweroff")
