"""Two hours on one wire that moves every ten minutes, with rests and artefacts."""

from pathlib import Path

import numpy as np

from benchmarks.common import SEED, Blocks, mean_accuracy, table
from edge.base.spikes import Spikes
from edge.decode.adaptation.client import AdaptationClient
from edge.decode.adaptation.decoder import LearningDecoder
from edge.decode.streaming import open_decoder
from edge.fit.calibrate import calibrate
from edge.fit.learning.worker import AdaptationWorker
from edge.lab.board import memory_mb
from edge.lab.scoring import score
from edge.lab.simulation import pool
from edge.lab.simulation.artefacts import disturb
from edge.lab.simulation.wires import Electrode, simulate_wires

PLACES_MM = (0, 0.15, 0.3, 0.15, 0, -0.15, -0.3, -0.15, 0, 0.15, 0, -0.15)
MINUTES = "uurdrurdru"  # in use, at rest, or at rest with hum and artefacts
PLACES_A_ROW = 2


def measure(data: Path) -> Blocks:
    rng, rows, scores = np.random.default_rng(SEED), [], []
    model = calibrate(simulate_wires(pool.grasps(24), Electrode(1), seed=SEED).recording)
    decoder = LearningDecoder(
        open_decoder(model, 10000, backend="cpu"),
        AdaptationClient([model], 10000, AdaptationWorker),
    )
    for place, moved_mm in enumerate(PLACES_MM):
        for minute, letter in enumerate(MINUTES, place * len(MINUTES)):
            effort = pool.grasps(60, rng.uniform(0.5, 0.7)) if letter == "u" else pool.steady(60, 0)
            electrode = Electrode(1, move_mm=moved_mm, move_at_s=0)
            made = simulate_wires(effort, electrode, seed=SEED, take=minute + 1)
            recording = disturb(made.recording, minute) if letter == "d" else made.recording
            found = decoder.push(recording.samples)
        scores.append(score(Spikes.of(found.onset_s - 60 * minute, found.unit_id), made.reference))
        if len(scores) == PLACES_A_ROW:
            now = decoder.models[0]
            figures = [mean_accuracy(scores), len(now.units), now.next_id - 1, f"{memory_mb():.0f}"]
            rows.append([minute + 1, *figures])
            scores.clear()
    yield "day", table(["Minutes", "Accuracy", "Units", "Numbers given", "Memory (MB)"], rows)
