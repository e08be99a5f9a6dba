"""Real people's surface EMG: gestures, grip force and a moved armband, beside the usual baseline."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks import hudgins
from benchmarks.common import Blocks, table
from edge.base.errors import InputError
from edge.base.prompts import REST, Prompt, function_names, levels_at
from edge.decode.model import AnyModel
from edge.effort.reader import ROWS_HZ, open_efforts
from edge.fit.calibrate import calibrate
from edge.fit.validation import ACTIVE
from edge.lab.formats.prompts import read_prompts
from edge.lab.formats.read import read_recording

SETTLED_S, ENDING_S = 1.0, 0.2  # of each prompt, which are not scored
# The folder, the recording of use, and the suffix of both tables of prompts.
SETS = {
    "Myo, 4 gestures": ("shift", "same", ""),
    "10 channels, 4 gestures": ("3dc", "use", "_4"),
    "10 channels, 10 gestures": ("3dc", "use", ""),
    "8 channels, 6 gestures at 4 strengths": ("intensity", "use", ""),
    "64 channels, 4 gestures": ("flexemg", "use", ""),
}


def _people(folder: Path) -> list[str]:
    if not any(folder.glob("*_fit.hea")):
        raise InputError(f"{folder} has no recordings; see docs/benchmarks.md")
    return sorted(str(path).removesuffix("_fit.hea") for path in folder.glob("*_fit.hea"))


def _fitted(person: str, suffix: str = "") -> AnyModel:
    prompts = read_prompts(Path(f"{person}_fit{suffix}.tsv"))
    return calibrate(read_recording(f"{person}_fit.hea"), prompts=prompts, amplitudes=True)


def _efforts(model: AnyModel, stem: str) -> np.ndarray:
    recording = read_recording(f"{stem}.hea")
    return open_efforts(model, recording.rate_hz).push(recording.samples)


def _named(model: AnyModel, stem: str) -> np.ndarray:
    """For each row, the function with the largest effort, or rest."""
    efforts, names = _efforts(model, stem), np.array(model.functions.names, object)
    return np.where(efforts.max(axis=1) > ACTIVE, names[efforts.argmax(axis=1)], REST)


def _baseline(fit: str, prompts: Sequence[Prompt], use: str) -> np.ndarray:
    known, later = (hudgins.features(read_recording(f"{stem}.hea")) for stem in (fit, use))
    asked = _settled(prompts, len(known))
    return hudgins.classify(known[asked != ""], asked[asked != ""], later)


def _settled(prompts: Sequence[Prompt], n_rows: int) -> np.ndarray:
    """The prompted name of each row that is scored."""
    times_s, names = (np.arange(n_rows) + 1) / ROWS_HZ, np.full(n_rows, "", object)
    for one in prompts:
        names[(times_s > one.onset_s + SETTLED_S) & (times_s <= one.stop_s - ENDING_S)] = one.name
    return names


def _scores(named: np.ndarray, prompts: Sequence[Prompt]) -> list[float]:
    """The mean of each class's hits, the activity at rest, and that of an unasked function."""
    asked, names = _settled(prompts, len(named)), function_names(prompts)
    hits = [np.mean(named[asked == name] == name) for name in (REST, *names)]
    unasked = ((named != asked) & (named != REST))[np.isin(asked, names)].mean()
    return [np.mean(hits), 1 - hits[0], unasked]


def _row(name: str, scores: list[list[list[float]]]) -> list[object]:
    """`scores` has, for each person, myoedge's and the baseline's."""
    ours, theirs = np.mean(scores, axis=0)
    pairs = (f"{100 * a:.1f} ({100 * b:.1f})" for a, b in zip(ours, theirs, strict=True))
    return [name, len(scores), *pairs]


def _prompts(stem: str, suffix: str = "") -> list[Prompt]:
    return read_prompts(Path(f"{stem}{suffix}.tsv"))


def _person(person: str, use: str, suffix: str) -> list[list[float]]:
    fit, stem = f"{person}_fit", f"{person}_{use}"
    both = _named(_fitted(person, suffix), stem), _baseline(fit, _prompts(fit, suffix), stem)
    return [_scores(named, _prompts(stem, suffix)) for named in both]


def _unprompted(folder: Path) -> str:
    shares = []
    for person in _people(folder):
        fit, use = f"{person}_fit", f"{person}_use"
        known = _prompts(fit, "_4")
        for named in (_named(_fitted(person, "_4"), use), _baseline(fit, known, use)):
            asked = _settled(_prompts(use), len(named))
            shares.append(
                np.mean(named[~np.isin(asked, ["", REST, *function_names(known)])] != REST)
            )
    ours, theirs = np.reshape(shares, (-1, 2)).mean(axis=0)
    return (
        f"When only four gestures are fitted, the six others still move the hand for {ours:.0%} of "
        f"their time. With the baseline they do so for {theirs:.0%}."
    )


def _moved(folder: Path) -> list[list[object]]:
    """The first round of prompts after the move is for the refit, and the others are scored."""
    scores: dict[str, list[list[list[float]]]] = {}
    for person in _people(folder):
        fit, stem, old = f"{person}_fit", f"{person}_shifted", _fitted(person)
        recording, prompts = read_recording(f"{stem}.hea"), _prompts(stem)
        n = len(function_names(prompts)) + 1
        refitted = calibrate(
            recording, earlier=old, stop_s=prompts[n - 1].stop_s, prompts=prompts[:n]
        )
        pairs = {
            "Myo, moved": (_named(old, stem), _baseline(fit, _prompts(fit), stem)),
            "Myo, moved, and fitted again for 15 s": (
                _named(refitted, stem),
                _baseline(stem, prompts[:n], stem),
            ),
        }
        for name, both in pairs.items():
            scores.setdefault(name, []).append([_scores(named, prompts[n:]) for named in both])
    return [_row(name, own) for name, own in scores.items()]


def _grip(folder: Path) -> str:
    def levels(stem: str, n_rows: int) -> np.ndarray:
        return levels_at(_prompts(stem), np.arange(1, n_rows + 1) / ROWS_HZ)[:, 0]

    def r2(found: np.ndarray, stem: str) -> float:
        force = levels(stem, len(found))
        return 1 - np.nanmean((found - force) ** 2) / np.nanvar(force)

    scores = []
    for person in _people(folder):
        fit, use = f"{person}_fit", f"{person}_use"
        known, later = (hudgins.features(read_recording(f"{stem}.hea")) for stem in (fit, use))
        prompted = np.isfinite(force := levels(fit, len(known)))
        both = (
            _efforts(_fitted(person), use)[:, 0],
            hudgins.regress(known[prompted], force[prompted], later),
        )
        scores.append([r2(found, use) for found in both])
    ours, theirs = np.mean(scores, axis=0)
    row = ["Myo, grip force", len(scores), f"{ours:.2f} ({theirs:.2f})"]
    return table(["Recordings", "People", "R²"], [row])


def measure(data: Path) -> Blocks:
    rows = [
        _row(name, [_person(one, use, suffix) for one in _people(data / "real" / folder)])
        for name, (folder, use, suffix) in SETS.items()
    ]
    headings = ["Recordings", "People", "Accuracy (%)", "Active at rest (%)", "Wrong function (%)"]
    yield "surface", table(headings, rows + _moved(data / "real/shift"))
    yield "unprompted", _unprompted(data / "real/3dc")
    yield "grip", _grip(data / "real/grip")
