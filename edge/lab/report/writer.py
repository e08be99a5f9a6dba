"""One self-contained HTML file about a decomposition or a recorded run."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.base.atomic import writing
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode import rhythm
from edge.decode.model import AnyModel
from edge.fit import intervals
from edge.fit.kinds import fitter_of
from edge.fit.needle.calibration.trains import Train, inside, refit
from edge.lab.flight.reader import RecordedPart
from edge.lab.scoring import Score
from edge.lab.tables import score_cells, unit_cells
from edge.page.facts import NO_UNITS, confusion_table
from edge.page.web.assets import asset
from edge.page.web.data import describe_units, sampled
from firmware_bridge.hand import JOINT_NAMES, N_JOINTS, RANGES

EXCERPT_S = 0.2
BIN_S = 0.01
MAX_POINTS = 2000
STOPPED_S = 0.15  # between two commands


def _own_asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def write_report(
    path: Path,
    recording: Recording,
    model: AnyModel,
    spikes: Spikes,
    *,
    score: Score | None = None,
    timeline: dict[str, Any] | None = None,
) -> None:
    trains, duration_s = spikes.trains(), recording.duration_s
    residual, left = _residual(recording, model, spikes)
    data = {
        "title": recording.name,
        "summary": f"{duration_s:.1f} s at {recording.rate_hz:g} Hz; {len(spikes)} discharges of "
        f"{len(model.units)} units; {left:.0%} of the filtered power is left in the residual."
        if model.has_units
        else f"{duration_s:.1f} s at {recording.rate_hz:g} Hz; {NO_UNITS}.",
        "duration_s": duration_s,
        "units": [
            unit | _rhythm(unit["label"], trains.get(unit["id"], np.empty(0)), duration_s)
            for unit in describe_units([model])
        ],
        "unit_table": unit_cells(model),
        "score_table": score_cells(score) if score else None,
        "confusion": confusion_table(model),
        "timeline": timeline,
        **residual,
    }
    scripts = "\n;".join([asset("chart.js"), asset("draw.js"), _own_asset("report.js")])
    parts = {
        "style": asset("style.css"),
        "scripts": re.sub(r"<(?=/script|!--)", r"\\x3c", scripts, flags=re.I),
    }
    parts["data"] = json.dumps(data).replace("<", "\\u003c")
    with writing(path) as file:
        file.write(
            re.sub(r"@(\w+)@", lambda name: parts[name[1]], _own_asset("report.html")).encode()
        )


def join_parts(
    parts: Sequence[RecordedPart], site: int
) -> tuple[Recording, Spikes, dict[str, Any]]:
    """One site's signal and discharges, and the timeline, with the parts laid end to end."""
    starts_s = np.cumsum([0] + [part.recording.duration_s for part in parts]).tolist()
    first = sum(model.n_channels for model in parts[0].models[:site])
    own = slice(first, first + parts[0].models[site].n_channels)
    onsets_s = []
    units = []
    timing = []
    events = []
    for part, start_s in zip(parts, starts_s, strict=False):
        onsets_s += (part.found.onset_s[part.found.site == site] + start_s).tolist()
        units += part.found.unit_id[part.found.site == site].tolist()
        timing += [(start_s + float(row["onset"]), row) for row in part.timing]
        events += [
            [round(start_s + float(row["onset"]), 2), row["kind"], row["detail"]]
            for row in part.events
            if row["kind"] != "n_path"
        ]
    timeline = {
        "times": [time_s for time_s, _ in timing],
        "latency_ms": [float(row["block_ms"]) + float(row["backlog_ms"]) for _, row in timing],
        "n_path": [int(row["n_path"]) for _, row in timing],
        "events": events,
        "hand": _hand(parts, starts_s),
    }
    recording = replace(
        parts[0].recording,
        samples=np.vstack([part.recording.samples[:, own] for part in parts]),
        channel_names=parts[0].recording.channel_names[own],
        name=" to ".join(dict.fromkeys(part.folder.name for part in (parts[0], parts[-1]))),
    )
    return recording, Spikes.of(onsets_s, units), timeline


