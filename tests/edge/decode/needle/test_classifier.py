"""Units of one shape, whose sizes drift: the classifier behind the beam."""

from dataclasses import replace

import numpy as np
import pytest

from edge.api import Discharges, Spikes, calibrate, load_model, open_decoder, save_model, score
from edge.fit.offline import decompose
from edge.lab.simulation import pool
from edge.lab.simulation.needle import LIFELIKE, simulate_needle
from kernels.whole import resample
from tests.edge.decode.needle.test_decoder import rows
from tests.edge.decode.needle.test_handover import exchanged
from tests.support import FIXTURES

SEED = 2
STORED = FIXTURES / "classifier-v3.npz"  # calibrated on `grasps(20)` of this muscle


@pytest.fixture(scope="module")
def use():
    return simulate_needle(pool.grasps(12, 0.55), LIFELIKE, seed=SEED)


@pytest.fixture(scope="module")
def stored():
    return load_model(STORED)


def accuracy(found, made):
    result = score(Spikes.of(found.onset_s, found.unit_id), made.reference)
    return min(result.sensitivity, result.predictivity)


def test_calibration_chooses_it_for_such_units_alone(use, model, tmp_path):
    fitted = calibrate(simulate_needle(pool.grasps(20), LIFELIKE, seed=SEED).recording)
    assert fitted.whitening and not model.whitening
    found = decompose(use.recording, fitted).spikes
    assert accuracy(found, use) > 78
    save_model(fitted, tmp_path / "model.npz")
    again = decompose(use.recording, load_model(tmp_path / "model.npz")).spikes
    assert np.array_equal(again.onset_s, found.onset_s)


def test_it_mends_what_the_beam_confuses(use, stored):
    with_it, without = (
        accuracy(decompose(use.recording, one).spikes, use)
        for one in (stored, replace(stored, whitening=None))
    )
    assert with_it > max(78, without + 10)


@pytest.mark.parametrize(("rate_hz", "longest"), [(10000, 3), (10000, 9000), (23437.5, 40)])
def test_any_cut_into_blocks_gives_the_same_discharges(use, stored, rate_hz, longest):
    samples = resample(use.recording.samples[:40000], 10000, rate_hz)
    cuts = np.cumsum(np.random.default_rng(0).integers(0, longest + 1, 2 * len(samples) // longest))
    whole, decoder = open_decoder(stored, rate_hz).push(samples), open_decoder(stored, rate_hz)
    pieces = Discharges.join([decoder.push(block) for block in np.split(samples, cuts)])
    assert len(whole) > 60 and rows(pieces) == rows(whole)
    assert np.quantile(whole.emitted_s - whole.onset_s, 0.99) < 0.015


def test_a_snapshot_holds_its_waiting_discharges_and_sizes(use, stored):
    first, samples = open_decoder(stored, 10000), use.recording.samples
    for start in range(0, 50000, 5003):
        second = open_decoder(stored, 10000)
        second.restore(first.snapshot())
        block = samples[start : start + 5003]
        assert rows(second.push(block)) == rows(first.push(block))


def test_a_site_with_it_and_one_without_decode_as_each_does_alone(use, stored, simulation, model):
    samples = np.hstack([simulation.recording.samples[:40000], use.recording.samples[:40000]])
    together = open_decoder([model, stored], 10000).push(samples)
    for site, one in enumerate((model, stored)):
        alone = open_decoder(one, 10000).push(samples[:, site])
        assert len(alone) and rows(together.only(together.site == site)) == rows(alone)


def test_exchanges_of_the_model_lose_and_double_nothing(use, stored):
    samples = use.recording.samples
    found, plain = exchanged(stored, samples, 4999, 200), open_decoder(stored, 10000).push(samples)
    assert len(found) == pytest.approx(len(plain), rel=0.015)
    assert accuracy(found, use) > accuracy(plain, use) - 3


def test_a_wild_block_does_not_spoil_it(use, stored):
    decoder = open_decoder(stored, 10000)
    decoder.push(np.random.default_rng(0).choice([-3e38, 3e38], 1000))
    found = decoder.push(use.recording.samples)
    assert accuracy(replace(found, onset_s=found.onset_s - 0.1), use) > 78


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("whitened", lambda v: v[:, :-1]),
        ("whitened", lambda v: v * np.nan),
        ("size_spread", lambda v: 0 * v),
        ("whitening_zero", lambda v: v + 2),
        ("whitening_noise_uv", lambda v: 0 * v),
        ("model_high_pass_hz", lambda v: 10 * v),
    ],
)
def test_its_damaged_arrays_are_refused(refused, name, change):
    with np.load(STORED) as arrays:
        np.savez("model.npz", **{**arrays, name: change(arrays[name])})
    assert "damaged" in refused("decompose", "rec.hea", "-m", "model.npz", "-o", "out.tsv")
