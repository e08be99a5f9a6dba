"""calibrate, decompose, score and replay."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

import numpy as np

from edge.calibration.calibrate import calibrate as calibrate_recording
from edge.cli.output import progress_bar, report
from edge.decomposition import offline, scoring
from edge.decomposition.export import check_format, write_spikes
from edge.decomposition.grid_model import AnyModel
from edge.decomposition.model_file import load_model, save_model
from edge.errors import InputError
from edge.formats.files import check_writable
from edge.formats.read import read_recording, read_spikes
from edge.formats.recording import Recording
from edge.formats.spike_table import write_table
from edge.formats.spikes import Spikes
from edge.views.tables import score_table, unit_facts, unit_table


def open_recording(args: Namespace, path: Path) -> Recording:
    return read_recording(
        path, channel=args.channel, rate_hz=args.rate, unit=args.unit, decimal=args.decimal
    )


def model_for(args: Namespace, recording: Recording) -> AnyModel:
    if args.model:
        return load_model(args.model)
    with progress_bar("calibrating") as advance:
        return calibrate_recording(recording, progress=advance)


def reference_beside(path: Path) -> Spikes | None:
    return read_spikes(path.with_suffix(".eaf")) if path.with_suffix(".eaf").exists() else None


def calibrate(args: Namespace) -> None:
    if args.config and not args.recording:
        from edge.cli.fit import fit_wearer

        return fit_wearer(args)
    if args.config or not (args.recording and args.output):
        raise InputError(
            "calibrate needs one source; give REC -o MODEL.npz, or -c CONFIG.toml alone"
        )
    check_writable(args.output, args.recording, args.recording.with_suffix(".dat"), args.spikes)
    recording = open_recording(args, args.recording)
    spikes = read_spikes(args.spikes) if args.spikes else None
    with progress_bar("calibrating") as advance:
        model = calibrate_recording(
            recording,
            start_s=args.start,
            stop_s=args.stop,
            spikes=spikes,
            mains_hz=args.mains,
            progress=advance,
        )
    save_model(model, args.output)
    facts = {"model": str(args.output), "units": unit_facts(model), "drive_hz": model.drive_hz}
    return report(
        args, facts, unit_table(model), f"{len(model.units)} units written to {args.output}"
    )


def decompose(args: Namespace) -> None:
    check_format(args.output)
    check_writable(args.output, args.recording, args.recording.with_suffix(".dat"), args.model)
    recording = open_recording(args, args.recording)
    model = model_for(args, recording)
    with progress_bar("decomposing") as advance:
        result = offline.decompose(
            recording,
            model,
            n_path=args.paths,
            backend=args.backend,
            method=args.method,
            estimator=args.estimator,
            updates=not args.no_updates,
            progress=advance,
        )
    write_spikes(args.output, result.spikes, recording, model)
    facts = {
        "signal_s": recording.duration_s,
        "decode_s": result.decode_s,
        "units": len(model.units),
        "spikes": len(result.spikes),
        "trusted_units": [unit.unit_id for unit in model.units if unit.trusted],
        "unexplained": round(result.unexplained, 4),
        "delay_p99_ms": 1000 * float(np.quantile(result.delays_s, 0.99))
        if len(result.spikes)
        else None,
        "gaps_s": result.gaps_s.tolist(),
        "backend": result.backend,
        "method": args.method,
    }
    summary = (
        f"{len(result.spikes)} discharges of {len(model.units)} units written to {args.output} "
        f"({recording.duration_s / result.decode_s:.0f} times real time, "
        f"{result.unexplained:.0%} of the signal unexplained)"
    )
    report(args, facts, *([] if args.model else [unit_table(model)]), summary)


def score(args: Namespace) -> None:
    result = scoring.score(
        read_spikes(args.found),
        read_spikes(args.reference),
        start_s=args.start,
        stop_s=args.stop,
        max_lag_s=args.max_lag,
    )
    extra = ", ".join(map(str, result.extra_units))
    notes = [f"Found units without a partner, not charged: {extra}"] if extra else []
    report(args, asdict(result), score_table(result), *notes)


def replay(args: Namespace) -> int:
    from edge.service import replay as flight

    part = flight.read_part(args.part)
    found = flight.replay(part, args.backend)
    if args.output:
        write_table(args.output, Spikes.of(found.onset_s, found.unit_id), part.recording.rate_hz)
    same = flight.count_same(part.found, found)
    facts = {"recorded": len(part.found), "replayed": len(found), "same": same}
    report(
        args,
        facts,
        f"{same} of {len(part.found)} recorded discharges came again, among {len(found)} replayed",
    )
    return int(same < len(part.found))
