import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import json
import signal
from dataclasses import dataclass

import pytest
from hypothesis import settings

from edge.base.prompts import in_turn
from edge.base.wfdb import write_wfdb
from edge.cli.main import main
from edge.decode.model_file import save_model
from edge.fit.calibrate import calibrate
from edge.lab.formats.eaf import write_eaf
from edge.lab.simulation import pool
from edge.lab.simulation.needle import Muscle, simulate_needle
from edge.lab.simulation.nerves import SharedMuscle
from edge.lab.simulation.wires import Electrode, simulate_wires

MOVING_SEED, NERVES_SEED = 4, 2

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--amplifier-port", help="a real SpikerBox (10 kHz, 14 bits, one channel)")
    parser.addoption("--hand-port", help="a real, homed hand. It will move")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--amplifier-port") or config.getoption("--hand-port"):
        for item in items:
            if item.get_closest_marker("emulated"):
                item.add_marker(pytest.mark.skip(reason="only an emulator can stage this"))


@pytest.fixture(scope="session")
def simulation():
    return simulate_needle(pool.steady(12), Muscle(4, 1, 15), seed=3)


@pytest.fixture(scope="session")
def model(simulation):
    return calibrate(simulation.recording, stop_s=6)


@pytest.fixture
def workdir(tmp_path, monkeypatch, simulation, model):
    """The current folder, holding rec.hea, rec.eaf and model.npz."""
    monkeypatch.chdir(tmp_path)
    write_wfdb(tmp_path / "rec.hea", simulation.recording, 0.1)
    write_eaf(tmp_path / "rec.eaf", simulation.reference)
    save_model(model, tmp_path / "model.npz")
    return tmp_path


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def myoedge(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def refused(myoedge, workdir):
    """Runs a command that must end with status 2, one line of cause and remedy, and no new file."""

    def run(*arguments):
        before = set(workdir.rglob("*"))
        result = myoedge(*arguments)
        assert (result.status, result.out) == (2, ""), result.err
        assert result.err.count("\n") == 1 and "; " in result.err, result.err
        assert set(workdir.rglob("*")) == before
        return result.err

    return run


@pytest.fixture(scope="session")
def wires():
    """Six contacts, which make two groups."""
    return simulate_wires(pool.steady(12), Electrode(6), seed=2)


@pytest.fixture(scope="session")
def wires_model(wires):
    return calibrate(wires.recording, stop_s=6)


@pytest.fixture(scope="session")
def moving():
    """One wire's model, and 50 s of grasps in which the wire moves at 9 s."""
    fitting = simulate_wires(pool.grasps(16), Electrode(1), seed=MOVING_SEED)
    use = simulate_wires(
        pool.grasps(50), Electrode(1, move_mm=0.15, move_at_s=9), seed=MOVING_SEED, take=1
    )
    return calibrate(fitting.recording), use


@pytest.fixture(scope="session")
def nerves():
    """One wire in a muscle with two nerves: the prompts, their recording, and the model."""
    prompts = in_turn(("close", "open"), 2, 3, 5)
    recording = SharedMuscle(2, Electrode(1), NERVES_SEED).follow(prompts, late_s=0.4)
    return prompts, recording, calibrate(recording, prompts=prompts)


@pytest.fixture(scope="session", autouse=True)
def _children_hear_signals():
    """Under nohup, children would inherit an ignored signal. A handler is not inherited."""
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT):
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
