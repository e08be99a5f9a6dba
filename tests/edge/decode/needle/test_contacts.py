"""Several contacts on one electrode."""

import logging
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from edge.api import (
    Discharges,
    InputError,
    Spikes,
    calibrate,
    load_model,
    open_decoder,
    read_spikes,
    save_model,
)
from edge.base.pairs import commonest_lag
from edge.decode.needle.groups import find_groups
from edge.fit.offline import decompose
from edge.lab.flight.reader import read_part
from edge.lab.flight.replay import replay
from edge.lab.simulation import pool
from edge.lab.simulation.wires import Electrode, simulate_wires
from kernels.whole import resample
from tests.edge.decode.needle.checks import assert_accurate
from tests.edge.stepped import Bench
from tests.support import FIXTURES

NOISE = np.random.default_rng(0).normal(size=120000)
SPOILERS = {
    "flat": lambda x: 0 * x + 3,
    "railed": lambda x: (80 * x).clip(-3000, 3000),
    "noisy": lambda x: x + 300 * NOISE[: len(x)],
}


def spoiled(recording, trouble, span=slice(None), contact=2):
    samples = recording.samples.copy()
    samples[span, contact] = SPOILERS[trouble](samples[span, contact])
    return replace(recording, samples=samples)


def rows(found):
    return list(zip(found.onset_s, found.unit_id, found.site, found.emitted_s, strict=True))


@pytest.mark.parametrize(
    "electrode",
    [Electrode(2), Electrode(3, bipolar=True), Electrode(12, 0.4, bipolar=True)],
    ids=str,
)
@pytest.mark.long
def test_blind_accuracy_with_one_train_for_each_unit(electrode):
    made = simulate_wires(pool.steady(12), electrode, seed=5)
    result = decompose(made.recording, calibrate(made.recording, stop_s=6))
    assert_accurate(result.spikes, made.reference, 96, start_s=6)
    assert result.delays_s.max() <= 0.015
    trains = [train for train in result.spikes.trains().values() if len(train) > 20]
    for k, train in enumerate(trains):
        assert all(
            commonest_lag(train, other, 0.008, 0.001)[0] < 0.3 * len(train) for other in trains[:k]
        )


def test_the_order_of_the_contacts_does_not_matter(wires):
    mixed = replace(wires.recording, samples=wires.recording.samples[:, [4, 0, 3, 5, 1, 2]])
    assert_accurate(decompose(mixed, calibrate(mixed, stop_s=6)).spikes, wires.reference, 97)


def test_known_discharges_keep_their_numbers_and_other_clear_units_are_reported(wires):
    first = wires.reference.unit_id[0]
    marked = wires.reference.unit_id != first
    spikes = Spikes.of(wires.reference.onset_s[marked], wires.reference.unit_id[marked])
    found = decompose(wires.recording, calibrate(wires.recording, stop_s=6, spikes=spikes)).spikes
    for unit in assert_accurate(found, wires.reference, 97).units:
        assert (unit.found_id == unit.reference_id) == (unit.reference_id != first)


