"""Flags that several commands share."""

import math
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from pathlib import Path
from typing import Any

from firmware_bridge.hand import HANDS, USUAL_HAND
from firmware_bridge.objects import MATERIALS
from kernels.beam.layout import MAX_PATHS


def bounded(kind: type, low: float, high: float = math.inf) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if low <= (value := kind(text)) <= high and math.isfinite(value):
                return value
        except ValueError:
            pass
        span = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
        raise ArgumentTypeError(f"{text} is not a {'whole ' * (kind is int)}number {span}")

    return parse


SECONDS, PATHS, SEED = bounded(float, 0), bounded(int, 1, MAX_PATHS), bounded(int, 0, 2**32)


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


def config_flag(parser: ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument(
        "-c", "--config", type=Path, required=required, help="the TOML configuration"
    )


def web_flag(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--web",
        metavar="[HOST:]PORT",
        nargs="?",
        const="8765",
        help="serve the live page, by default on loopback at port 8765",
    )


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
