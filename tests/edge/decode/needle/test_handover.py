import numpy as np
import pytest
from numba.core import event

from edge.api import Discharges, Spikes, open_decoder, score


def exchanged(model, samples, every, block):
    decoder, parts = open_decoder(model, 10000, backend="cpu"), []
    for start in range(0, len(samples), every):
        decoder.take_over(decoder.prepare([model]))
        parts += [
            decoder.push(samples[k : min(k + block, start + every)])
            for k in range(start, start + every, block)
        ]
    return Discharges.join([*parts, decoder.flush()])


@pytest.mark.parametrize("names", [("simulation", "model"), ("wires", "wires_model")])
def test_a_hundred_exchanges_lose_and_double_nothing(request, names):
    made, model = map(request.getfixturevalue, names)
    samples = made.recording.samples[:100000]
    plain = open_decoder(model, 10000, backend="cpu").push(samples)
    with event.install_recorder("numba:compile") as compiled:
        found = exchanged(model, samples, 997, 997)
    assert not compiled.buffer
    spikes, before = (Spikes.of(one.onset_s, one.unit_id) for one in (found, plain))
    scores = [score(one, made.reference, stop_s=9.9) for one in (spikes, before)]
    assert scores[0].sensitivity > scores[1].sensitivity - 1.5  # small units miss their rhythm
    assert scores[0].predictivity > scores[1].predictivity - 1
    assert min(np.diff(times_s).min(initial=1) for times_s in spikes.trains().values()) > 0.005
    assert np.array_equal(exchanged(model, samples, 997, 23).onset_s, found.onset_s)


def test_a_discharge_at_any_distance_from_the_exchange_is_reported_once(model):
    unit = max(model.units, key=lambda unit: unit.amplitude_uv)
    for lead in range(-150, 450, 3):
        samples = np.random.default_rng(lead + 150).normal(0, 5, 2000)
        start = 1000 + lead - len(unit.waveform_uv) // 2
        samples[start : start + len(unit.waveform_uv)] += unit.waveform_uv
        decoder = open_decoder(model, 10000, backend="cpu")
        first = decoder.push(samples[:1000])
        decoder.take_over(decoder.prepare([model]))
        found = Discharges.join([first, decoder.push(samples[1000:])])
        assert found.unit_id.tolist() == [unit.unit_id], lead
        assert found.onset_s[0] == pytest.approx(0.1 + lead / 10000, abs=0.002)
