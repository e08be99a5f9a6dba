"""All that the report shows of each unit. It comes from the discharges, so that edits show."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from edge.base.pairs import Times
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode import rhythm
from edge.decode.grid.model import GridModel
from edge.decode.model import AnyModel
from edge.fit import intervals
from edge.fit.grid.pulses import pulse_trains
from edge.lab.measures import measures_of
from edge.lab.tables import Cells, facts_cells
from edge.page.web.data import sampled

BIN_S = 0.01
NEEDLE_S, GRID_S = 0.005, 0.015  # of a waveform, on either side of its mark
OVERLAID, AVERAGED = 25, 300  # discharges at most, spread over the train
MOST_POINTS = 50  # on either side, in an overlay; a map has half as many


def describe_trains(
    recording: Recording, model: AnyModel, spikes: Spikes, trusted: Mapping[int, bool]
) -> tuple[list[dict[str, Any]], Cells]:
    """The units as the page draws them, and their table. `trusted` is empty for edited discharges."""
    pulses = pulse_trains(recording, model, spikes) if isinstance(model, GridModel) else {}
    units, rows = [], []
    for unit, times_s in spikes.trains().items():
        amplitude_uv, drawn = _waveforms(recording, times_s, GRID_S if pulses else NEEDLE_S)
        row: dict[str, Any] = {"unit_id": unit, "amplitude_uv": amplitude_uv}
        row |= measures_of(times_s, recording, pulses.get(unit))
        rows.append(row | ({"trusted": trusted.get(unit, False)} if trusted else {}))
        units.append({"label": str(unit), "facts": rows[-1], **drawn, **_rhythm(times_s)})
    return units, facts_cells(rows, recording.physical)


def _waveforms(recording: Recording, times_s: Times, half_s: float) -> tuple[float, dict[str, Any]]:
    """Its amplitude; single discharges on the channel where it is largest; and its mean on each."""
    half = max(round(half_s * recording.rate_hz), 2)
    marks = np.round(times_s[:: -(-len(times_s) // AVERAGED)] * recording.rate_hz).astype(int)
    at = np.clip(marks[:, None] + np.arange(-half, half + 1), 0, len(recording.samples) - 1)
    cuts = np.nan_to_num(recording.samples[at], posinf=0, neginf=0)
    cuts -= np.median(cuts, axis=1, keepdims=True)
    mean, step = cuts.mean(axis=0), -(-half // MOST_POINTS)
    home, peak = int(np.ptp(mean, axis=0).argmax()), max(float(np.abs(mean).max()), 1e-30)
    first, step_ms = half % step, 1000 * step / recording.rate_hz
    start_ms = 1000 * (first - half) / recording.rate_hz
    single = cuts[:: -(-len(cuts) // OVERLAID), first::step, home]
    across = np.round(100 * mean[first :: 2 * step].T / peak).astype(int).tolist()
    return float(f"{np.ptp(mean[:, home]):.4g}"), {
        "channel": recording.channel_names[home],
        "waveform": sampled(mean[first::step, home], start_ms, step_ms),
        "overlay": [sampled(one, start_ms, step_ms) for one in single],
        "contacts": across if len(across) > 1 else [],
    }


def _rhythm(times_s: Times) -> dict[str, Any]:
    edges_s, (t0_s, beta) = (
        np.arange(0, rhythm.PAUSE_S + BIN_S, BIN_S),
        intervals.weibull_of(times_s),
    )
    counts = np.histogram(np.diff(times_s), edges_s)[0]
    waited = np.maximum(edges_s - rhythm.REFRACTORY_S, 0) / (t0_s - rhythm.REFRACTORY_S)
    return {
        "times": times_s.round(5).tolist(),
        "histogram": sampled(counts, 500 * BIN_S, 1000 * BIN_S),
        "law": sampled(-np.diff(np.exp(-(waited**beta))) * counts.sum(), 500 * BIN_S, 1000 * BIN_S),
    }
