from dataclasses import replace

import numpy as np
import pytest

from edge.api import (
    InputError,
    Prompt,
    calibrate,
    load_model,
    open_decoder,
    open_efforts,
    read_prompts,
    read_recording,
)
from edge.base.prompts import in_turn, levels_at, write_prompts
from edge.base.wfdb import write_wfdb
from edge.decode.function_map import MOST_MISTAKEN
from edge.fit.calibrate import calibrate_functions
from edge.fit.kind import CalibrationOptions
from edge.fit.learning.coactivation import Coactivation
from edge.fit.learning.thresholds import revised_thresholds
from edge.fit.mapping import fit_functions
from edge.fit.offline import decompose
from edge.fit.validation import confusion
from edge.lab.simulation import pool
from edge.lab.simulation.artefacts import buzz
from edge.lab.simulation.grid import simulate_grid
from edge.lab.simulation.nerves import EFFORT, SharedMuscle
from edge.lab.simulation.wires import Electrode
from tests.conftest import NERVES_SEED
from tests.edge.skin import skin
from tests.support import FIXTURES, shared


def mixed(duration_s, seed=0):
    """Both functions, each in grasps of its own."""
    rng, prompts = np.random.default_rng(seed), []
    for name in ("close", "open"):
        at_s = 0.0
        while at_s < duration_s:
            level = rng.uniform(0.4, 1)
            for a, b, length_s in (
                (0, 0, rng.uniform(0.6, 1.5)),
                (0, 1, 0.4),
                (1, 1, rng.uniform(0.6, 2)),
                (1, 0, 0.3),
            ):
                prompts.append(Prompt(at_s, length_s, name, a * level, b * level))
                at_s += length_s
    return prompts


def r2(efforts, prompts, lag_s=0.1, start_s=0):
    times_s = np.arange(1, len(efforts) + 1) / 100
    wanted = np.nan_to_num(levels_at(prompts, times_s - lag_s))[times_s > start_s]
    return float(
        np.mean(
            1 - np.mean((efforts[times_s > start_s] - wanted) ** 2, axis=0) / wanted.var(axis=0)
        )
    )


def efforts_of(recording, model, **options):
    return np.transpose(list(decompose(recording, model, efforts=True, **options).efforts.values()))


@pytest.fixture(scope="module")
def use():
    return mixed(20), SharedMuscle(2, Electrode(1), NERVES_SEED, take=1).follow(mixed(20))


def test_one_wire_follows_two_functions_at_once_and_amplitudes_do_not(
    myoedge, workdir, nerves, use
):
    (prompts, recording, _), (wanted, signal), scores = nerves, use, {}
    write_prompts(workdir / "prompts.tsv", prompts)
    write_wfdb(workdir / "fit.hea", recording, 0.5)
    write_wfdb(workdir / "use.hea", signal, 0.5)
    for flags in ([], ["--amplitudes"]):
        said = myoedge(
            "calibrate", "fit.hea", "--prompts", "prompts.tsv", "-o", "m.npz", "--json", *flags
        ).json
        assert (
            myoedge(
                "decompose", "use.hea", "-m", "m.npz", "-o", "s.tsv", "--efforts", "e.tsv"
            ).status
            == 0
        )
        table = np.genfromtxt("e.tsv", names=True)
        assert table.dtype.names == ("time", "close", "open") and table["time"][150] == 1.5
        scores[said["kind"]] = r2(np.transpose([table["close"], table["open"]])[1:], wanted)
        assert flags or (
            min(one["r2"] for one in said["functions"]) > 0.85 and not said["troubles"]
        )
    assert scores["intramuscular"] > 0.85 and scores["amplitude"] < scores["intramuscular"] - 0.15
    assert myoedge("report", "use.hea", "-m", "m.npz", "-o", "r.html").status == 0
    assert "no motor units" in (workdir / "r.html").read_text()


def test_efforts_are_causal_prompt_and_0_at_rest_however_they_are_pushed(nerves, use):
    model, (wanted, signal) = nerves[2], use
    whole, reader = efforts_of(signal, model), open_efforts(model, 10000, backend="cpu")
    parts = np.vstack([reader.push(part) for part in np.array_split(signal.samples[:90000], 777)])
    assert (
        reader.names == ("close", "open")
        and np.array_equal(parts, whole[:900])
        and not whole[:50].any()
    )
    assert max(np.arange(0, 0.25, 0.01), key=lambda lag_s: r2(whole, wanted, lag_s)) <= 0.13


@pytest.mark.long
def test_the_map_follows_a_moved_wire(nerves):
    muscle, wanted = SharedMuscle(2, Electrode(1, move_mm=0.15), NERVES_SEED, take=2), mixed(55, 1)
    muscle.place(moved=True)
    signal = muscle.follow(wanted)
    fixed, learned = (
        r2(efforts_of(signal, nerves[2], learn=on), wanted, start_s=40) for on in (False, True)
    )
    assert learned > max(0.85, fixed + 0.02)


