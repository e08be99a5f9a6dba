import logging
from dataclasses import replace

import numpy as np
import pytest

from edge.calibration.calibrate import calibrate
from edge.decomposition import backends
from edge.decomposition.decoder import Discharges
from edge.decomposition.factory import open_decoder
from edge.decomposition.methods import DefaultMethod
from edge.decomposition.offline import decompose
from edge.decomposition.scoring import score
from edge.errors import InputError
from edge.formats.spikes import Spikes
from edge.simulation import pool
from edge.simulation.needle import Muscle, simulate_needle
from kernels.beam.cpu import CpuFilter
from kernels.frontend import resample


def rows(found):
    return list(zip(found.onset_s, found.unit_id, found.emitted_s, strict=True))


def assert_accurate(found, reference, at_least=95, **span):
    result = score(found, reference, **span)
    assert min(result.sensitivity, result.predictivity) >= at_least
    return result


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


@pytest.mark.parametrize("rate_hz", [4000, 10000, 42661.5])
def test_one_unit_at_any_rate(rate_hz):
    made = simulate_needle(pool.steady(8), Muscle(1, 0, 0), seed=3, rate_hz=40000)
    recording = replace(
        made.recording, samples=resample(made.recording.samples, 40000, rate_hz), rate_hz=rate_hz
    )
    model = calibrate(recording, stop_s=4)
    assert len(model.units) == 1
    assert_accurate(decompose(recording, model).spikes, made.reference, 98)


def test_calibration_finds_the_effort_between_rests():
    steady, cycles = (
        simulate_needle(e, Muscle(4, 1, 15), seed=3) for e in (pool.steady(8), pool.grasps(16))
    )
    model = calibrate(cycles.recording)
    found = decompose(steady.recording, model).spikes
    assert model.drive_hz == pytest.approx(
        np.isin(found.unit_id, model.driving_ids).sum() / 8, rel=0.1
    )
    assert_accurate(found, steady.reference, 93)


def test_known_discharges_keep_their_numbers_whatever_point_they_mark(simulation):
    reference = simulation.reference.between(2, 8)
    marked = Spikes.of(reference.onset_s + 0.0015, reference.unit_id * 10)
    model = calibrate(simulation.recording, start_s=2, stop_s=8, spikes=marked)
    result = assert_accurate(decompose(simulation.recording, model).spikes, simulation.reference)
    assert [unit.found_id for unit in result.units] == [10, 20, 30, 40] and not result.extra_units


def test_scores_by_hand():
    reference = Spikes.of([0.1, 0.2, 0.3, 0.4, 0.402, 0.6], [1, 1, 1, 1, 2, 2])
    found = Spikes.of([0.103, 0.2035, 0.303, 0.406, 0.5, 0.402, 0.6, 0.9], [7, 7, 7, 7, 7, 8, 8, 9])
    result = score(found, reference)
    assert (result.sensitivity, result.predictivity) == pytest.approx((500 / 6, 500 / 7))
    assert result.superimposed == pytest.approx(100 / 3) and result.extra_units == (9,)
    assert [(u.found_id, u.sensitivity, u.predictivity) for u in result.units] == [
        (7, 75, 60),
        (8, 100, 100),
    ]
    assert score(Spikes.of([], []), reference).sensitivity == 0


def pretend(monkeypatch, gpu):
    monkeypatch.setattr(backends, "require_gpu", lambda: None)
    monkeypatch.setattr(DefaultMethod, "on_gpu", lambda _: gpu)


class PretendGpu(CpuFilter):
    name = "cuda"


class WrongGpu(PretendGpu):
    def decode(self, n_ticks, n_path):
        super().decode(n_ticks, 1)


class BrokenGpu(PretendGpu):
    def decode(self, n_ticks, n_path):
        raise RuntimeError("CUDA_ERROR_LAUNCH_FAILED")


@pytest.mark.parametrize(("gpu", "reason"), [(WrongGpu, "agrees"), (BrokenGpu, "LAUNCH_FAILED")])
def test_a_gpu_that_fails_its_self_test_is_not_used(monkeypatch, caplog, model, gpu, reason):
    pretend(monkeypatch, gpu)
    with caplog.at_level(logging.INFO, "edge"):
        assert open_decoder(model, 10000, backend="auto").backend == "cpu"
    assert reason in caplog.text
    with pytest.raises(InputError, match=reason):
        open_decoder(model, 10000, backend="cuda")


@pytest.mark.parametrize(
    ("gpu_s", "backend", "chosen"), [(1, "auto", "cuda"), (3, "auto", "cpu"), (3, "cuda", "cuda")]
)
def test_auto_takes_the_faster(monkeypatch, model, gpu_s, backend, chosen):
    pretend(monkeypatch, PretendGpu)
    assert min(backends.self_test(DefaultMethod(), 2, 64)) > 0
    monkeypatch.setattr(backends, "self_test", lambda *_: (2, gpu_s))
    assert open_decoder(model, 10000, backend=backend).backend == chosen
