"""Real people's surface EMG: gestures, unprompted gestures, and an armband that has moved."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.common import Blocks, table
from edge.base.prompts import REST, Prompt, function_names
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
    return sorted(str(path).removesuffix("_fit.hea") for path in folder.glob("*_fit.hea"))


def _fitted(person: str, suffix: str = "") -> AnyModel:
    prompts = read_prompts(Path(f"{person}_fit{suffix}.tsv"))
    return calibrate(read_recording(f"{person}_fit.hea"), prompts=prompts, amplitudes=True)


def _active(model: AnyModel, stem: str) -> tuple[np.ndarray, tuple[str, ...]]:
    recording = read_recording(f"{stem}.hea")
    reader = open_efforts(model, recording.rate_hz)
    return reader.push(recording.samples) > ACTIVE, reader.names


def _settled(prompts: Sequence[Prompt], n_rows: int) -> np.ndarray:
    """The prompted name of each row that is scored."""
    times_s, names = (np.arange(n_rows) + 1) / ROWS_HZ, np.full(n_rows, "", object)
    for one in prompts:
        names[(times_s > one.onset_s + SETTLED_S) & (times_s <= one.stop_s - ENDING_S)] = one.name
    return names


def _scores(model: AnyModel, stem: str, prompts: Sequence[Prompt]) -> list[float]:
    """The mean of each class's hits, the activity at rest, and that of an unasked function."""
    active, names = _active(model, stem)
    asked = _settled(prompts, len(active))
    at_rest, moving = active[asked == REST].any(axis=1).mean(), np.isin(asked, names)
    hits = [active[asked == name, k].mean() for k, name in enumerate(names)]
    unasked = (active & (asked[:, None] != np.array(names))).any(axis=1)[moving].mean()
    return [np.mean([*hits, 1 - at_rest]), at_rest, unasked]


def _row(name: str, scores: list[list[float]]) -> list[object]:
    return [name, len(scores), *(f"{share:.1%}" for share in np.mean(scores, axis=0))]


def _unprompted(folder: Path) -> str:
    shares = []
    for person in _people(folder):
        active, names = _active(_fitted(person, "_4"), f"{person}_use")
        asked = _settled(read_prompts(Path(f"{person}_use.tsv")), len(active))
        shares.append(active[~np.isin(asked, ["", REST, *names])].any(axis=1).mean())
    share = np.mean(shares)
    return (
        f"With four gestures fitted, six others still move the hand for {share:.0%} of their time."
    )


def _moved(folder: Path) -> list[list[object]]:
    """The first round of prompts after the move is for the refit, and the others are scored."""
    scores: dict[str, list[list[float]]] = {}
    for person in _people(folder):
        stem, old = f"{person}_shifted", _fitted(person)
        recording, prompts = read_recording(f"{stem}.hea"), read_prompts(Path(f"{stem}.tsv"))
        n = len(function_names(prompts)) + 1
        first = {"stop_s": prompts[n - 1].stop_s, "prompts": prompts[:n]}
        models = {
            "Myo, moved": old,
            "The same, after a refit of 15 s": calibrate(recording, earlier=old, **first),
            "The same, fitted afresh on those 15 s": calibrate(recording, amplitudes=True, **first),
        }
        for name, model in models.items():
            scores.setdefault(name, []).append(_scores(model, stem, prompts[n:]))
    return [_row(name, own) for name, own in scores.items()]


def measure(data: Path) -> Blocks:
    rows = []
    for name, (folder, use, suffix) in SETS.items():
        scores = [
            _scores(
                _fitted(one, suffix), f"{one}_{use}", read_prompts(Path(f"{one}_{use}{suffix}.tsv"))
            )
            for one in _people(data / "real" / folder)
        ]
        rows.append(_row(name, scores))
    headings = ["Recordings", "People", "Accuracy", "Active at rest", "An unasked function"]
    yield "surface", table(headings, rows + _moved(data / "real/shift"))
    yield "unprompted", _unprompted(data / "real/3dc")
