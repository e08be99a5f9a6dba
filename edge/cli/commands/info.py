"""myoedge info."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

import numpy as np

from edge.base.recording import Column
from edge.cli.inputs import open_recording
from edge.cli.lab_flags import recording_flags
from edge.cli.output import report
from edge.decode.choices import LABELS, kind_for
from edge.fit.gaps import runs


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("recording", metavar="REC", type=Path)
    recording_flags(parser)


def run(args: Namespace) -> None:
    recording = open_recording(args, args.recording)
    samples, names = recording.samples, recording.channel_names
    finite = np.isfinite(samples)
    gaps_s = runs(np.asarray(~finite.all(axis=1))) / recording.rate_hz
    span = [
        float(f(samples, where=finite, initial=start))
        for f, start in ((np.min, 3e38), (np.max, -3e38))
    ]
    kind = LABELS[kind_for(recording)]
    facts = {"kind": kind, "rate_hz": recording.rate_hz, "samples": len(samples), "channels": names}
    facts |= {"signal_s": recording.duration_s, "unit": "uV" if recording.physical else None}
    facts |= {
        "range": span if finite.any() else None,
        "gaps_s": gaps_s.tolist(),
        "other": list(recording.others),
        "rate_from": recording.rate_from,
        "columns": [asdict(column) for column in recording.columns],
        "warnings": recording.warnings,
    }
    unit = "µV" if recording.physical else "with no physical unit (--unit gives one)"
    lines = [
        f"{recording.name}: {kind}, {recording.duration_s:g} s at {recording.rate_hz:.8g} Hz",
        f"Rate: from {recording.rate_from}",
        f"EMG channels: {len(names)} ({', '.join(names[:6])}{', ...' * (len(names) > 6)})",
        f"Values: {span[0]:.5g} to {span[1]:.5g} {unit}" if finite.any() else "Values: none",
        f"Gaps: {len(gaps_s)}, the first at {gaps_s[0, 0]:g} s" if len(gaps_s) else "Gaps: none",
    ]
    report(args, facts, *lines, "Columns:", *_listed(recording.columns))


def _listed(columns: tuple[Column, ...]) -> list[str]:
    width = min(max(len(column.name) for column in columns), 48)
    return [
        f"{'' if c.index is None else c.index:>4}  {c.name:{width}}  {c.taken_for}: {c.why}"
        + " (not picked)" * (c.taken_for == "EMG" and not c.used)
        for c in columns
    ]
