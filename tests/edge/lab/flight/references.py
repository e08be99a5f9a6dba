"""One seeded run of the service for each mode, kept as flight recordings in tests/fixtures.

They pin what the hand does. After a change that is meant to alter that, record them again with
`python -m tests.edge.lab.flight.references`, and say why in the commit.
"""

import tarfile
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.base.prompts import in_turn
from edge.fit.calibrate import calibrate
from edge.lab.rig.objects import in_reach
from edge.lab.simulation import pool
from edge.lab.simulation.needle import Muscle, simulate_needle
from edge.lab.simulation.nerves import SharedMuscle
from edge.lab.simulation.wires import Electrode
from tests.edge.stepped import Bench
from tests.support import FIXTURES

MODES = ("proportional", "latch", "two-site", "functions")


def wearer(mode):
    """A recording, its models, and the parts of it that close and open the hand."""
    if mode == "functions":
        prompts = in_turn(("close", "open"), 2, 3, 5)
        recording = SharedMuscle(2, Electrode(1), 2).follow(prompts, late_s=0.4)
        return recording, [calibrate(recording, prompts=prompts)], (60000, 160000)
    recording = simulate_needle(pool.steady(12), Muscle(4, 1, 15), seed=3).recording
    n_sites = 2 if mode == "two-site" else 1
    models = [calibrate(recording, stop_s=6)] * n_sites
    return replace(recording, samples=np.tile(recording.samples, n_sites)), models, (0, 50000)


def record(mode, folder):
    """Pick up a soft object, ride out a fault and a lower grip limit, and let go."""
    recording, models, (closing, opening) = wearer(mode)
    changes = {"control": {"mode": mode}, "recorder": {"directory": "flight"}, "learn": False}
    run = Bench(folder, recording, models, changes | {"model": ["a", "b"][: len(models)]})

    def contract(first, site):
        counts = run.rig.contraction[first:].copy()
        if mode == "two-site":
            counts[:, 1 - site] = np.random.default_rng(0).integers(-9, 9, len(counts))
        run.rig.wearer.play(counts)

    run.run(1.8)
    run.firmware.thing = in_reach("soft", "cylindrical", 0.25)
    contract(closing, 0)
    run.run(1.8)
    run.amplifier.silent = True
    run.run(0.15)
    run.amplifier.silent = False
    run.run(0.7)
    run.loop.wanted = (
        run.rig.configure(
            changes | {"model": ["a", "b"][: len(models)], "hand": {"current_limit_ma": 40}}
        ),
        run.pipeline,
    )
    run.run(0.4)
    held = run.firmware.holding
    run.rig.wearer.relax()
    run.run(1.3)
    if mode != "proportional":
        contract(opening, 1)
        run.run(0.7)
    assert held and not run.firmware.holding, mode
    run.recorder.close()
    (part,) = (folder / "flight").iterdir()
    return part


if __name__ == "__main__":
    for mode in MODES:
        with (
            tempfile.TemporaryDirectory() as name,
            tarfile.open(FIXTURES / f"reference-{mode}.tar.xz", "w:xz") as archive,
        ):
            archive.add(record(mode, Path(name)), "part")
