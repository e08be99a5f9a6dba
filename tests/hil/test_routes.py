"""The page's routes, as a program would use them and as a mistaken one would."""

import json
import os
import signal
import socket
from dataclasses import replace

import pytest

from edge.decode.store import ModelStore
from tests.hil.browsing import Client
from tests.hil.conftest import Running, command
from tests.support import eventually

pytestmark = pytest.mark.emulated

FIT = {"functions": ["close"], "hold_s": 3}


def start(rig, exits):
    service = Running(rig, exits, "--web", "0")
    service.expect(lambda: "live page" in service.log)
    client = Client(json.loads(command("link", "-c", rig.config_path, "--json").stdout)["link"])
    client("/live")
    return service, client


def test_only_the_secret_changes_anything_and_changes_outlast_a_restart(rig, exits, workdir):
    service, client = start(rig, exits)
    written, gain = rig.config_path.read_bytes(), {"control.gain": 1.0}
    assert (workdir / "model.secret").stat().st_mode & 0o777 == 0o600
    service.grasp()
    for status, route, body, headers in [
        (401, "/stop", {}, {"Authorization": ""}),
        (401, "/settings", gain, {"Authorization": f"Bearer {client.secret[:-1]}é"}),
        (401, "/practice", None, {"Authorization": "Bearer "}),
        (403, "/settings", gain, {"Origin": "http://example.org"}),
        (403, "/settings", gain, {"Origin": "null"}),
        (403, "/settings", gain, {"Host": f"example.org:{client.port}"}),
        (413, "/settings", b" " * 9000, {}),
        (400, "/settings", b"[" * 4000, {}),
        (400, "/settings", b"\xff", {}),
        (400, "/settings", {"control.gain": "much"}, {}),
        (400, "/settings", gain | {"hand.current_limit_ma": 76}, {}),
        (400, "/settings", {"hand.port": "elsewhere"}, {}),
        (400, "/settings", {"control.mode": "functions"}, {}),
        (400, "/settings", {"control.gains": {"clsoe": 2}}, {}),
        (400, "/fit", {"functions": {"=sum(a1)": "close"}}, {}),
        (400, "/fit", {"functions": ["open"]}, {}),
        (400, "/home", {}, {}),
        (409, "/home", {"hand_is_clear": True}, {}),
        (400, "/restore", {"number": 1}, {}),
        (404, "/nothing", None, {}),
    ]:
        got, answer = client.send(route, body, **headers)
        assert got == status and "; " in answer["error"], (route, body, answer)
    assert not client("/settings")["tuned"] and not client("/live")["stopped"]

    client("/settings", gain | {"learn": False, "hand.current_limit_ma": 50})
    assert eventually(lambda: max(m.registers[2] for m in service.firmware.motors) <= 500)
    assert service.closure > 0.45
    for _ in range(120):
        exits.enter_context(socket.create_connection(("127.0.0.1", client.port)))
    assert eventually(lambda: client.send("/settings")[0] == 429)
    assert client.send("/stop", {})[0] == 200
    service.stops("stop button")
    service.process.terminate()
    assert service.process.wait(30) == 0 and client.secret not in service.log

    rig.wearer.relax()
    service, again = start(rig, exits)
    values = again("/settings")["values"]
    assert (values["control.gain"], values["learn"], again.secret) == (1, False, client.secret)
    assert not eventually(lambda: any(service.firmware.modes), 1.5) and again("/live")["stopped"]
    again("/release", {})
    service.expect(lambda: service.armed)
    assert again("/settings", {"control.gain": None})["values"]["control.gain"] == 0.8
    assert rig.config_path.read_bytes() == written

    for number, why in ((signal.SIGKILL, "signal 9"), (signal.SIGSTOP, "frozen")):
        (server,) = service.children("web.server")
        assert os.getpriority(os.PRIO_PROCESS, server) == os.getpriority(os.PRIO_PROCESS, 0)
        os.kill(server, number)
        service.expect(lambda why=why: why in service.log)
        assert again("/state")["units"]


def test_damaged_files_keep_the_motors_off_until_they_are_restored(rig, exits, workdir, model):
    ModelStore(workdir / "model.npz").replace(replace(model, drive_hz=1.0))
    os.truncate(workdir / "model.npz", 1000)
    (workdir / "model.tuning.json").touch()
    for motor in rig.hand.firmware.motors:
        motor.registers[0] = 1
    service, client = start(rig, exits)
    assert set(client("/live")["damaged"]) == {"model", "tuning"}
    assert "model.npz is damaged" in service.log and "tuning.json is damaged" in service.log
    assert [one["units"] is None for one in client("/models")["models"]] == [True, False]
    client("/restore", {"tuning": True})
    assert eventually(lambda: "model.npz is damaged" in client("/live")["reason"])
    assert not any(service.firmware.modes)
    client("/restore", {"number": 1})
    service.grasp()


@pytest.mark.long
def test_a_fitting_that_is_left_changes_nothing_and_one_that_is_kept_can_be_undone(
    rig, exits, workdir
):
    rig.configure({"recorder": {"directory": "flight"}})
    service, client = start(rig, exits)
    fitted = (workdir / "model.npz").read_bytes()
    before = [unit["id"] for unit in client("/state")["units"]]

    def fit():
        rig.wearer.relax()
        ticket = client("/fit", FIT)["ticket"]
        service.stops("fitting is under way")
        assert eventually(lambda: client("/live")["task"].get("at_s", 0) > 3)
        rig.wearer.play(rig.contraction, looping=True)
        client.attend(ticket, "trial")
        assert not any(service.firmware.modes)
        return ticket

    ticket = client("/fit", FIT)["ticket"]
    rig.amplifier.silent = True
    client.attend(ticket, "over")
    assert "sends nothing" in client("/task")["outcome"]
    rig.amplifier.silent = False

    ticket = fit()
    for route, body in ("/fit", FIT), ("/keep", {"ticket": "x"}), ("/settings", {"learn": False}):
        assert client.send(route, body)[0] == 409
    service.expect(lambda: "its tab was closed" in service.log)
    assert client.send("/keep", {"ticket": ticket})[0] == 409
    assert (workdir / "model.npz").read_bytes() == fitted
    assert eventually(lambda: [unit["id"] for unit in client("/state")["units"]] == before)
    service.grasp()

    client("/keep", {"ticket": fit()})
    assert (workdir / "model.npz").read_bytes() != fitted
    assert [model["number"] for model in client("/models")["models"]] == [None, 1]
    service.grasp()
    client("/restore", {"number": 1})
    assert (workdir / "model.npz").read_bytes() == fitted and service.closure > 0.45
    service.process.terminate()
    assert service.process.wait(30) == 0 and "Traceback" not in service.log
    assert command("report", "flight", "-o", "r.html").returncode == 0
