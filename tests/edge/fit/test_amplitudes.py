"""Control by amplitudes: the decision on rest and on the movement, and what a fitting promises."""

from dataclasses import replace

import numpy as np
import pytest

from edge.api import InputError, Prompt, calibrate, load_model, open_efforts, save_model
from edge.base.prompts import in_turn, shifted, write_prompts
from edge.base.wfdb import write_wfdb
from edge.effort.amplitudes import map_of
from edge.effort.recognition import Recogniser
from edge.fit.calibrate import calibrate_functions
from edge.fit.kind import CalibrationOptions
from edge.fit.validation import confusion
from tests.edge.skin import skin
from tests.support import FIXTURES

RATE_HZ = 1000
PROMPTS = in_turn(("close", "open"), 2, 3, 4)
# Around a forearm. Like real ones, the two share most of their channels.
SHARED = np.array([[1, 0.9, 0.5, 0.3, 0.3, 0.3, 0.4, 0.7], [0.5, 0.9, 1, 0.6, 0.4, 0.3, 0.3, 0.3]])
APART = np.kron(np.eye(2), np.ones(4))


@pytest.fixture(scope="module")
def armband():
    return calibrate(skin(PROMPTS, SHARED, RATE_HZ), prompts=PROMPTS, amplitudes=True)


def held(model, pattern, level=1.0, duration_s=2):
    """The efforts in a hold of that pattern, once it has settled."""
    prompts = [Prompt(0, 0.5, "rest"), Prompt(0.5, duration_s, "any", level, level)]
    return open_efforts(model, RATE_HZ).push(skin(prompts, [pattern], RATE_HZ, 1).samples)[130:]


@pytest.mark.parametrize("level", [0.25, 0.6, 1.0, 1.4])
@pytest.mark.parametrize("k", [0, 1])
def test_one_function_gets_a_proportional_effort_and_the_other_none(armband, k, level):
    efforts = held(armband, SHARED[k], level)
    assert efforts[:, k] == pytest.approx(level, abs=0.05 + 0.25 * level)
    assert efforts[:, k].mean() == pytest.approx(level, abs=0.1) and not efforts[:, 1 - k].any()


def test_rest_gives_nothing_even_with_twice_the_noise(armband):
    noise_uv = np.random.default_rng(0).normal(0, 8, (5000, 8))
    assert open_efforts(armband, RATE_HZ).push(noise_uv).max() < 0.05


def test_a_pattern_that_is_far_from_every_prompted_one_does_nothing(armband):
    assert not held(armband, [0, 0, 0, 0, 0, 1, 0, 0]).any()


