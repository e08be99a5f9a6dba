import logging
import threading
import types
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from edge.base.spikes import Spikes
from edge.decode.decoder import Discharges
from edge.decode.grid.decoder import GridDecoder
from edge.decode.model_file import load_model, save_model
from edge.decode.streaming import open_decoder
from edge.fit.calibrate import calibrate
from edge.fit.offline import decompose
from edge.lab.flight.reader import read_part
from edge.lab.flight.replay import replay
from edge.lab.scoring import score
from edge.lab.simulation.grid import condition, simulate_grid
from kernels.ckc.signal import correlation, extended
from kernels.ckc.tracking import Device
from kernels.whole import resample
from tests.edge.stepped import Bench
from tests.support import FIXTURES, independent_scorer, real_grid


@pytest.fixture(scope="module")
def made():
    return simulate_grid(*condition("stretching", 30), seed=1)


@pytest.fixture(scope="module")
def steady(made):
    return made.recording.between(0, 10)


@pytest.fixture(scope="module")
def grid(steady):
    return calibrate(steady)


def accuracy(spikes, made, **span):
    """(sensitivity, precision) of the units found, each against the neuron that it follows."""
    result = score(made.reference, spikes, max_lag_s=0.02, **span)
    return np.array([result.predictivity, result.sensitivity])


def rows(found):
    return list(zip(found.onset_s, found.unit_id, found.site, strict=True))


def test_the_real_grid():
    recording, model = real_grid()
    assert recording.samples.shape == (66560, 64) and len(recording.others) == 11
    assert (
        sum(u.sil > 0.8 and u.regularity >= 0.7 and 5 <= u.rate_hz <= 30 for u in model.units) >= 10
    )
    result = decompose(recording, model)
    trains = [
        np.flatnonzero(v) / 2048 for k, v in recording.others.items() if "Decomposition of" in k
    ]
    found, reference = (
        {k: t[(t < 9) | (t > 19)] for k, t in pairs}
        for pairs in (result.spikes.trains().items(), enumerate(trains))
    )
    agreement = independent_scorer().score(found, reference, max_lag_s=0.02)["agreement"]
    assert min(agreement) >= 0.88 and np.median(agreement) >= 0.93
    assert result.delays_s.max() <= 0.04


def test_the_fast_correlation_is_the_plain_one():
    samples, out = (
        np.random.default_rng(0).normal(size=(300, 20)).astype("f4"),
        np.empty((320, 320), "f4"),
    )
    correlation(samples, out)
    assert out == pytest.approx(extended(samples).T @ extended(samples), abs=2e-3)


@pytest.mark.long
def test_updates_follow_stretching_waveforms(made, grid):
    on, off = (
        accuracy(decompose(made.recording, grid, updates=u).spikes, made, start_s=10)
        for u in (True, False)
    )
    assert on.min() >= 90 and on[0] > off[0] + 3


def test_blocks_change_nothing_and_grids_do_not_disturb_each_other(made, grid):
    first, second = made.recording.samples[:6000], made.recording.samples[9000:15000]
    both, cuts = (
        open_decoder([grid, grid], 2048),
        np.cumsum(np.random.default_rng(0).integers(0, 40, 400)),
    )
    together = Discharges.join([both.push(b) for b in np.split(np.hstack([first, second]), cuts)])
    for site, samples in enumerate((first, second)):
        alone = open_decoder(grid, 2048).push(samples)
        assert len(alone) > 200 and np.array_equal(
            together.onset_s[together.site == site], alone.onset_s
        )


def test_a_smaller_budget_slows_the_updates(steady, grid):
    def refreshes(n_path):
        decoder = open_decoder(grid, 2048, n_path=n_path)
        decoder.push(steady.samples[:10240])
        return decoder.snapshot()["0_counts"][1]

    assert [refreshes(n) for n in (192, 48, 8)] == [16, 4, 2]


