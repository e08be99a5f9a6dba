"""info and report."""

from argparse import Namespace

import numpy as np

from edge.cli.analyse import model_for, open_recording
from edge.cli.output import report as show
from edge.decomposition import offline
from edge.decomposition.grid_model import GridModel
from edge.decomposition.quality import runs
from edge.decomposition.scoring import MAX_LAG_S, score
from edge.errors import InputError
from edge.extras import require_lab
from edge.formats.files import check_writable
from edge.formats.read import read_spikes
from edge.formats.recording import list_channels
from edge.service.record_files import PART_NAME
from edge.service.replay import RecordedPart, read_part
from edge.views.web.report import join_parts, write_report

MAX_PARTS = 10


def info(args: Namespace) -> None:
    recording = open_recording(args, args.recording)
    samples, names = recording.samples, recording.channel_names
    finite = np.isfinite(samples)
    gaps_s = runs(np.asarray(~finite.all(axis=1))) / recording.rate_hz
    span = [
        float(f(samples, where=finite, initial=start))
        for f, start in ((np.min, 3e38), (np.max, -3e38))
    ]
    kind = "surface grid" if recording.is_grid else "intramuscular"
    facts = {"kind": kind, "rate_hz": recording.rate_hz, "samples": len(samples), "channels": names}
    facts |= {"signal_s": recording.duration_s, "unit": "uV" if recording.physical else None}
    facts |= {
        "range": span if finite.any() else None,
        "gaps_s": gaps_s.tolist(),
        "other": list(recording.others),
    }
    unit = "µV" if recording.physical else "with no physical unit (--unit gives one)"
    lines = [
        f"{recording.name}: {kind}, {recording.duration_s:g} s at {recording.rate_hz:.8g} Hz",
        f"EMG channels: {len(names)} ({list_channels(names)})",
        f"Values: {span[0]:.5g} to {span[1]:.5g} {unit}" if finite.any() else "Values: none",
        f"Gaps: {len(gaps_s)}, the first at {gaps_s[0, 0]:g} s" if len(gaps_s) else "Gaps: none",
    ]
    lines += [f"Other channels, not decoded: {len(recording.others)}"] * bool(recording.others)
    show(args, facts, *lines)


def report(args: Namespace) -> None:
    require_lab("plotly", "a report")
    check_writable(args.output, args.recording, args.model, args.spikes, args.reference)
    reference, timeline = read_spikes(args.reference) if args.reference else None, None
    if args.recording.is_dir():
        parts = _parts(args)
        model = parts[-1].models[args.site]
        recording, spikes, timeline = join_parts(parts, args.site)
    else:
        if args.spikes and not args.model:
            raise InputError("--spikes needs the model that found them; add -m MODEL.npz")
        recording = open_recording(args, args.recording)
        model = model_for(args, recording)
        spikes = (
            read_spikes(args.spikes) if args.spikes else offline.decompose(recording, model).spikes
        )
    max_lag_s = 0.02 if isinstance(model, GridModel) else MAX_LAG_S
    result = (
        None
        if reference is None
        else score(spikes, reference, start_s=args.start, max_lag_s=max_lag_s)
    )
    write_report(args.output, recording, model, spikes, score=result, timeline=timeline)
    show(
        args,
        {"report": str(args.output), "spikes": len(spikes)},
        f"Report written to {args.output}",
    )


def _parts(args: Namespace) -> list[RecordedPart]:
    """One part, or a recorder directory's latest ones that share their models."""
    folders = sorted(path for path in args.recording.iterdir() if PART_NAME.fullmatch(path.name))
    parts = [read_part(folder) for folder in folders[-MAX_PARTS:] or [args.recording]]
    if args.site >= len(parts[-1].models):
        raise InputError(f"the run has {len(parts[-1].models)} sites; give --site from 0")

    def models(part: RecordedPart) -> list[bytes]:
        return [path.read_bytes() for path in sorted(part.folder.glob("model*.npz"))]

    return [part for part in parts if models(part) == models(parts[-1])]
