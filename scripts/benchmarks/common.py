"""The records, one way to run a decoder on them, and Markdown tables."""

import functools
import json
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode.choices import DEFAULT_PATHS
from edge.decode.decoder import Discharges
from edge.decode.model_file import load_model, save_model
from edge.decode.needle.decoder import NeedleDecoder
from edge.decode.needle.methods import DefaultMethod, Method
from edge.decode.needle.model import NeedleModel
from edge.fit.calibrate import calibrate
from edge.lab.formats.read import read_recording, read_spikes
from edge.lab.scoring import Score, score

DOCS = Path(__file__).resolve().parents[2] / "docs"
PRODUCT = ("edge", "firmware_bridge", "kernels", "myoedge")
SEED = 300  # the first of those that nothing was tuned on
LEAD_IN_S = 1.0  # decoded before the scored part, so that every unit is recruited

Blocks = Iterator[tuple[str, str]]  # a block's name in the page, and its Markdown


@dataclass(frozen=True, eq=False)
class Case:
    """A recording, a model made from its start, and the reference for the rest."""

    name: str
    recording: Recording
    model: NeedleModel
    reference: Spikes
    start_s: float
    known: Spikes | None = None
    training_reference: Spikes | None = None  # where `reference` does not cover the start


@dataclass(frozen=True)
class Run:
    score: Score
    speed: float  # times real time, in processor time on one core
    delay_ms: float  # 99th percentile
    unexplained: float = 0.0

    def __str__(self) -> str:
        return f"{self.score.sensitivity:.1f}/{self.score.predictivity:.1f}"


@functools.cache
def results_folder() -> Path:
    """Named after the last commit that changed the product, since the docs do not alter a figure."""

    def git(*words: str) -> str:
        command = ["git", "-C", DOCS.parent, *words, "--", *PRODUCT]
        return subprocess.check_output(command, text=True).strip()

    if git("status", "--porcelain"):
        raise InputError("the product has changes that are not committed; commit them first")
    folder = DOCS.parent / ".benchmark" / git("log", "-1", "--format=%h")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def remembered(name: str, compute: Callable[[], Any]) -> Any:
    """A slow step's result, as JSON, so that a section which was interrupted goes on from there."""
    path = results_folder() / f"step-{name}.json"
    if not path.exists():
        text = json.dumps(compute())
        with writing(path) as file:
            file.write(text.encode())
    return json.loads(path.read_text())


def fitted(record: Path, stop_s: float | None = None, marks: Path | None = None) -> NeedleModel:
    """Fitted once for each commit, however many sections need it."""
    path = results_folder() / f"{record.parent.name}-{record.stem}-{stop_s}-{bool(marks)}.npz"
    if not path.exists():
        known = read_spikes(marks) if marks else None
        save_model(calibrate(read_recording(record), stop_s=stop_s, spikes=known), path)
    return load_model(path)


@functools.cache
def records(data: Path, annotated: bool) -> list[Case]:
    cases = []
    for path in [
        data / "emglab/R00108.hea",
        *(data / f"simulated/sim{k}.hea" for k in range(1, 8)),
    ]:
        real, recording = path.stem == "R00108", read_recording(path)
        marks = path.with_suffix(".eaf" if real else ".all.eaf") if annotated else None
        start_s = (4 if annotated else 5) if real else 10
        model, known = fitted(path, start_s, marks), read_spikes(marks) if marks else None
        cases.append(
            Case(path.stem, recording, model, read_spikes(path.with_suffix(".eaf")), start_s, known)
        )
    return cases


def brief(case: Case, scored_s: float) -> Case:
    stop_s = case.start_s + scored_s
    return replace(
        case,
        recording=case.recording.between(0, stop_s),
        reference=case.reference.between(0, stop_s),
    )


def scenes(data: Path, name: str) -> list[Path]:
    if not (folders := sorted(data.glob(f"scenes/{name}-[0-9]*"))):
        raise InputError(f"{data} has no scenes/{name}-SEED; see docs/benchmarks.md")
    return folders


def scene_case(folder: Path, scored_s: float) -> Case:
    """A blind model from the fitting, for the last `scored_s` of use."""
    fit, use = (read_recording(folder / f"{name}.hea") for name in ("fit", "use"))
    later = read_spikes(folder / "use.tsv")
    both = replace(fit, samples=np.vstack([fit.samples, use.samples]))
    reference = Spikes(later.onset_s + fit.duration_s, later.unit_id)
    return Case(
        folder.name, both, fitted(folder / "fit.hea"), reference, both.duration_s - scored_s
    )


def run(
    case: Case, method: Method | None = None, n_path: int = DEFAULT_PATHS, repeats: int = 1
) -> Run:
    part, best_s = case.recording.between(case.start_s - LEAD_IN_S), np.inf
    for _ in range(repeats):
        decoder = NeedleDecoder(
            [case.model], part.rate_hz, n_path=n_path, method=method or DefaultMethod()
        )
        began_s, parts, unexplained = time.process_time(), [], []
        for block in np.array_split(part.samples, round(part.duration_s)):
            parts.append(decoder.push(block))
            unexplained.append(decoder.unexplained[0])
        best_s = min(best_s, time.process_time() - began_s)
    found = Discharges.join([*parts, decoder.flush()])
    spikes = Spikes.of(found.onset_s + case.start_s - LEAD_IN_S, found.unit_id)
    return Run(
        score(spikes, case.reference, start_s=case.start_s),
        part.duration_s / best_s,
        1000 * float(np.quantile(found.emitted_s - found.onset_s, 0.99)) if len(found) else np.nan,
        float(np.mean(unexplained)),
    )


def in_turns(trials: Sequence[Callable[[], Run]], rounds: int) -> list[Run]:
    """Each trial's fastest run. They take turns, since the machine's speed wanders."""
    runs = [[trial() for trial in trials] for _ in range(rounds)]
    return [max(own, key=lambda one: one.speed) for own in zip(*runs, strict=True)]


def mean_accuracy(scores: Iterable[Score]) -> str:
    means = np.mean([(one.sensitivity, one.predictivity) for one in scores], axis=0)
    return f"{means[0]:.1f}/{means[1]:.1f}"


def mean_of(runs: Sequence[Run]) -> str:
    return mean_accuracy(one.score for one in runs)


def mean_speed(runs: Sequence[Run]) -> float:
    return float(np.exp(np.mean(np.log([one.speed for one in runs]))))


def figure(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, cells)) + " |" for cells in lines)
