"""The settings and the models in force, and every change to them that outlasts a restart."""

import hashlib
import json
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from edge.config.amplifiers import AmplifierConfig
from edge.config.settings import Config, ConfigFile
from edge.config.tuning import TUNABLE, Changes, write_tuning
from edge.devices.probe import guessed, probed, unstated
from edge.devices.sites import (
    check_suited,
    load_models,
    open_shelves,
    site_columns,
    site_widths,
    used_columns,
    wired_functions,
)
from edge.electrodes.common.model import AnyModel
from edge.electrodes.history import earlier_models, replace_model, restore_model
from edge.electrodes.learned import Shelf
from edge.electrodes.model_file import load_model
from edge.errors import InputError
from edge.formats.files import read_text, writing
from edge.service.service import Service
from firmware_bridge.errors import BusyError, LinkError, MismatchError

log = logging.getLogger(__name__)

_WIRING = ("control.mode", "control.functions", "control.gains")  # what depends on the model


def _mark(model: AnyModel) -> str:
    """What tells one fitting of functions from another, in every revision and copy."""
    return hashlib.sha256(model.functions.knots.tobytes()).hexdigest() if model.functions else ""


def note_wiring(folder: Path, model: AnyModel, functions: Mapping[str, str]) -> None:
    """So that a model that is restored gets the actions that it was fitted for."""
    with writing(folder / "functions.json") as file:
        file.write(json.dumps({"model": _mark(model), "functions": functions}).encode())


class Setup:
    """With `may_lack_model`, `models` is empty until there has been a fitting.

    With `wait`, what an absent amplifier would say of itself is guessed.
    """

    def __init__(self, path: Path, *, may_lack_model: bool, wait: bool = False) -> None:
        self._file = file = ConfigFile(path)
        self.tuning: Changes = file.tuning
        self.config = file.tuned(file.tuning, str(file.tuning_path))
        self.paths = [Path(name) for name in self.config.model]
        self.fittings = self.config.own_file("fittings")
        self.models: Sequence[AnyModel] = ()
        self.shelves: Sequence[Shelf] = ()
        lacking = [path for path in self.paths if not os.path.lexists(path)]
        if not (may_lack_model and lacking and all(path.parent.is_dir() for path in lacking)):
            self.shelves = open_shelves(self.config)
        self.unstated = unstated(self.config.amplifier)
        self.config = replace(self.config, amplifier=self._amplifier(wait))
        if self.shelves:
            self._load()
        self.sites = site_columns(self.config.amplifier, site_widths(self.config, self.models))
        if file.tuning_path.exists():
            with suppress(InputError):  # this drops the keys that the user's file has taken back
                write_tuning(file.tuning_path, file.table, self.tuning)

    def tune(self, service: Service, changes: Mapping[str, Any]) -> None:
        """None gives a key back to the user's file."""
        if unknown := [name for name in changes if name not in TUNABLE]:
            raise InputError(f"{unknown[0]!r} cannot be tuned; use one of {', '.join(TUNABLE)}")
        tuning = {k: v for k, v in {**self.tuning, **changes}.items() if v is not None}
        config, models = self.configured(tuning), service.pipeline.models
        if models:
            check_suited(config, models)
        if models and (
            config.learn != self.config.learn
            or wired_functions(config, models) != wired_functions(self.config, models)
        ):
            self._adopt(service, tuning)
        else:
            self._save(tuning)
            service.retune(config)
        log.info("tuned on the page: %s", json.dumps(changes))

    def tuning_for(self, functions: Mapping[str, str]) -> dict[str, Any]:
        """One muscle that closes needs no map of functions, and neither do two sites."""
        actions, mode = list(functions.values()), self.config.control.mode
        if actions == ["close"]:
            mode = "latch" if mode == "latch" else "proportional"
        elif (mode, actions) != ("two-site", ["close", "open"]):
            mode = "functions"
        return {**self.tuning, **dict(zip(_WIRING, (mode, dict(functions), {}), strict=True))}

    def configured(self, tuning: Changes) -> Config:
        return replace(self._file.tuned(tuning, "the change"), amplifier=self.config.amplifier)

    def keep(self, service: Service, models: Sequence[AnyModel], tuning: Changes) -> None:
        before = self.tuning
        self._save(tuning)  # first, since it is the one that can be taken back
        try:
            for model, path in zip(models, self.paths, strict=True):
                replace_model(model, path)
        except InputError:
            self._save(before)
            raise
        self._adopt(service, tuning)
        log.info("the new fitting is kept, as %s", ", ".join(self.config.model))

    def restore(self, service: Service, number: int) -> None:
        found = [one.path for p in self.paths for one in earlier_models(p) if one.number == number]
        if len(found) < len(self.paths):
            raise InputError(f"there is no earlier model {number}; pick one from the list")
        models = [load_model(path) for path in found]
        if site_widths(self.config, models) != [len(site) for site in self.sites]:
            raise InputError(
                f"model {number} has other channels than those in use; "
                "restore it with `myoedge models`, and restart the service"
            )
        tuning = self._suiting(models)
        self._save(tuning)
        for path in self.paths:
            restore_model(path, number)
        self._adopt(service, tuning)
        log.info("the earlier model %d is in use again", number)

    def _amplifier(self, wait: bool) -> AmplifierConfig:
        fitted = [shelf.fitted for shelf in self.shelves]
        columns = used_columns(self.config, fitted)
        try:
            return probed(self.config.amplifier, columns)
        except LinkError as error:
            if not wait or isinstance(error, BusyError | MismatchError):
                raise
            return guessed(self.config.amplifier, columns, fitted[0] if fitted else None)

    def _load(self) -> None:
        """After the page has been used, a model that was exchanged by hand takes its own wiring."""
        fitted = [shelf.fitted for shelf in self.shelves]
        try:
            check_suited(self.config, fitted)
        except InputError:
            if not self.tuning.keys() & set(_WIRING):
                raise
            self.tuning = self._suiting(fitted)
            self.config = self.configured(self.tuning)
            log.warning("the model has changed, so the mode is now %s", self.config.control.mode)
        self.models = load_models(self.config, self.shelves)

    def _save(self, tuning: Changes) -> None:
        write_tuning(self._file.tuning_path, self._file.table, tuning)
        self.tuning, self.config = tuning, self.configured(tuning)

    def _adopt(self, service: Service, tuning: Changes) -> None:
        config = self.configured(tuning)
        shelves = open_shelves(config)
        models = load_models(config, shelves)
        self._save(tuning)
        service.install(config, models, shelves)
        self.models, self.shelves = models, shelves

    def _suiting(self, models: Sequence[AnyModel]) -> Changes:
        refusals = []
        for tuning in self._wirings(models[0]):
            try:
                check_suited(self.configured(tuning), models)
                return tuning
            except InputError as error:
                refusals.append(error)
        raise refusals[-1]

    def _wirings(self, model: AnyModel) -> Iterator[Changes]:
        """The likeliest first."""
        for note in sorted(self.fittings.glob("*/functions.json")) if model.functions else ():
            with suppress(InputError, ValueError, KeyError, TypeError, AttributeError):
                if (noted := json.loads(read_text(note)))["model"] == _mark(model):
                    yield self.tuning_for(noted["functions"])
        if not model.functions:
            yield self.tuning
        yield {name: value for name, value in self.tuning.items() if name not in _WIRING}
        yield self.tuning_for({} if model.functions else {"close": "close"})
