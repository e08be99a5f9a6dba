import os
import signal

import pytest

from edge.decode.model_file import save_model
from edge.decode.store import ModelStore
from edge.lab.rig.rig import Rig
from tests.hil.conftest import Running, command

pytestmark = pytest.mark.emulated


def learners(service):
    return service.children("learning.worker")


@pytest.fixture
def moved(workdir, moving, exits):
    """A rig whose wire has moved since the fitting."""
    model, made = moving
    save_model(model, workdir / "model.npz")
    rig = exits.enter_context(Rig(workdir, made.recording.between(11, 14)))
    rig.configure()
    return rig


@pytest.mark.long
def test_the_learner_is_humble_expendable_and_remembered(moved, moving, workdir, exits):
    service = Running(moved, exits)
    service.expect(lambda: service.armed and learners(service))
    use = moving[1].recording.samples[90000:490000] / moved.uv_per_count
    moved.wearer.play(moved.wearer.shape(use), looping=True)
    service.expect(lambda: "no longer fits" in service.log)
    service.expect(lambda: ModelStore(workdir / "model.npz").latest().revision, 180)
    assert os.getpriority(os.PRIO_PROCESS, learners(service)[0]) == 19
    os.kill(learners(service)[0], signal.SIGKILL)
    service.expect(lambda: "the learner failed" in service.log and "signal 9" in service.log)
    service.grasp()
    service.process.kill()
    service.process.wait()
    again = command("run", "-c", moved.config_path, "--duration", 0.2, "--json")
    assert '"revisions": [0]' not in again.stdout and '"revisions": [' in again.stdout, again.stderr


@pytest.mark.long
def test_doctor_fails_a_model_that_does_not_fit(moved, model, simulation, workdir):
    save_model(model, workdir / "model.npz")
    other, own = (
        moved.contraction,
        moved.wearer.shape(simulation.recording.samples / moved.uv_per_count),
    )
    for counts, words in ((other, "no longer fits"), (own, "explain this contraction")):
        moved.wearer.play(counts, looping=True)
        assert any(
            words in " ".join(command("doctor", "-c", moved.config_path).stdout.split())
            for _ in range(3)
        )


@pytest.mark.long
def test_a_frozen_learner_is_replaced(rig, exits):
    service = Running(rig, exits)
    service.expect(lambda: learners(service))
    os.kill(frozen := learners(service)[0], signal.SIGSTOP)
    service.expect(lambda: "frozen" in service.log and set(learners(service)) - {frozen}, 90)
    service.grasp()