@pytest.mark.parametrize("holding", [True, False])
def test_doubt_ends_a_movement_unless_it_holds_something(armband, holding):
    functions = map_of(armband)
    recogniser, known_uv = (
        Recogniser([functions]),
        functions.patterns.rest_uv + functions.usual[:, 0],
    )
    strange_uv = known_uv * np.tile([6, 0.1], len(known_uv) // 2)
    for amplitudes_uv in [known_uv] * 60 + [strange_uv] * 300:
        efforts = recogniser.efforts(amplitudes_uv, amplitudes_uv, 0.01, holding)
    assert (efforts[0] > 0.5) == holding


@pytest.mark.parametrize(("before", "starts"), [(1, True), (2, False)])
def test_the_tail_of_a_contraction_starts_no_other_movement(armband, before, starts):
    functions = map_of(armband)
    recogniser, rest_uv = Recogniser([functions]), functions.patterns.rest_uv
    closing_uv, opening_uv = rest_uv + functions.usual.T
    recogniser.efforts(closing_uv, closing_uv, 0.01, False)
    efforts = recogniser.efforts(opening_uv, before * opening_uv, 0.01, False)
    assert (efforts[1] > 0.2) == starts


def test_movements_that_are_mistaken_for_an_eighth_of_the_time_are_a_trouble(armband):
    shares = np.array([[8, 0, 0], [0, 7, 1], [0, 0, 8]]) / 8
    (trouble,) = replace(map_of(armband), confusion=shares).troubles()
    assert trouble.startswith("close and open cannot be told apart")


@pytest.mark.parametrize(
    ("patterns", "forced", "together"),
    [(APART, False, True), (SHARED, False, False), (SHARED, True, True)],
)
def test_functions_run_at_once_where_they_leave_each_other_alone(patterns, forced, together):
    recording = skin(PROMPTS, patterns, RATE_HZ)
    model = calibrate(recording, prompts=PROMPTS, amplitudes=True, simultaneous=forced)
    both = held(model, patterns.sum(axis=0), 0.7).min(axis=1) > 0.15
    assert model.functions.patterns.simultaneous == together and both.mean() == pytest.approx(
        float(together), abs=0.05
    )


def test_two_sites_decide_together():
    whole = skin(PROMPTS, SHARED, RATE_HZ)
    sites = [
        replace(whole, samples=whole.samples[:, k], channel_names=whole.channel_names[k])
        for k in (slice(3), slice(3, 8))
    ]
    models = calibrate_functions(
        sites, PROMPTS, CalibrationOptions(None, None, lambda _: None), True
    )
    assert held(models, SHARED[1]).mean(axis=0) == pytest.approx([0, 1], abs=0.1)


def test_a_moved_armband_is_named_and_stays_still_until_a_refit(armband, caplog):
    moved = np.roll(SHARED, 3, axis=1)
    assert held(armband, moved[0], duration_s=6)[-200:].max() == 0 and "have moved" in caplog.text
    caplog.clear()
    brief = [Prompt(0, 2, "rest"), Prompt(2, 3, "open"), Prompt(5, 3, "close")]
    model = calibrate(skin(brief, moved[::-1], RATE_HZ), prompts=brief, earlier=armband)
    for level in (0.3, 1):
        efforts = held(model, moved[0], level, 4).mean(axis=0)
        assert dict(zip(model.functions.names, efforts, strict=True)) == pytest.approx(
            {"close": level, "open": 0}, abs=0.1
        )
    assert "have moved" not in caplog.text


def test_the_command_says_what_the_wearer_will_get(myoedge, refused, workdir):
    write_prompts(workdir / "p.tsv", PROMPTS)
    write_wfdb(workdir / "fit.hea", skin(PROMPTS, SHARED, RATE_HZ), 0.5)
    fit = ("calibrate", "fit.hea", "--prompts", "p.tsv", "--amplitudes")
    said = myoedge(*fit, "-o", "m.npz", "--json").json
    assert not said["simultaneous"] and not said["troubles"]
    assert said["confusion"]["rest"] == {"rest": 1, "close": 0, "open": 0}
    assert said["confusion"]["open"] == pytest.approx({"rest": 0, "close": 0, "open": 1}, abs=0.02)
    assert "one is allowed at a time" in " ".join(myoedge(*fit, "-o", "m.npz").out.split())
    assert myoedge(*fit, "-o", "n.npz", "--from", "m.npz", "--simultaneous", "--json").json[
        "simultaneous"
    ]
    assert myoedge("report", "fit.hea", "-m", "m.npz", "-o", "r.html").status == 0
    assert '["rest", "100%", "0%", "0%"]' in (workdir / "r.html").read_text()
    assert "fit afresh" in refused(*fit, "-o", "o.npz", "--from", "model.npz")
    write_prompts(
        workdir / "p.tsv", [replace(p, name=p.name.replace("open", "wave")) for p in PROMPTS]
    )
    assert "close, open" in refused(*fit, "-o", "o.npz", "--from", "m.npz")


def test_the_matrix_counts_every_active_function_and_a_restless_model_has_troubles(armband):
    levels = np.repeat([[0, 0], [1, 0], [1, 1]], 10, axis=0)
    efforts = levels + 0.5 * (np.arange(30) % 10 < 4)[:, None] * [0, 1]
    shares = confusion(efforts, levels)
    assert shares == pytest.approx(np.array([[0.6, 0, 0.4], [0, 1, 0.2], [0, 0, 1]]))
    assert "40% of the rest" in replace(armband.functions, confusion=shares).troubles()[-1]


def swapped(prompts):
    return [
        Prompt(p.onset_s, p.duration_s, "close" if p.name == "rest" else "rest") for p in prompts
    ]


@pytest.mark.parametrize("amplitudes", [False, True])
@pytest.mark.parametrize(
    ("spoil", "remedy"),
    [
        (swapped, "swapped"),
        (lambda prompts: shifted(prompts, 3), r"take 2\.\d s off"),
        (lambda prompts: shifted(prompts, -3), r"add 3\.\d s to"),
        (lambda prompts: shifted(prompts, 7), r"take 6\.\d s off"),
        (lambda prompts: shifted(prompts, 500), r"take 499\.\d s off"),
    ],
)
def test_prompts_at_the_wrong_times_are_refused(nerves, amplitudes, spoil, remedy):
    with pytest.raises(InputError, match=f"prompts do not match.*{remedy}"):
        calibrate(nerves[1], prompts=spoil(nerves[0]), amplitudes=amplitudes)


def test_a_function_that_the_wearer_did_not_make_is_refused():
    recording = skin(PROMPTS, SHARED * [[1], [0]], RATE_HZ)
    prompts = [p for p in PROMPTS if p.name != "open" or p.start_level == 0]
    with pytest.raises(InputError, match="open cannot be told from rest"):
        calibrate(recording, prompts=prompts, amplitudes=True)


def test_an_older_model_gives_the_efforts_of_its_release_and_asks_for_a_new_fitting(caplog):
    model = load_model(FIXTURES / "amplitude-v2.npz")
    signal_uv = skin(
        [Prompt(0, 2, "close")], [np.linspace(1, 0.2, model.n_channels)], model.rate_hz
    ).samples
    efforts = open_efforts(model, model.rate_hz).push(signal_uv)
    assert efforts[[40, 60, 199]] == pytest.approx(
        np.array([[0.53367, 0.02998], [0.85828, 0.07875], [0.92284, 0.10959]]), abs=0.06
    )
    assert "fit it anew" in caplog.text


def test_patterns_are_stored_whole(armband, tmp_path):
    save_model(armband, tmp_path / "m.npz")
    for model in (load_model(tmp_path / "m.npz"), load_model(FIXTURES / "amplitude-v3.npz")):
        assert held(model, SHARED[0]) == pytest.approx(held(armband, SHARED[0]), abs=0.1)
        assert model.functions.confusion.shape == (3, 3)
