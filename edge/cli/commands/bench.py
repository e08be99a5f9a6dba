"""myoedge bench."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import numba

from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.cli.flags import PATHS, SEED, bounded
from edge.cli.inputs import open_recording, reference_beside
from edge.cli.lab_flags import contacts_flag, hand_flag, recording_flags
from edge.cli.output import progress_bar, report
from edge.cli.simulated import simulated
from edge.decode.choices import DEFAULT_PATHS, MAX_SITES
from edge.decode.needle.backends import choose_filter
from edge.decode.needle.methods import DefaultMethod, FilterFactory
from edge.lab import board
from edge.lab.bench import decoding
from edge.lab.simulation import pool
from edge.lab.tables import table
from kernels.beam.cpu import CpuFilter
from kernels.beam.layout import JOINT
from kernels.beam.selftest import builtin_sources

Rows = list[dict[str, Any]]


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "recordings", metavar="REC", type=Path, nargs="*", help="default: a simulation"
    )
    recording_flags(parser)
    contacts_flag(parser)
    parser.add_argument(
        "--backend",
        choices=("cpu", "cuda"),
        default="cpu",
        help="cuda times the GPU against the CPU, by paths and channels",
    )
    parser.add_argument("--paths", metavar="N", type=PATHS, nargs="+", help="beam widths")
    parser.add_argument(
        "--channels",
        metavar="N",
        type=bounded(int, 1, MAX_SITES),
        nargs="+",
        help="channel counts, for the table by paths and channels",
    )
    parser.add_argument(
        "--service", action="store_true", help="time the service on emulated devices"
    )
    parser.add_argument(
        "--soak",
        metavar="MINUTES",
        type=bounded(float, 0.1, 1440),
        help="stream that much signal, and watch the memory",
    )
    parser.add_argument(
        "--campaign",
        metavar="EPISODES",
        type=bounded(int, 1, 10**6),
        help="grasp objects under random faults, on a simulated clock",
    )
    hand_flag(parser, "the campaign's hand")
    parser.add_argument(
        "--targets",
        metavar="ATTEMPTS",
        type=bounded(int, 1, 1000),
        help="the target test with a simulated wearer: discharges against amplitudes",
    )
    parser.add_argument("--seed", type=SEED, default=0, help="of the simulation, or the campaign")


def run(args: Namespace) -> None:
    if args.backend != "cpu" or args.channels:
        rows = _back_ends(args)
    elif args.service:
        from edge.lab.bench.live import time_service

        recording, reference = _subjects(args)[0]
        rows = [time_service(recording, decoding.timed_calibration(recording)[0], reference)]
    elif args.campaign:
        from edge.lab.bench.campaign.run import campaign

        with progress_bar("grasping") as advance:
            rows = campaign(args.campaign, args.seed, advance, parallel=True, hand=args.hand)
    elif args.targets:
        from edge.lab.bench.targets import target_test

        with progress_bar("reaching") as advance:
            rows = target_test(args.targets, args.seed, advance)
    elif args.soak:
        rows = _soak(args)
    else:
        CpuFilter([builtin_sources()]).decode(0, 1)  # compilation is not part of calibration
        widths = args.paths or [DEFAULT_PATHS]
        rows = [row for rec, _ in _subjects(args) for row in decoding.time_recording(rec, widths)]
    facts = {"board": board.board_model(), "power_mode": board.power_mode()}
    peak_mb = round(board.memory_mb("VmHWM"))
    simulated = bool(numba.config.ENABLE_CUDASIM)
    mode = facts["power_mode"] or "not applicable"
    heading = f"{facts['board']}; power mode {mode}; peak memory {peak_mb} MB"
    heading += "; the GPU is simulated, so its timings mean nothing" * simulated
    if args.service:
        shown = table(("measure", "value"), rows[0].items(), left=2)
    else:
        shown = table(
            [name.replace("_", " ") for name in rows[0]], (list(row.values()) for row in rows)
        )
    report(
        args,
        {**facts, "gpu_simulated": simulated, "peak_memory_mb": peak_mb, "results": rows},
        heading,
        shown,
    )


def _subjects(args: Namespace) -> list[tuple[Recording, Spikes | None]]:
    if args.recordings:
        return [(open_recording(args, path), reference_beside(path)) for path in args.recordings]
    made = simulated(args, pool.steady(20))
    return [(made.recording, made.reference)]


def _back_ends(args: Namespace) -> Rows:
    filters: list[FilterFactory] = [CpuFilter]
    width = JOINT if (args.contacts or 1) > 1 else 1  # each channel is then a group of contacts
    if args.backend == "cuda":
        filters.append(choose_filter("cuda", DefaultMethod(), 1, 32, width))
    widths = args.paths or [32, 64, 128, 256, 512, 1024]
    channels = args.channels or [1, 2, 4, 8, 16]
    n_ticks, rows = 7 if numba.config.ENABLE_CUDASIM else 1250, []
    with progress_bar("timing") as advance:
        for row in decoding.time_back_ends(filters, widths, channels, n_ticks, width):
            rows.append(row)
            advance(len(rows) / (len(filters) * len(widths) * len(channels)))
    return rows


def _soak(args: Namespace) -> Rows:
    from edge.lab.bench.soak import soak

    recording, rows = _subjects(args)[0][0], []
    model = decoding.timed_calibration(recording)[0]
    for first_sample in (0, 2**31 - 20000, 2**32 - 20000):
        with progress_bar(f"streaming from sample {first_sample}") as advance:
            rows.append(soak(recording, model, args.soak, first_sample, advance))
    return rows
