"""One self-contained HTML file about a decomposition or a recorded run."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode.model import AnyModel
from edge.lab.flight.reader import RecordedPart
from edge.lab.report.document import write_document
from edge.lab.report.units import describe_trains
from edge.lab.residual import Residual, residual_of_spikes
from edge.lab.scoring import Score
from edge.lab.tables import score_cells
from edge.page.facts import NO_UNITS, confusion_table
from edge.page.web.data import sampled
from firmware_bridge.hand import JOINT_NAMES, N_JOINTS, RANGES

EXCERPT_S = 0.2
MAX_POINTS = 2000
MOST_KEPT = 2_000_000  # samples of the signal, which with the residual take 5 MB
STOPPED_S = 0.15  # between two commands


def write_report(
    path: Path,
    recording: Recording,
    model: AnyModel,
    spikes: Spikes,
    *,
    trusted: Mapping[int, bool],
    score: Score | None = None,
    timeline: dict[str, Any] | None = None,
    start_s: float = 0.0,
) -> list[dict[str, Any]]:
    """Returns each unit's measures. Of a signal that is too long to keep, it keeps from `start_s` on."""
    residual = residual_of_spikes(recording, model, spikes)
    units, unit_table = describe_trains(recording, model, spikes, trusted)
    found = (
        f"{len(spikes)} discharges of {len(units)} units; "
        f"{residual.share:.0%} of the filtered power is left in the residual"
    )
    force, step = (
        recording.others.get(recording.force_name),
        len(recording.samples) // MAX_POINTS + 1,
    )
    data = {
        "title": recording.name,
        "summary": f"{recording.duration_s:.1f} s at {recording.rate_hz:g} Hz; "
        f"{found if model.has_units else NO_UNITS}.",
        "duration_s": recording.duration_s,
        "unit": "µV" if recording.physical else "",
        "units": units,
        "unit_table": unit_table,
        "force": None if force is None else sampled(force[::step], 0, step / recording.rate_hz),
        "score_table": score_cells(score) if score else None,
        "confusion": confusion_table(model),
        "timeline": timeline,
        **_signals(residual, spikes, start_s),
    }
    write_document(path, "report", data)
    return [unit["facts"] for unit in units]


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


def _signals(residual: Residual, spikes: Spikes, start_s: float) -> dict[str, Any]:
    """Each sample is kept in a byte, as its signed square root, so that small ones keep their detail."""
    rate_hz, n = residual.rate_hz, len(residual.signal)
    first, frame = (
        min(round(start_s * rate_hz), max(n - MOST_KEPT, 0)),
        max(round(0.1 * rate_hz), n // MAX_POINTS),
    )
    peak = max(float(np.abs(residual.signal[first : first + MOST_KEPT]).max()), 1e-30)
    onsets_s = spikes.between(first / rate_hz, (first + MOST_KEPT) / rate_hz).onset_s
    following = np.searchsorted(onsets_s, onsets_s + EXCERPT_S) - np.arange(len(onsets_s))
    drawn: dict[str, Any] = {"kept": {"start": first / rate_hz, "step": 1 / rate_hz, "peak": peak}}
    drawn["busiest_s"] = float(onsets_s[following.argmax()]) - 0.01 if len(onsets_s) else 0.0
    for name, values in (("signal", residual.signal), ("residual", residual.left)):
        shares = (values[first : first + MOST_KEPT] / peak).clip(-1, 1)
        packed = np.round(127 * np.sign(shares) * np.sqrt(np.abs(shares))).astype(np.int8)
        drawn[name] = base64.b64encode(packed.tobytes()).decode()
        rms = np.sqrt(np.mean(values[: n // frame * frame].reshape(-1, frame) ** 2, axis=1))
        drawn[f"{name}_rms"] = sampled(rms, frame / rate_hz / 2, frame / rate_hz)
    return drawn