def _hand(parts: Sequence[RecordedPart], starts_s: Sequence[float]) -> dict[str, Any]:
    """The commands, thinned, with None wherever the motors were stopped."""
    rows = [
        (start_s + float(row["onset"]), row)
        for part, start_s in zip(parts, starts_s, strict=False)
        for row in part.commands
    ]
    step, shown = len(rows) // (2 * MAX_POINTS) + 1, list[tuple[float, dict[str, str]]]()
    for k, (time_s, row) in enumerate(rows):
        stopped = k > 0 and time_s - rows[k - 1][0] > STOPPED_S
        shown += [(time_s, {})] * stopped + [(time_s, row)] * (stopped or k % step == 0)

    def joints(column: str, scales: Sequence[int]) -> list[list[float | None]]:
        names = [f"{column}{motor}" for motor in range(N_JOINTS)]
        return [
            [round(int(row[name]) / scale, 3) if name in row else None for _, row in shown]
            for name, scale in zip(names, scales, strict=True)
            if any(name in row for _, row in shown)  # the first release recorded no limits
        ]

    return {
        "joints": JOINT_NAMES,
        "times": [round(time_s, 3) for time_s, _ in shown],
        "setpoint": joints("setpoint", RANGES),
        "position": joints("position", RANGES),
        "limit_ma": joints("limit", [10] * N_JOINTS),
    }


def _rhythm(label: str, times_s: NDArray[np.float64], duration_s: float) -> dict[str, Any]:
    step_s = max(0.25, duration_s / MAX_POINTS)
    grid_s, width_s = np.arange(0, duration_s, step_s), 8 * step_s
    low, high = np.maximum(grid_s - width_s / 2, 0), np.minimum(grid_s + width_s / 2, duration_s)
    rate_hz = (np.searchsorted(times_s, high) - np.searchsorted(times_s, low)) / (high - low)
    edges_s, (t0_s, beta) = (
        np.arange(0, rhythm.PAUSE_S + BIN_S, BIN_S),
        intervals.weibull_of(times_s),
    )
    counts = np.histogram(np.diff(times_s), edges_s)[0]
    survival = np.exp(
        -((np.maximum(edges_s - rhythm.REFRACTORY_S, 0) / (t0_s - rhythm.REFRACTORY_S)) ** beta)
    )
    return {
        "times": times_s.round(5).tolist(),
        "rate": sampled(rate_hz, 0, step_s),
        "histogram": sampled(counts, 500 * BIN_S, 1000 * BIN_S),
        "law": sampled(-np.diff(survival) * counts.sum(), 500 * BIN_S, 1000 * BIN_S),
        "caption": f"Unit {label}: "
        + (f"t0 {1000 * t0_s:.0f} ms, β {beta:.1f}" if counts.sum() >= 8 else "too few to fit"),
    }


def _residual(
    recording: Recording, model: AnyModel, spikes: Spikes
) -> tuple[dict[str, Any], float]:
    """The filtered signal (its strongest channel), less each unit's mean waveform."""
    signal, rate_hz = fitter_of(model).filtered(recording, model)
    marks = (
        inside(np.round(times_s * rate_hz).astype(np.int64), signal)
        for times_s in spikes.trains().values()
    )
    residual = refit(
        signal[:, None], [Train.blank(m, signal[:, None]) for m in marks], robust=False
    )[:, 0]
    busiest = np.searchsorted(spikes.onset_s, spikes.onset_s + EXCERPT_S) - np.arange(len(spikes))
    start = round(max(spikes.onset_s[busiest.argmax()] - 0.01, 0) * rate_hz) if len(spikes) else 0
    frame = max(round(0.1 * rate_hz), len(signal) // MAX_POINTS)
    drawn: dict[str, Any] = {}
    for name, values in (("signal", signal), ("residual", residual)):
        drawn[name] = sampled(
            values[start : start + round(EXCERPT_S * rate_hz)], start / rate_hz, 1 / rate_hz
        )
        frames = values[: len(values) // frame * frame].reshape(-1, frame)
        drawn[f"{name}_rms"] = sampled(
            np.sqrt(np.mean(frames**2, axis=1)), frame / rate_hz / 2, frame / rate_hz
        )
    drawn["signal"]["unit"] = "µV" if recording.physical else ""
    return drawn, float(residual @ residual) / max(float(signal @ signal), 1e-30)
