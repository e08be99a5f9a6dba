"""The service says what really happened."""

import json
import signal
import time

import pytest

from tests.hil.conftest import Running

pytestmark = pytest.mark.emulated


def final_status(service):
    service.process.terminate()
    service.process.wait(60)
    return json.loads(next(line for line in service.log.splitlines() if line.startswith("{")))


@pytest.mark.parametrize(("n", "lost_s"), [(2, 0.05), (8, 0.026)])
@pytest.mark.long
def test_losses_are_counted_and_logged_and_are_no_wrong_rate(rig, exits, n, lost_s):
    service, to_lose = Running(rig, exits, "--json"), [0]

    def lose(data):
        skipped = min(to_lose[0], len(data))
        to_lose[0] -= skipped
        return data[skipped:]

    rig.amplifier.mangle = lose
    service.grasp()
    for _ in range(n):
        to_lose[0] += 2 * round(10000 * lost_s)
        time.sleep(0.3)
    time.sleep(1)
    assert final_status(service)["lost_samples"] >= 0.85 * n * 10000 * lost_s
    assert "were lost" in service.log and "rate_hz" not in service.log


@pytest.mark.long
def test_a_busy_host_is_not_blamed_on_the_amplifier(grasping):
    for pause_s in [0.03, 0.05, 0.06, 0.2] * 5:
        grasping.process.send_signal(signal.SIGSTOP)
        time.sleep(pause_s)
        grasping.process.send_signal(signal.SIGCONT)
        time.sleep(0.06)
    grasping.expect(lambda: "read too late" in grasping.log)
    assert "rate_hz" not in grasping.log


def test_an_amplifier_that_is_slow_to_start_is_not_called_silent(rig, exits, systemd):
    rig.amplifier.silent = True
    service = Running(rig, exits, environment=systemd[0])
    service.expect(lambda: "first samples" in service.log)
    rig.amplifier.silent = False
    service.expect(lambda: "to start" in service.log)
    assert "sends nothing" not in service.log.partition("to start")[0]


def test_an_exit_whose_stop_was_not_confirmed_has_a_failing_status(rig, exits):
    service = Running(rig, exits, "--json")
    service.grasp()
    rig.hand.deaf = True
    assert not final_status(service)["stop_confirmed"] and service.process.returncode == 1
