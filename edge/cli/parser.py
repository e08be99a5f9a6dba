"""The table of commands. Each has a module in `commands`, with its flags beside it."""

import argparse
from importlib import import_module
from typing import Any, NoReturn

from edge.base.errors import InputError

COMMANDS = {
    "demo": "Calibrate, then drive an emulated hand in real time.",
    "simulate": "Write a simulated recording and its discharges.",
    "emulate": "Run an emulated amplifier and hand until stopped.",
    "calibrate": "Learn the motor units of a recording, or of a wearer.",
    "models": "List the earlier models, or restore one.",
    "decompose": "Split a recording into motor unit discharges.",
    "score": "Compare discharges with a reference.",
    "replay": "Run a part of a flight recording again, and compare discharges, efforts and commands.",
    "info": "Show what is understood of a recording.",
    "report": "Write an HTML report of a decomposition, a recorded run or a study.",
    "export": "Write a study's recordings as a BIDS-EMG dataset.",
    "run": "Drive the hand from the amplifier.",
    "link": "Print the link that lets a browser fit and tune, and its QR code.",
    "record": "Save the amplifier's signal. Ctrl-C ends it early.",
    "doctor": "Check the installation and the devices. Moves nothing.",
    "compile": "Compile the kernels now, so that no first start or fitting waits for them.",
    "hand": "Home, stop or pose the hand. Homing closes every joint.",
    "bench": "Measure speed, delay and memory on this machine.",
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


class _Command(Parser):
    """Imports its module only once it has been chosen."""

    def __init__(self, module: str, **options: Any) -> None:
        super().__init__(**options)
        self._module = f"edge.cli.commands.{module}"

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self.get_default("run") is None:
            command = import_module(self._module)
            self.add_argument(
                "--json", action="store_true", help="print the result as one JSON object"
            )
            command.add_flags(self)
            self.set_defaults(run=command.run)
        return super().parse_known_args(args, namespace)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version  # slow to import

        print(f"myoedge {version('myoedge')}")
        parser.exit()


def build_parser() -> Parser:
    parser = Parser(
        prog="myoedge", description="Motor unit discharges from EMG, and a hand that follows them."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version, and exit")
    commands = parser.add_subparsers(
        dest="command", metavar="COMMAND", required=True, parser_class=_Command
    )
    for name, summary in COMMANDS.items():
        commands.add_parser(name, module=name, help=summary, description=summary)
    return parser
