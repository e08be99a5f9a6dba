"""Flags that several commands share."""

import math
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from pathlib import Path
from typing import Any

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
