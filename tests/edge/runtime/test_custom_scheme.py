"""A lab's own controller, in its real process, on the simulated clock."""

import shutil

import pytest

from edge.base.errors import InputError
from edge.base.faults import Fault
from edge.control.custom import checked
from edge.control.intent import Intent
from edge.runtime import custom_scheme
from tests.edge.stepped import Bench
from tests.support import PROJECT, eventually

# It imports no more than it must, which is quicker than `import myoedge`.
LAB = """
import os, pathlib, time
from edge.control.intent import Intent
from edge.control.schemes import Scheme

ORDER = pathlib.Path(__file__).with_name("order")

class Lab(Scheme):
    def step(self, inputs):
        if ORDER.exists():
            return eval(ORDER.read_text())
        return Intent(min(0.8 * inputs.efforts[0], 1), 0.5)

class NoScheme:
    pass

class Choosy(Scheme):
    def __init__(self):
        pass
"""


@pytest.fixture
def lab(workdir, simulation, model, monkeypatch):
    monkeypatch.setattr(custom_scheme, "FIRST_PAUSE_S", 0.01)
    (workdir / "lab.py").write_text(LAB)
    made = []

    def make(controller="lab:Lab"):
        changes = {"learn": False, "control": {"controller": controller}}
        made.append(run := Bench(workdir, simulation.recording, [model], changes))
        # The machine may be busy. The test of a hang sets the real limit again.
        monkeypatch.setattr(custom_scheme, "ANSWER_S", 5.0)
        return run

    yield make
    for run in made:
        run.custom.close()


def test_the_example_picks_up_and_grips_by_the_discharges(lab, workdir):
    shutil.copy(PROJECT / "examples/gentle.py", workdir)
    run = lab("gentle:Gentle")
    run.pick_up()
    assert 0.2 < run.loop.hand_state.grip < 0.5  # four units at about 12 Hz, of 150
    run.rig.wearer.relax()
    assert run.run(2)[-1] < 0.16


@pytest.mark.parametrize(
    ("order", "said"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("Intent(float('nan'))", "closure is nan"),
        ("time.sleep(60)", "no answer within 60 ms"),
        ("os._exit(3)", "ended with status 3"),
    ],
)
def test_a_failure_stops_the_motors_and_the_object_stays(
    lab, workdir, caplog, monkeypatch, order, said
):
    limit_s, run = custom_scheme.ANSWER_S, lab()
    run.pick_up()
    run.on_step = lambda: pytest.fail("dropped") if not run.firmware.holding else None
    if "sleep" in order:
        monkeypatch.setattr(custom_scheme, "ANSWER_S", limit_s)
    (workdir / "order").write_text(order)
    run.tick()
    assert not run.firmware.powered
    run.tick()
    run.assert_stopped(Fault.CONTROLLER)
    assert eventually(lambda: said in caplog.text)
    assert "exit" in order or "Traceback" in caplog.text
    assert "exit" in order or "nan" in order or 'lab.py", line 11, in step' in caplog.text
    monkeypatch.setattr(custom_scheme, "ANSWER_S", 5.0)
    (workdir / "order").write_text("Intent(0)")  # its successor would open the hand at once
    assert eventually(lambda: not run.custom.faults)
    run.rig.wearer.relax()
    run.run(2)
    assert run.firmware.powered
    run.on_step = lambda: None
    run.contract()
    run.run(0.6)
    run.rig.wearer.relax()
    assert run.run(2)[-1] < 0.16


def test_it_cannot_swing_the_thumb_or_change_the_grasp_on_an_object(lab, workdir):
    run = lab()
    run.pick_up()
    order = "setattr(self, 'grasp', 'lateral') or Intent({}, 0.5, joints={{'thumb': 0.2}})"
    (workdir / "order").write_text(order.format(0.8))
    run.run(1)
    assert run.firmware.holding and run.loop.hand_state.pose[0] > 0.99
    (workdir / "order").write_text(order.format(0))
    run.run(3)
    assert run.loop.scheme.grasp == "lateral"
    assert run.loop.hand_state.pose[0] == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(
    "intent",
    [
        None,
        0.5,
        Intent(1.1),
        Intent("0.5"),
        Intent(0.5, -1),
        Intent(0.5, keep=True),
        Intent(0.5, joints={"wrist": 0.5}),
        Intent(0.5, joints={"index": None}),
    ],
)
def test_nonsense(intent):
    with pytest.raises(ValueError, match="; "):
        checked(intent, "pinch")


@pytest.mark.parametrize(
    ("controller", "cause"),
    [
        ("lab", '"module:Class"'),
        ("elsewhere:Lab", "put elsewhere.py in"),
        ("lab:NoScheme", "no such subclass"),
        ("lab:Choosy", "TypeError"),
        ("broken:Lab", "at line 2 of broken.py"),
    ],
)
def test_one_that_cannot_be_loaded_is_refused(lab, workdir, controller, cause):
    (workdir / "broken.py").write_text("\nimport not_installed\n")
    with pytest.raises(InputError) as refusal:
        lab(controller)
    assert cause in str(refusal.value) and "\n" not in str(refusal.value)
