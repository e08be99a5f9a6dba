"""Every command and flag."""

import argparse
import math
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from edge.control.grasps import GESTURES, GRASPS
from edge.decomposition.choices import BACKENDS, ESTIMATORS, MAX_SITES, METHODS
from edge.errors import InputError
from kernels.beam.layout import MAX_PATHS

DEFAULT_HAND_PORT = "/dev/myoedge-hand"


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _bounded(kind: type, low: float, high: float = math.inf) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if low <= (value := kind(text)) <= high and math.isfinite(value):
                return value
        except ValueError:
            pass
        span = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
        raise argparse.ArgumentTypeError(f"{text} is not a {'whole ' * (kind is int)}number {span}")

    return parse


SECONDS, PATHS, SEED = _bounded(float, 0), _bounded(int, 1, MAX_PATHS), _bounded(int, 0, 2**32)
Command = Callable[[str, str, str], argparse.ArgumentParser]


def build_parser() -> Parser:
    parser = Parser(
        prog="myoedge", description="Motor unit discharges from EMG, and a hand that follows them."
    )
    parser.add_argument("--version", action="version", version=f"myoedge {version('myoedge')}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, handler: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.set_defaults(handler=handler)
        sub.add_argument("--json", action="store_true", help="print the result as one JSON object")
        return sub

    for add in (_trying, _analysing, _inspecting, _wearing, _measuring):
        add(command)
    return parser


def _recording_flags(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--channel", metavar="C", help="a channel's name, its index from 0, or a range such as 0-63"
    )
    sub.add_argument(
        "--unit", metavar="V|mV|uV", help="of the samples, if the file's is missing or wrong"
    )
    sub.add_argument(
        "--decimal", choices=("point", "comma"), help="for a text file that is ambiguous"
    )
    sub.add_argument(
        "--rate",
        metavar="HZ",
        type=_bounded(float, 1, 1e7),
        help="the sampling rate, if the file's is missing or wrong",
    )


def _span_flags(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--start", metavar="S", type=SECONDS, default=0.0, help="skip what comes before"
    )
    sub.add_argument("--stop", metavar="S", type=SECONDS, help="skip what comes after")


def _config_flag(sub: argparse.ArgumentParser, *, required: bool = True) -> None:
    sub.add_argument("-c", "--config", type=Path, required=required, help="the TOML configuration")


def _web_flag(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--web",
        metavar="[HOST:]PORT",
        nargs="?",
        const="8765",
        help="serve the live page, by default on loopback at port 8765",
    )


def _output_flag(sub: argparse.ArgumentParser, metavar: str, *, required: bool = True) -> None:
    sub.add_argument(
        "-o", "--output", metavar=metavar, type=Path, required=required, help="the file to write"
    )


def _trying(command: Command) -> None:
    sub = command("demo", "demo:demo", "Calibrate, then drive an emulated hand in real time.")
    sub.add_argument("--recording", metavar="REC", type=Path, help="play this, not a simulation")
    _recording_flags(sub)
    sub.add_argument("--grasp", choices=GRASPS, default="cylindrical")
    sub.add_argument("--mode", choices=("proportional", "latch"), default="proportional")
    _web_flag(sub)
    sub.add_argument("--seed", type=SEED, default=0, help="of the simulation")

    sub = command(
        "simulate", "simulate:simulate", "Write a simulated recording and its discharges."
    )
    _output_flag(sub, "REC.hea")
    sub.add_argument("--duration", metavar="S", type=_bounded(float, 0.1, 3600), default=30.0)
    sub.add_argument("--effort", choices=("steady", "grasps"), default="steady")
    sub.add_argument(
        "--units", metavar="N", type=_bounded(int, 1, 24), default=6, help="clear units"
    )
    sub.add_argument("--small-units", metavar="N", type=_bounded(int, 0, 40), default=4)
    sub.add_argument("--background-units", metavar="N", type=_bounded(int, 0, 300), default=40)
    sub.add_argument("--rate", metavar="HZ", type=_bounded(float, 4000, 50000), default=10000.0)
    sub.add_argument(
        "--look-alikes",
        metavar="N",
        type=_bounded(int, 0, 12),
        default=0,
        help="pairs among the clear units",
    )
    sub.add_argument("--seed", type=SEED, default=0)
    grid = sub.add_argument_group("a 64-channel surface grid at 2048 Hz, instead of a needle")
    grid.add_argument(
        "--grid",
        nargs="?",
        const="constant",
        choices=("constant", "varying", "stretching"),
        help="what changes after the first 10 s",
    )
    grid.add_argument("--snr", metavar="DB", type=_bounded(float, 10, 30), default=20.0)
    grid.add_argument("--excitation", metavar="PERCENT", type=_bounded(float, 2, 100), default=10.0)

    sub = command(
        "emulate", "simulate:emulate", "Run an emulated amplifier and hand until stopped."
    )
    sub.add_argument(
        "folder",
        metavar="DIR",
        type=Path,
        nargs="?",
        default=Path("emulated"),
        help="gets the ports and myoedge.toml (default: emulated)",
    )
    sub.add_argument(
        "--recording", metavar="REC", type=Path, help="loop this between rests, not a simulation"
    )
    _recording_flags(sub)
    sub.add_argument(
        "--amplifier", choices=("spikerbox", "quattrocento"), help="default: by the channel count"
    )
    sub.add_argument("--unhomed", action="store_true", help="start the hand as after power-up")
    sub.add_argument(
        "--homing",
        metavar="S",
        type=_bounded(float, 0.1, 600),
        default=30.0,
        help="how long homing takes",
    )
    sub.add_argument("--duration", metavar="S", type=SECONDS, help="stop by itself")
    sub.add_argument("--seed", type=SEED, default=0, help="of the simulation")


def _inspecting(command: Command) -> None:
    sub = command("info", "files:info", "Show what is understood of a recording.")
    sub.add_argument("recording", metavar="REC", type=Path)
    _recording_flags(sub)

    sub = command(
        "report", "files:report", "Write an HTML report of a decomposition or a recorded run."
    )
    sub.add_argument(
        "recording",
        metavar="REC",
        type=Path,
        help="or a recorded part, or the recorder's directory",
    )
    sub.add_argument(
        "-m", "--model", metavar="MODEL.npz", type=Path, help="default: calibrate first"
    )
    _output_flag(sub, "REPORT.html")
    sub.add_argument("--spikes", metavar="SPIKES.tsv", type=Path, help="default: decompose first")
    sub.add_argument("--reference", metavar="REF.eaf", type=Path, help="discharges to compare with")
    sub.add_argument("--start", metavar="S", type=SECONDS, default=0.0, help="of the comparison")
    sub.add_argument(
        "--site", metavar="N", type=_bounded(int, 0, MAX_SITES), default=0, help="of a run"
    )
    _recording_flags(sub)


def _analysing(command: Command) -> None:
    sub = command(
        "calibrate", "analyse:calibrate", "Learn the motor units of a recording, or of a wearer."
    )
    sub.add_argument("recording", metavar="REC", type=Path, nargs="?")
    _output_flag(sub, "MODEL.npz", required=False)
    sub.add_argument("--mains", type=int, choices=(50, 60), help="for a grid (default: detected)")
    _span_flags(sub)
    sub.add_argument(
        "--spikes", metavar="REF.eaf", type=Path, help="known discharges to start from"
    )
    _recording_flags(sub)
    _config_flag(sub, required=False)
    sub.add_argument(
        "--hold",
        metavar="S",
        type=_bounded(float, 3, 20),
        default=10.0,
        help="with -c: how long the contraction is held",
    )

    sub = command("decompose", "analyse:decompose", "Split a recording into motor unit discharges.")
    sub.add_argument("recording", metavar="REC", type=Path)
    sub.add_argument(
        "-m", "--model", metavar="MODEL.npz", type=Path, help="default: calibrate first"
    )
    _output_flag(sub, "SPIKES.tsv")
    sub.add_argument("--method", choices=METHODS, default="default")
    sub.add_argument(
        "--estimator", choices=ESTIMATORS, help="of templates, for yu2019 and yu2022 (default: lms)"
    )
    sub.add_argument(
        "--no-updates", action="store_true", help="keep a grid's vectors as calibrated"
    )
    sub.add_argument("--backend", choices=BACKENDS, default="auto")
    sub.add_argument(
        "--paths", metavar="N", type=PATHS, help="the beam's width (default: the method's own)"
    )
    _recording_flags(sub)

    sub = command("score", "analyse:score", "Compare discharges with a reference.")
    sub.add_argument("found", metavar="SPIKES.tsv", type=Path)
    sub.add_argument("reference", metavar="REF.eaf", type=Path)
    _span_flags(sub)
    sub.add_argument(
        "--max-lag",
        metavar="S",
        type=_bounded(float, 0, 0.1),
        default=0.008,
        help="between two markings of one unit; 0.02 suits grids",
    )

    sub = command(
        "replay", "analyse:replay", "Decode a part of a flight recording again, and compare."
    )
    sub.add_argument("part", metavar="PART", type=Path, help="a folder in the recorder's directory")
    _output_flag(sub, "SPIKES.tsv", required=False)
    sub.add_argument("--backend", choices=BACKENDS, default="cpu")


def _wearing(command: Command) -> None:
    sub = command("run", "wear:run", "Drive the hand from the amplifier.")
    _web_flag(sub)
    _config_flag(sub)
    sub.add_argument(
        "--wait", action="store_true", help="wait for absent devices, as under systemd"
    )
    sub.add_argument("--duration", metavar="S", type=SECONDS, help="stop by itself")

    sub = command("record", "fit:record", "Save the amplifier's signal. Ctrl-C ends it early.")
    _config_flag(sub)
    _output_flag(sub, "REC.hea")
    sub.add_argument("--duration", metavar="S", type=_bounded(float, 0.1, 7200), default=30.0)

    sub = command(
        "doctor", "doctor:doctor", "Check the installation and the devices. Moves nothing."
    )
    _config_flag(sub, required=False)

    sub = command("hand", "hand:hand", "Home, stop or pose the hand. Homing closes every joint.")
    sub.add_argument("action", choices=("home", "stop", "pose"))
    sub.add_argument(
        "pose",
        nargs="?",
        metavar="POSE",
        choices=[*GESTURES, *GRASPS],
        help="for pose: %(choices)s",
    )
    sub.add_argument(
        "--closure",
        metavar="X",
        type=_bounded(float, 0, 1),
        default=1.0,
        help="of a grasp, from 0 to 1",
    )
    _config_flag(sub, required=False)
    sub.add_argument("--port", help=f"default: the configuration's, or {DEFAULT_HAND_PORT}")


def _measuring(command: Command) -> None:
    sub = command("bench", "bench:bench", "Measure speed, delay and memory on this machine.")
    sub.add_argument(
        "recordings", metavar="REC", type=Path, nargs="*", help="default: a simulation"
    )
    _recording_flags(sub)
    sub.add_argument(
        "--backend",
        choices=("cpu", "cuda"),
        default="cpu",
        help="cuda times the GPU against the CPU, by paths and channels",
    )
    sub.add_argument("--paths", metavar="N", type=PATHS, nargs="+", help="beam widths")
    sub.add_argument(
        "--channels",
        metavar="N",
        type=_bounded(int, 1, MAX_SITES),
        nargs="+",
        help="channel counts, for the table by paths and channels",
    )
    sub.add_argument("--service", action="store_true", help="time the service on emulated devices")
    sub.add_argument(
        "--soak",
        metavar="MINUTES",
        type=_bounded(float, 0.1, 1440),
        help="stream that much signal, and watch the memory",
    )
