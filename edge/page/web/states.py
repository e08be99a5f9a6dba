"""What anyone who reaches the page may watch, in JSON."""

import json
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.faults import Fault
from edge.decode.model import AnyModel
from edge.page.jobs import JobQueue
from edge.page.web.data import describe_units, sampled
from edge.runtime.activity import Activity
from edge.runtime.devices.openers import signal_monitor
from edge.runtime.service import Service
from firmware_bridge.hand import JOINT_NAMES

PERIOD_S = 0.2
RASTER_S = 3.0
HISTORY_S = 10.0
TRACE_S = 0.5
LAST_ONSETS = 3  # of each unit: more than it fires between two looks
MAX_POINTS = 6000  # of all traces together: encoding them holds the interpreter


def _unit(service: Service) -> str:
    return "counts" if service.config.amplifier.counts_of else "µV"


def live(service: Service, jobs: JobQueue | None) -> dict[str, Any]:
    """The little that changes fast."""
    loop, pipeline, faults = service.hand_loop, service.pipeline, service.device_faults
    control = service.config.control
    pooled, hand = cycle(control.usual_actions), service.hand
    return {
        "state": loop.safety.state.value,
        "reason": loop.safety.reason,
        "stopped": Fault.STOPPED in loop.holds,
        "stop_warning": jobs.button.warning if jobs else "",
        "damaged": jobs.setup.damage if jobs else {},
        "needs_homing": Fault.NOT_HOMED in faults,
        "has_model": bool(jobs.setup.models if jobs else pipeline.models),
        "refittable": any(m.functions and m.functions.patterns for m in pipeline.models),
        "unit": _unit(service),
        "mode": control.mode,
        "grasp": loop.scheme.grasp,
        "next_grasp": loop.tuned.next_grasp,
        "gain": control.gain,
        "rest_threshold": control.rest_threshold,
        "efforts": [
            {"name": name, "action": action, "value": round(value, 3)}
            for name, action, value in zip(
                pipeline.names,
                pipeline.actions or pooled,
                pipeline.reading.efforts,
                strict=False,
            )
        ],
        "commanded": [round(at, 3) for at in loop.commanded],
        "measured": [round(at, 3) for at in loop.hand_state.pose],
        "hand": service.config.hand.kind,
        "forces": [round(force, 3) for force in hand.forces] if hand else [],
        "scene": hand and hand.scene,
        "label": vars(service.config.label),
        "onsets": {
            f"{site}:{unit}" if len(pipeline.models) > 1 else unit: [round(t, 3) for t in times_s]
            for (site, unit), times_s in pipeline.trust.last_onsets_s(LAST_ONSETS).items()
        },
        "task": jobs and jobs.shown,
    }


def contacts(jobs: JobQueue) -> dict[str, Any]:
    """Each contact's health, and its trace as the lowest and highest value of each short stretch."""
    config, counts = jobs.setup.config, jobs.buffer.last(TRACE_S)
    if len(counts) < int(TRACE_S * jobs.buffer.rate_hz):
        return {"span_s": TRACE_S, "contacts": []}
    monitor = signal_monitor(config, counts.shape[1])
    uv_per_count = config.amplifier.microvolts_per_count
    faults = monitor.push(counts[-len(counts) // 4 :])
    n = min(MAX_POINTS // 2 // counts.shape[1], len(counts) // 2, 300)
    stretches = counts[: len(counts) // n * n].reshape(n, -1, counts.shape[1])
    ends = np.stack([stretches.min(axis=1), stretches.max(axis=1)], 1).reshape(2 * n, -1)
    traces_uv = ((ends - ends.mean(axis=0)) * uv_per_count).round().astype(int).T.tolist()
    places = [(k, column) for k, site in enumerate(jobs.setup.sites) for column in site]
    rows = []
    for k, (site, column) in enumerate(places):
        fault = next((fault for fault in Fault if k in faults.get(fault, ())), None)
        row = {"site": site, "input": column, "rms_uv": round(float(monitor.rms_uv[k]), 1)}
        row |= {"trace_uv": traces_uv[k]}
        rows.append({**row, "trouble": fault.value if fault else ""})
    return {"span_s": TRACE_S, "contacts": rows}


def _without_trust(unit: dict[str, Any]) -> str:
    """JSON that lacks its closing brace."""
    return json.dumps({name: value for name, value in unit.items() if name != "trusted"})[:-1]


def states(service: Service, activity: Activity) -> Iterator[str]:
    """In JSON. Waveforms are encoded once a revision, since that holds the interpreter for long."""
    models: Sequence[AnyModel] | None = None
    names = [Path(name).name for name in service.config.model]
    history: deque[tuple[float, ...]] = deque(maxlen=round(HISTORY_S / PERIOD_S) + 1)
    while True:
        if service.pipeline.models is not models:
            models = service.pipeline.models
            units = {(u["site"], u["id"]): _without_trust(u) for u in describe_units(models)}
        confidences = service.pipeline.confidences()
        status, (signal_uv, trains) = service.status(), activity.recent(RASTER_S)
        if history and len(history[-1]) != 1 + len(status.efforts):
            history.clear()
        history.append((status.closure, *status.efforts))
        closure, *efforts = zip(*history, strict=True)
        times = [PERIOD_S * (k + 1 - len(history)) for k in range(len(history))]
        step_s = 1 / activity.rate_hz
        listed = (
            f"{fixed}, {json.dumps(asdict(confidences[key]))[1:-1]}, "
            f'"times": {json.dumps([round(t, 4) for t in trains.get(key, [])])}}}'
            for key, fixed in units.items()
            if key in confidences
        )
        state = {
            "status": asdict(status),
            "notice": "; ".join(filter(None, [status.notice, status.misfit])),
            "signal": {
                **sampled(signal_uv, -len(signal_uv) * step_s, step_s),
                "unit": _unit(service),
            },
            "history": {"times": times, "closure": closure, "efforts": efforts},
            "joints": JOINT_NAMES,
            "names": names,
        }
        yield f'{json.dumps(state)[:-1]}, "units": [{", ".join(listed)}]}}'