def test_a_unit_takes_the_function_of_its_company_and_a_swap_is_undone(nerves, use):
    model = nerves[2]
    functions, trains = model.functions, decompose(use[1], model).spikes.trains()
    own = {u.unit_id: k for u, k in zip(model.units, functions.prompted, strict=True) if u.trusted}
    trains, (first, *_) = {unit: trains[unit] for unit in own}, own

    def found(functions, trains, units):
        revised = Coactivation(functions, trains, 220).revised(units)
        return dict(zip(revised.inputs.tolist(), revised.usual.argmax(axis=1), strict=True))

    born = replace(model.units[0], unit_id=99)
    assert (
        found(functions, trains | {99: trains[first] + 0.03}, [*model.units, born])[99]
        == own[first]
    )
    swapped = replace(functions, weights=functions.weights[:, ::-1], usual=functions.usual[:, ::-1])
    assert found(swapped, trains, model.units).items() >= own.items()


@pytest.mark.parametrize(("seed", "mixed"), [(23, False), (8, True)])
def test_the_warning_is_of_what_the_effort_filter_will_mix_up(seed, mixed):
    """The regression mixes up the functions of both muscles."""
    prompts = in_turn(("a", "b"), 3, 3, 3)
    fitting, use = (SharedMuscle(2, Electrode(1), seed, take).follow(prompts) for take in (0, 7))
    model = calibrate(fitting, prompts=prompts)
    efforts = open_efforts(model, use.rate_hz).push(use.samples)
    shares = confusion(efforts, levels_at(prompts, np.arange(len(efforts)) / 100))
    assert (max(shares[1, 2], shares[2, 1]) > MOST_MISTAKEN) == mixed
    assert ("cannot be told apart" in "".join(model.functions.troubles())) == mixed


def test_two_names_for_one_movement_are_said_to_be_alike(nerves):
    muscle = SharedMuscle(2, Electrode(1), NERVES_SEED)
    samples = np.vstack(
        [
            muscle.follow([*in_turn(["a"], 2, 3, 5)[:-1], Prompt(0, 1, "b", 0, 0)]).samples
            for _ in "ab"
        ]
    )
    model = calibrate(
        replace(nerves[1], samples=samples), prompts=in_turn(("pinch", "fist"), 2, 3, 5)
    )
    assert model.functions.troubles()[0].startswith("pinch and fist cannot be told apart; ")


@pytest.mark.parametrize(("rate_hz", "n_channels"), [(200, 8), (1000, 2), (2000, 16), (10000, 2)])
def test_surface_channels_give_efforts_by_amplitude(rate_hz, n_channels, caplog):
    patterns = [np.linspace(1, 0.1, n_channels) ** 2, np.linspace(0.1, 1, n_channels) ** 2]
    prompts = in_turn(("close", "open"), 3, 3, 5)
    model = calibrate(skin(prompts, patterns, rate_hz), prompts=prompts)
    assert model.kind == "amplitude" and "follow the channels' amplitudes" in caplog.text
    assert r2(efforts_of(skin(mixed(15), patterns, rate_hz, 1), model), mixed(15), 0.4) > 0.7


@pytest.mark.long
def test_two_sites_share_one_map(nerves, model):
    prompts, recording, _ = nerves
    sites = [recording, SharedMuscle(2, Electrode(1), 5).follow(prompts, 0.4)]
    models = calibrate_functions(sites, prompts, CalibrationOptions(None, None, lambda _: None))
    rows = open_efforts(models, 10000, backend="cpu").push(
        np.hstack([site.samples for site in sites])
    )
    assert r2(rows, prompts, 0.5) > 0.93 and all(m.functions.total.min() > 0.1 for m in models)
    assert np.diag(models[0].functions.confusion).min() > 0.9
    with pytest.raises(InputError, match="not fitted together"):
        open_decoder([models[0], model], 10000)


@pytest.mark.long
def test_a_grids_units_follow_functions():
    prompts = in_turn(("close", "open"), 2, 2, 6)
    times_s = np.arange(0, 22, 0.05)
    parts = [
        simulate_grid(list(zip(times_s, 0.06 * own, strict=True)), seed=k).recording
        for k, own in enumerate(levels_at(prompts, times_s).T)
    ]
    model = calibrate(
        replace(parts[0], samples=parts[0].samples + parts[1].samples), prompts=prompts
    )
    assert model.has_units and model.functions.r2.min() > 0.8