def test_the_device_path_uses_only_what_cupy_also_has_and_two_streams(steady, grid):
    """A stand-in module, so this checks the calls, the copies and their streams, and no GPU."""
    current, used = threading.local(), set()

    class Stream:
        def __init__(self, non_blocking):
            assert non_blocking

        def __enter__(self):
            current.stream = self

        def __exit__(self, *_):
            current.stream = None

        def synchronize(self):
            pass

    def asarray(*arguments):
        used.add((threading.get_ident(), getattr(current, "stream", None)))
        return np.asarray(*arguments)

    names = "ascontiguousarray empty_like ones stack add maximum float32 lib"
    xp = types.SimpleNamespace(
        **{name: getattr(np, name) for name in names.split()},
        asarray=asarray,
        asnumpy=np.array,
        cuda=types.SimpleNamespace(Stream=Stream),
    )
    scipy_like = types.SimpleNamespace(lu_factor=linalg.lu_factor, lu_solve=linalg.lu_solve)
    decoder = GridDecoder([grid], 2048, Device(xp, scipy_like, "cuda"), 192, True)
    found = decoder.push(steady.samples[:7000])
    decoder.restore(decoder.snapshot())
    assert rows(found) == rows(open_decoder(grid, 2048).push(steady.samples[:7000]))
    assert len(used) == len({stream for _, stream in used} - {None}) == 2


def test_nothing_fires_at_rest_and_no_unit_is_lost_after_it(grid):
    decoder = open_decoder(grid, 2048)
    for take in range(3):
        made = simulate_grid([(0, 0), (6, 0), (7, 0.1), (11, 0.1), (12, 0)], seed=1, take=take + 1)
        found = decoder.push(made.recording.samples)
        spikes = Spikes.of(found.onset_s - 12 * take, found.unit_id)
        assert len(spikes.between(0.1, 6)) == 0 and len(spikes.trains()) == len(grid.units)
    assert accuracy(spikes, made, start_s=7).min() >= 93


@pytest.mark.parametrize("value", [0, 16000, np.nan])
def test_a_failed_channel_is_left_out_and_reported(made, steady, grid, caplog, value):
    samples = steady.samples.copy()
    samples[4096:, 27] = value
    with caplog.at_level(logging.WARNING):
        spikes = decompose(replace(steady, samples=samples), grid).spikes
    assert "channels [27]: left out" in caplog.text
    assert accuracy(spikes, made, start_s=2.3, stop_s=10).min() >= 93


def test_training_rejects_bad_channels_and_finds_the_mains(steady, caplog):
    samples, rng = steady.samples[:10000].copy(), np.random.default_rng(0)
    samples += 300 * np.sin(2 * np.pi * 60 / 2048 * np.arange(10000))[:, None]
    samples[:, 3], samples[:, 40] = 0, rng.normal(0, 3000, 10000)
    model = calibrate(replace(steady, samples=samples))
    assert (
        model.mains_hz == 60
        and np.flatnonzero(~model.usable).tolist() == [3, 40]
        and len(model.units) > 5
    )


@pytest.mark.parametrize("rate_hz", [2000, 10240])
def test_another_rate(made, steady, grid, rate_hz):
    other = replace(steady, samples=resample(steady.samples, 2048, rate_hz), rate_hz=rate_hz)
    assert accuracy(decompose(other, grid).spikes, made, stop_s=10).min() >= 90


def test_from_the_command_line(myoedge, refused, steady, grid):
    save_model(grid, "grid.npz")
    np.save("grid.npy", steady.samples.T)
    command = ("decompose", "grid.npy", "-m", "grid.npz", "-o", "out.tsv")
    assert "--rate" in refused(*command)
    assert "has 60 channels, and the model has 64" in refused(
        *command, "--rate", 2048, "--channel", "0-59"
    )
    assert "has 1 channels, and the model has 64" in refused("decompose", "rec.hea", *command[2:])
    assert myoedge(*command, "--rate", 2048, "--json").json["spikes"] > 1000
    np.save("noise.npy", np.random.default_rng(0).normal(size=(12000, 24)))
    assert "no motor unit" in refused("calibrate", "noise.npy", "--rate", 2048, "-o", "new.npz")


def test_a_grid_drives_the_hand_and_its_recording_replays(workdir, steady, grid):
    save_model(grid, "model.npz")
    run = Bench(workdir, steady, [grid], {"recorder": {"directory": "flight"}})
    run.grasp()
    run.recorder.wants_checkpoint = True
    run.rig.contraction[:, 5] = 0
    assert run.run(4)[-1] > 0.5 and all(run.firmware.modes)
    run.recorder.close()
    for part in map(read_part, (workdir / "flight").iterdir()):
        assert replay(part).is_exact and len(part.found) > 100


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_grid_model_still_opens_and_decodes(made, version):
    model = load_model(FIXTURES / f"grid-model-v{version}.npz")
    part = replace(made.recording.between(0, 10), channel_names=("",) * 17)
    spikes = decompose(replace(part, samples=part.samples[:, 16:33]), model).spikes
    assert accuracy(spikes, made, stop_s=10).min() > 90
