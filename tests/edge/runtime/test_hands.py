"""What the runtime counts on, of every hand."""

import pytest

from edge.base.faults import Fault
from edge.control.grasps import INDEX, pose_of
from edge.lab.flight.reader import read_part
from edge.lab.flight.replay import replay
from edge.lab.rig.objects import in_reach
from firmware_bridge.hand import HANDS
from tests.edge.stepped import Bench
from tests.support import PROJECT

WITH_PORT = [kind for kind, row in HANDS.items() if row.port]
WITH_FINGERS = [kind for kind in HANDS if kind != "none"]


@pytest.fixture
def bench(tmp_path, simulation, model):
    made = []

    def make(hand, **changes):
        made.append(
            Bench(tmp_path, simulation.recording, [model], {"learn": False, **changes}, hand=hand)
        )
        return made[-1]

    yield make
    assert not any(one.firmware.abuse for one in made)


@pytest.mark.parametrize("hand", HANDS)
def test_it_closes_stops_on_a_fault_and_opens(bench, hand):
    run = bench(hand)
    run.grasp()
    run.amplifier.silent, began_s = True, run.now_s
    while run.firmware.powered:
        run.tick()
    assert run.now_s - began_s <= 0.1 + 3 * run.firmware.exchange_s  # a stop's tick takes three
    trace = run.run(1)
    run.assert_stopped(Fault.SILENCE)
    assert max(trace) - min(trace) < 0.002
    run.amplifier.silent = False
    run.run(1)
    run.rig.wearer.relax()
    run.run(3)
    assert run.loop.hand_state.pose == pytest.approx(pose_of("cylindrical", 0), abs=0.01)


@pytest.mark.parametrize("hand", HANDS)
def test_it_starts_from_the_measured_pose(bench, hand):
    run = bench(hand)
    run.firmware.put(pose := pose_of("cylindrical", 0.4))
    run.start()
    trace = run.run(2)
    assert run.firmware.powered and trace == pytest.approx(pose[INDEX], abs=0.01)


@pytest.mark.parametrize("hand", WITH_FINGERS)
def test_it_keeps_its_object_through_a_long_fault_and_a_restart(bench, hand):
    run = bench(hand, control={"mode": "latch"})
    run.firmware.opens_on_its_own = True  # if this kind has a timeout, any silence shows
    run.pick_up()
    assert INDEX in run.loop.hand_state.touched
    assert bool(run.session.forces and run.session.forces[INDEX] > 0.1) == HANDS[hand].senses_force
    run.on_step = lambda: pytest.fail("dropped") if not run.firmware.holding else None
    run.amplifier.silent = True
    run.run(2)
    run.amplifier.silent = False
    run.run(1.5)
    run.start()
    run.run(1.5)
    assert run.firmware.powered


@pytest.mark.parametrize("hand", WITH_FINGERS)
@pytest.mark.parametrize(("gain", "crushed"), [(0.6, False), (1.5, True)])
def test_its_grip_follows_the_effort(bench, hand, gain, crushed):
    run = bench(hand, control={"gain": gain})
    run.run(2)
    run.firmware.thing = in_reach("fragile", "cylindrical", 0.4)
    run.contract()
    run.run(3)
    assert run.firmware.holding and run.firmware.crushed == crushed


@pytest.mark.parametrize("hand", WITH_PORT)
@pytest.mark.parametrize("fault", ["mute", "corrupt"])
def test_it_is_stopped_though_its_replies_are_lost(bench, hand, fault):
    run = bench(hand)
    run.grasp()
    setattr(run.port, fault, True)
    run.run(0.2)
    run.assert_stopped(Fault.HAND_SILENT)
    setattr(run.port, fault, False)
    run.rig.wearer.relax()
    run.run(1.5)
    assert run.firmware.powered


@pytest.mark.parametrize("hand", [kind for kind, row in HANDS.items() if row.senses_force])
def test_its_forces_are_recorded_and_its_run_replays(bench, hand, tmp_path):
    run = bench(hand, recorder={"directory": "flight"})
    run.pick_up()
    run.recorder.close()
    (folder,) = (tmp_path / "flight").iterdir()
    again = replay(read_part(folder))
    assert again.is_exact and again.commands.recorded > 300
    assert float((folder / "forces.tsv").read_text().splitlines()[-1].split()[1 + INDEX]) > 0.1


def test_a_hands_own_fault_stops_the_motors_and_is_named(bench):
    run = bench("inspire")
    run.grasp()
    run.firmware.errors[3] = 0b10
    run.run(0.5)
    assert not run.firmware.powered and "(heat in the index)" in run.loop.safety.reason
    run.firmware.errors[3] = 0
    run.grasp()


@pytest.mark.parametrize("hand", WITH_PORT)
def test_the_udev_rules_name_its_port(hand):
    name = HANDS[hand].port.removeprefix("/dev/")
    assert f'SYMLINK+="{name}"' in (PROJECT / "systemd/70-myoedge.rules").read_text()
