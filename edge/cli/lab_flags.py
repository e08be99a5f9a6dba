"""Flags of the commands that read recordings, write files or emulate devices."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from edge.cli.flags import SECONDS, bounded
from firmware_bridge.hand import HANDS, USUAL_HAND
from firmware_bridge.objects import MATERIALS


def recording_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--channel",
        metavar="C",
        help="names from `info`, indices from 0 or ranges, such as TA,SOL or 0-63",
    )
    parser.add_argument(
        "--unit", metavar="V|mV|uV", help="of the samples, if the file's is missing or wrong"
    )
    parser.add_argument(
        "--intramuscular",
        action="store_true",
        help="17 to 64 channels are contacts in the muscle, and not a surface grid",
    )
    parser.add_argument(
        "--decimal", choices=("point", "comma"), help="for a text file that is ambiguous"
    )
    parser.add_argument(
        "--rate",
        metavar="HZ",
        type=bounded(float, 1, 1e7),
        help="the sampling rate, if the file's is missing or wrong",
    )


def span_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--start", metavar="S", type=SECONDS, default=0.0, help="skip what comes before"
    )
    parser.add_argument("--stop", metavar="S", type=SECONDS, help="skip what comes after")


def contacts_flag(parser: Any) -> None:
    parser.add_argument(
        "--contacts",
        metavar="N",
        type=bounded(int, 1, 64),
        help="simulate an intramuscular electrode with that many contacts",
    )


def object_flag(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--object",
        choices=(*MATERIALS, "none"),
        default=default,
        help=f"what the emulated hand closes on (default: {default})",
    )


def hand_flag(parser: ArgumentParser, what: str) -> None:
    parser.add_argument(
        "--hand", choices=HANDS, default=USUAL_HAND, help=f"{what} (default: {USUAL_HAND})"
    )


def output_flag(parser: ArgumentParser, metavar: str, *, required: bool = True) -> None:
    parser.add_argument(
        "-o", "--output", metavar=metavar, type=Path, required=required, help="the file to write"
    )
