from dataclasses import replace

import numpy as np
import pytest

from edge.base.errors import InputError
from edge.base.spikes import Spikes
from edge.decode.decoder import Discharges
from edge.decode.streaming import open_decoder
from edge.fit.offline import decompose
from kernels.whole import resample
from tests.edge.decode.needle.checks import assert_accurate


def rows(found):
    return list(zip(found.onset_s, found.unit_id, found.emitted_s, strict=True))


@pytest.mark.parametrize("rate_hz", [10000, 4000, 23437.5])
@pytest.mark.parametrize("longest", [2, 40, 9000])
def test_any_cut_into_blocks_gives_the_same_discharges(simulation, model, rate_hz, longest):
    samples = resample(simulation.recording.samples[:20000], 10000, rate_hz)
    cuts = np.cumsum(np.random.default_rng(0).integers(0, longest + 1, 2 * len(samples) // longest))
    whole, decoder = open_decoder(model, rate_hz).push(samples), open_decoder(model, rate_hz)
    pieces = Discharges.join([decoder.push(block) for block in np.split(samples, cuts)])
    assert len(whole) > 60 and rows(pieces) == rows(whole)


def test_the_beam_may_change_between_any_two_blocks(simulation, model):
    decoder, rng, parts = open_decoder(model, 10000), np.random.default_rng(0), []
    for block in np.array_split(simulation.recording.samples, 3000):
        decoder.n_path = int(rng.choice([16, 50, 128, 1024]))
        parts.append(decoder.push(block))
    found = Discharges.join(parts)
    assert_accurate(Spikes.of(found.onset_s, found.unit_id), simulation.reference)


def test_sixteen_electrodes_decode_as_each_does_alone(simulation, model):
    samples = simulation.recording.samples[:80000].reshape(16, -1).T
    models = [replace(model, all_units=model.all_units[: 2 + k % 3]) for k in range(16)]
    together = open_decoder(models, 10000).push(samples)
    for site in range(16):
        alone = open_decoder(models[site], 10000).push(samples[:, site])
        assert len(alone) and np.array_equal(together.onset_s[together.site == site], alone.onset_s)


def test_limits_are_named(model):
    with pytest.raises(InputError, match="1 to 16"):
        open_decoder([model] * 17, 10000)
    with pytest.raises(InputError, match="1 to 1024"):
        open_decoder(model, 10000, n_path=1025)
    with pytest.raises(InputError, match="1 to 32"):
        open_decoder(replace(model, all_units=model.all_units[:1] * 33), 10000)


def test_a_wild_block_does_not_spoil_the_decoder(simulation, model):
    decoder = open_decoder(model, 10000)
    with pytest.raises(InputError, match="NaN"):
        decoder.push([0, np.nan])
    decoder.push(np.random.default_rng(0).choice([-3e38, 3e38], 1000))
    found = decoder.push(simulation.recording.samples)
    assert_accurate(Spikes.of(found.onset_s - 0.1, found.unit_id), simulation.reference, start_s=1)


def test_an_onset_is_the_time_of_the_largest_peak(simulation, model):
    trains = decompose(simulation.recording, model).spikes.between(0.1, 11.9).trains()
    for times_s in trains.values():
        windows = np.round(times_s * 10000).astype(int)[:, None] + np.arange(-30, 31)
        average = np.abs(simulation.recording.signal[windows].mean(axis=0))
        assert average[29:32].max() >= 0.85 * average.max()


@pytest.mark.parametrize("rate_hz", [8000, 10240, 23437.5])
def test_a_recording_at_another_rate_is_converted(simulation, model, rate_hz):
    samples = resample(simulation.recording.samples, 10000, rate_hz)
    other = replace(simulation.recording, samples=samples, rate_hz=rate_hz)
    assert_accurate(decompose(other, model).spikes, simulation.reference)


def test_nothing_is_decoded_in_a_gap(simulation, model):
    samples = simulation.recording.samples.copy()
    samples[30000:40000] = np.nan
    result = decompose(replace(simulation.recording, samples=samples), model)
    assert result.gaps_s.tolist() == [[3, 4]] and len(result.spikes.between(2.996, 4.004)) == 0
    assert_accurate(result.spikes, simulation.reference, start_s=4.1)