@pytest.mark.parametrize(("rate_hz", "longest"), [(10000, 3), (10240, 70), (10000, 9000)])
def test_any_cut_into_blocks_gives_the_same_discharges(wires, wires_model, rate_hz, longest):
    part = spoiled(
        spoiled(wires.recording, "railed", slice(3000, 4000)), "flat", slice(12000, 13000), 4
    )
    samples = resample(part.samples[:20000], 10000, rate_hz)
    cuts = np.cumsum(np.random.default_rng(0).integers(0, longest + 1, 2 * len(samples) // longest))
    whole, decoder = (
        open_decoder(wires_model, rate_hz).push(samples),
        open_decoder(wires_model, rate_hz),
    )
    pieces = Discharges.join([decoder.push(block) for block in np.split(samples, cuts)])
    assert len(whole) > 150 and rows(pieces) == rows(whole)


def test_a_wire_and_a_bundle_stream_together(simulation, model, wires, wires_model):
    found = open_decoder([model, wires_model], 10000).push(
        np.hstack([simulation.recording.samples, wires.recording.samples])
    )
    for site, made in enumerate((simulation, wires)):
        own = found.site == site
        assert_accurate(Spikes.of(found.onset_s[own], found.unit_id[own]), made.reference)


@pytest.mark.parametrize("trouble", SPOILERS)
def test_a_contact_that_fails_is_named_and_left_out_until_it_recovers(
    wires, wires_model, caplog, trouble
):
    with caplog.at_level(logging.WARNING):
        found = decompose(
            spoiled(wires.recording, trouble, slice(20000, 80000)), wires_model
        ).spikes
    lost, back = caplog.messages
    assert "contact 2 is" in lost and "left out" in lost and "contact 2 is in use again" in back
    assert trouble in lost or trouble == "railed"  # at this gain it is also noisy
    assert_accurate(found, wires.reference, 88, start_s=2.2, stop_s=8)
    assert_accurate(found, wires.reference, 97, start_s=9)


@pytest.mark.parametrize("trouble", SPOILERS)
def test_calibration_leaves_a_bad_contact_out(wires, caplog, tmp_path, trouble):
    recording = spoiled(wires.recording, trouble)
    save_model(calibrate(recording, stop_s=6), tmp_path / "model.npz")
    model = load_model(tmp_path / "model.npz")
    assert caplog.messages == [f"contact 2 is {trouble}, and left out"]
    assert list(open_decoder(model, 10000).left_out) == [(0, 2)]
    assert_accurate(decompose(recording, model).spikes, wires.reference, 85)


def test_a_sound_electrode_loses_no_contact_from_rest_to_a_harder_push(wires_model):
    made, decoder = (
        simulate_wires(pool.grasps(16, 1), Electrode(6), seed=2, take=1),
        open_decoder(wires_model, 10000),
    )
    for block in np.split(made.recording.samples, 160):
        decoder.push(block)
        assert not decoder.left_out


def test_groups_grow_with_the_contacts_and_every_unit_has_one_owner():
    rng = np.random.default_rng(0)
    for n in (4, 16, 64):
        places = rng.uniform(0, n - 1, (2 * n, 1, 1))
        templates = (
            30 * rng.normal(size=(2 * n, 20, 1)) / (1 + (np.arange(n) - places) ** 2)
        ).astype("f4")
        groups = find_groups(templates, range(n))
        assert len(groups) <= n // 4 + n // 32 and sorted(
            k for g in groups for k in g.owned
        ) == list(range(2 * n))
        assert all(
            min(abs(c - places[k].item()) for c in g.contacts) < 1.5
            for g in groups
            for k in g.owned
        )


def test_limits_are_named(wires_model):
    with pytest.raises(InputError, match="1 to 128"):
        open_decoder(replace(wires_model, all_units=wires_model.all_units[:1] * 129), 10000)
    with pytest.raises(InputError, match="one wire"):
        open_decoder(wires_model, 10000, method="yu2022")


def test_more_than_16_contacts_from_the_command_line(myoedge, refused):
    assert (
        myoedge(
            "simulate", "-o", "a.hea", "--contacts", 20, "--spacing", 0.1, "--duration", 5
        ).status
        == 0
    )
    assert myoedge("info", "a.hea", "--json").json["kind"] == "surface grid"
    units = myoedge("calibrate", "a.hea", "--intramuscular", "-o", "a.npz", "--json").json["units"]
    assert myoedge("decompose", "a.hea", "-m", "a.npz", "-o", "found.eaf").status == 0
    assert_accurate(read_spikes("found.eaf"), read_spikes("a.eaf"), 97)
    listed = [
        int(chan.text) - 1
        for chan in ElementTree.parse("found.eaf").findall(".//{*}template//{*}chan")
    ]
    assert listed == [unit["contact"] for unit in units] and len(set(listed)) > 3
    assert "the model has 20" in refused("decompose", "rec.hea", "-m", "a.npz", "-o", "out.tsv")
    np.save("wide.npy", NOISE[: 65 * 1000].reshape(-1, 65))
    assert "at most 64" in refused(
        "calibrate", "wide.npy", "--rate", 10000, "--intramuscular", "-o", "b.npz"
    )
    assert "go with --contacts" in refused("simulate", "-o", "b.hea", "--move", 0.1)


def test_a_moved_electrode_hears_the_same_neurons_with_other_waveforms(wires_model):
    made = simulate_wires(pool.steady(8), Electrode(6, move_mm=0.3, move_at_s=4), seed=2)
    decoder, unexplained = open_decoder(wires_model, 10000), []
    for half in np.split(made.recording.samples, 2):
        decoder.push(half)
        unexplained.append(decoder.unexplained[0])
    assert unexplained[1] > unexplained[0] + 0.2


def test_the_hand_keeps_its_object_when_a_contact_dies_and_the_recording_replays(
    workdir, wires, wires_model
):
    save_model(wires_model, "model.npz")
    run = Bench(workdir, wires.recording, [wires_model], {"recorder": {"directory": "flight"}})
    run.pick_up()
    run.rig.contraction[:, 2] = 0
    run.contract()
    for n_path in (4, 192, 16):
        run.pipeline.watchdog.n_path, run.recorder.wants_checkpoint = n_path, n_path == 192
        assert np.ptp(run.run(1)) < 0.01 and all(run.firmware.modes) and run.firmware.holding
    run.recorder.close()
    parts = [read_part(folder) for folder in sorted((workdir / "flight").iterdir())]
    assert "site 0, contact 2: flat" in [event["detail"] for event in parts[0].events]
    assert [replay(p).is_exact and len(p.found) > 100 for p in parts] == [True, True]


def test_files_of_format_2_still_open_and_decode(tmp_path, wires):
    model = load_model(FIXTURES / "model-v2.npz")
    assert_accurate(decompose(wires.recording, model).spikes, wires.reference)
    part = read_part(shutil.copytree(FIXTURES / "flight-v2", tmp_path / "part"))
    assert part.recording.samples.shape[1] == 6 and "limit0" in part.commands[0]
    assert abs(len(replay(part).found) - len(part.found)) <= 0.1 * len(part.found) > 3
