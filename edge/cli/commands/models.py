"""myoedge models."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from edge.base.errors import InputError
from edge.cli.flags import bounded, config_flag
from edge.cli.output import report
from edge.config.settings import ConfigFile
from edge.decode.choices import MAX_SITES
from edge.decode.store import ModelStore, Version
from edge.lab.tables import table


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL.npz", type=Path, nargs="?")
    config_flag(parser, required=False)
    parser.add_argument(
        "--site",
        metavar="N",
        type=bounded(int, 0, MAX_SITES),
        help="with -c: one of its models, from 0",
    )
    parser.add_argument(
        "--restore", metavar="NUMBER", type=bounded(int, 1), help="put that earlier model in use"
    )
    parser.add_argument(
        "--forget", action="store_true", help="drop what was learned, and go back to the fitting"
    )


def run(args: Namespace) -> None:
    paths, notes = _paths(args), []
    if args.restore:
        if len(paths) > 1:
            raise InputError(f"the configuration has {len(paths)} models; pick one with --site")
        ModelStore(paths[0]).restore(args.restore)
        notes = [
            f"Model {args.restore} is now {paths[0]}. A running service takes it at its next start."
        ]
    if args.forget:
        for path in paths:
            ModelStore(path).forget()
        notes.append("What was learned is dropped. A running service follows within seconds.")
    rows = [row for path in paths for row in _rows(path)]
    if not rows:
        raise InputError(f"there is no model at {paths[0]}; make one with `myoedge calibrate`")
    shown = [["" if cell is None else cell for cell in row.values()] for row in rows]
    report(
        args,
        {"models": rows, "restored": args.restore},
        table(list(rows[0]), shown, left=3),
        *notes,
    )


def _paths(args: Namespace) -> list[Path]:
    if bool(args.model) == bool(args.config):
        raise InputError("models needs one source; give MODEL.npz, or -c CONFIG.toml")
    paths = [args.model]
    if args.config:  # without the tuning, which may be the damaged file
        config = ConfigFile(args.config).as_written
        config.journal.recover()
        paths = [Path(model) for model in config.model]
    if args.site is not None and args.site >= len(paths):
        raise InputError(f"there are {len(paths)} sites; give --site from 0")
    return paths if args.site is None else [paths[args.site]]


def _rows(path: Path) -> list[dict[str, Any]]:
    store = ModelStore(path)
    listed: list[tuple[int | str, Version]] = []
    with suppress(InputError):
        if store.latest().revision:
            listed.append(("learned", Version.of(store.revision_path)))
    if path.is_file():
        listed.append(("in use", Version.of(path)))
    rows = []
    for number, version in [*listed, *((one.number, one) for one in store.earlier())]:
        row: dict[str, Any] = {"model": str(path), "number": number, "fitted": version.fitted}
        if model := version.read():
            row |= {"units": len(model.units), "trusted": sum(u.trusted for u in model.units)}
        else:
            row |= {"units": "damaged", "trusted": None}
        rows.append(row)
    return rows