def test_real_gestures_are_named():
    fit, use = (read_recording(shared(f"data/gestures/{name}.hea")) for name in ("fit", "use"))
    first, second = (read_prompts(shared(f"data/gestures/{name}.tsv")) for name in ("fit", "use"))
    efforts = efforts_of(use, calibrate(fit, prompts=first))
    times_s = np.arange(len(efforts)) / 100
    steady = np.abs(times_s[:, None] - [p.onset_s for p in second[1:]]).min(axis=1) > 1
    named, meant = (
        np.where(e.max(1) < 0.15, -1, e.argmax(1)) for e in (efforts, levels_at(second, times_s))
    )
    assert np.mean((named == meant)[steady]) >= 0.98


def test_a_signal_that_ignores_its_prompts_is_refused(simulation):
    with pytest.raises(InputError, match="follows the prompts"):
        calibrate(
            simulation.recording,
            prompts=[Prompt(k * 3, 3, ("rest", "close")[k % 2]) for k in range(4)],
        )


def test_buzz_that_follows_the_prompts_is_still_refused(simulation):
    times_s = np.arange(120000) / 10000
    signal = 1500 * buzz(times_s) * (times_s > 3) + np.random.default_rng(0).normal(
        0, 8, len(times_s)
    )
    recording = replace(simulation.recording, samples=signal.astype(np.float32)[:, None])
    with pytest.raises(InputError, match="not muscle"):
        calibrate(recording, prompts=[Prompt(0, 3, "rest"), Prompt(3, 9, "close")])


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("functions-v2", "intramuscular"),
        ("functions-v3", "intramuscular"),
        ("amplitude-v2", "amplitude"),
    ],
)
def test_stored_maps_open(name, kind):
    model = load_model(FIXTURES / f"{name}.npz")
    assert (model.kind, model.functions.names) == (kind, ("close", "open"))
    assert model.functions.thresholds.any() == name.endswith("v3")
    assert (
        not open_efforts(model, model.rate_hz, backend="cpu")
        .push(np.zeros((3000, model.n_channels)))
        .any()
    )


@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_map_follows_its_wearer_without_a_new_fitting(nerves, use, version):
    model = nerves[2]
    if version == 2:
        model = replace(
            model, functions=replace(model.functions, thresholds=0 * model.functions.thresholds)
        )
    assert r2(efforts_of(use[1], model), use[0]) > 0.85


def test_a_ramp_measures_the_thresholds_and_steps_leave_them_unknown(nerves):
    (_, _, model), muscle = nerves, SharedMuscle(2, Electrode(1), NERVES_SEED)
    true = muscle._threshold / EFFORT
    for row, threshold in enumerate(model.functions.thresholds[0]):
        own = true[muscle._nerve == model.functions.prompted[row]]
        assert np.abs(own - threshold).min() < 0.07
    assert np.ptp(model.functions.thresholds) > 0.5
    steps = [Prompt(3 * k, 3, ("close", "open")[k // 2], k % 2, k % 2) for k in range(4)]
    (stepped,) = fit_functions([model], [muscle.follow(steps)], steps)
    assert np.mean(stepped.functions.thresholds == 0) > 0.7


def test_a_stranger_and_a_new_unit_get_the_thresholds_of_their_duties():
    before, duties = np.array([0.1, 0.56, 0.86, 0.98, 0]), np.array([0.6, 0.3, 0.1, 0.6, 0.2])
    assert revised_thresholds(before, duties) == pytest.approx([0.1, 0.56, 0.86, 0.1, 0.71])
    assert revised_thresholds(before[[1, 3]], duties[[1, 3]]).max() == 0.56
    assert not revised_thresholds(0 * before, duties).any()


@pytest.mark.parametrize("functions", [True, False])
@pytest.mark.parametrize("kind", ["noise", "buzz"])
def test_what_is_not_muscle_gives_no_effort_to_a_program_either(nerves, functions, kind):
    model = nerves[2] if functions else replace(nerves[2], functions=None)
    signal_uv = np.random.default_rng(0).normal(0, 200 if kind == "noise" else 5, 40000)
    signal_uv += 1500 * buzz(np.arange(40000) / 10000) * (kind == "buzz")
    assert open_efforts(model, 10000, backend="cpu").push(signal_uv).max() < 0.15


def test_functions_that_were_used_together_keep_their_units(nerves):
    model, rng = nerves[2], np.random.default_rng(0)
    functions, times_s = model.functions, np.arange(0, 22, 0.002)
    first, *others = functions.inputs[functions.prompted == 0].tolist()
    together = 10.0 * (times_s % 5 > 2)
    trains = {u: pool.renew(together, 0.002, 0.15, rng) for u in functions.inputs.tolist()}
    trains |= {u: pool.renew(together * (times_s > 15), 0.002, 0.15, rng) for u in others[1:]}
    revised = Coactivation(functions, trains, 220).revised(model.units)
    assert revised.usual[revised.inputs == first].argmax() == 0
    assert np.array_equal(revised.usual.argmax(axis=1), functions.usual.argmax(axis=1))
