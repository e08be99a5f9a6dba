from dataclasses import replace

from edge.base.spikes import Spikes
from edge.fit.offline import decompose
from edge.lab.scoring import score
from edge.lab.simulation import pool
from edge.lab.simulation.needle import Muscle, simulate_needle

MUSCLE = Muscle(4, 1, 15)  # that of the `model` fixture, with seed 3


def test_drifting_waveforms_stay_accurate(model):
    made = simulate_needle(
        pool.steady(60), replace(MUSCLE, amplitude_drift=0.3, stretch=0.2), seed=3
    )
    result = score(decompose(made.recording, model).spikes, made.reference)
    assert min(result.sensitivity, result.predictivity) >= 96


def test_unknown_units_are_reported_as_unexplained_and_not_taken_for_known_ones(simulation, model):
    strangers = simulate_needle(
        pool.steady(12), Muscle(2, 0, 0, smallest_sigma=25), seed=8
    ).recording
    mixed = replace(strangers, samples=simulation.recording.samples + strangers.samples)
    alone, crowded = (decompose(recording, model) for recording in (simulation.recording, mixed))
    result = score(Spikes.of(crowded.spikes.onset_s, crowded.spikes.unit_id), simulation.reference)
    assert min(result.sensitivity, result.predictivity) >= 88
    assert crowded.unexplained > alone.unexplained + 0.2
