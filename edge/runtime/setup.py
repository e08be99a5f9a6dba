"""The settings and the models in force, and every change to them that outlasts a restart."""

import json
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from edge.base.atomic import copy_file
from edge.base.errors import InputError, NotNowError
from edge.base.faults import Fault, Faults
from edge.base.files import read_bytes, read_text
from edge.config.amplifiers.section import AmplifierConfig, unstated
from edge.config.settings import SPARE_TUNING, Config, ConfigFile
from edge.config.sites import (
    check_suited,
    load_models,
    open_stores,
    site_columns,
    site_widths,
    used_columns,
    wired_functions,
)
from edge.config.tuning import TUNABLE, Changes
from edge.control.modes import mode_for
from edge.decode.model import AnyModel
from edge.decode.model_file import load_model, model_bytes
from edge.decode.store import ModelStore, earlier_sets, replacing
from edge.decode.streaming import check_fitted_together
from edge.runtime.devices.openers import amplifier_opener
from edge.runtime.service import Service
from firmware_bridge.errors import BusyError, LinkError, MismatchError

log = logging.getLogger(__name__)

_WIRING = ("control.mode", "control.functions", "control.gains")  # what depends on the model


class Setup:
    """With `may_lack_model`, `models` is empty until there has been a fitting, and a stored file
    that cannot be used is noted in `damage`, under "tuning" or "model", instead of being an error.

    With `wait`, what an absent amplifier would say of itself is guessed. An `amplifier` that is
    already open is given instead.
    """

    def __init__(
        self,
        source: Path | ConfigFile,
        *,
        may_lack_model: bool,
        wait: bool = False,
        amplifier: "AmplifierConfig | None" = None,
    ) -> None:
        self.file = file = source if isinstance(source, ConfigFile) else ConfigFile(source)
        self._tolerant, self._paused = may_lack_model, False
        self.damage: dict[str, str] = {}  # replaced whole, since other threads read it
        self.paths = [Path(name) for name in file.as_written.model]
        self.fittings = file.as_written.own_file("fittings")
        self.tuning = self._stored_tuning()
        self.config = file.tuned(self.tuning, str(file.tuning_path))
        self.models: Sequence[AnyModel] = ()
        self.stores = self._sound_stores()
        fitted = [store.fitted for store in self.stores] or self._latest_sound()
        self.unstated = unstated(self.config.amplifier)
        self.config = replace(self.config, amplifier=amplifier or self._amplifier(fitted, wait))
        if self.stores:
            self._load()
        self.sites = site_columns(self.config.amplifier, site_widths(self.config, fitted))
        if file.tuning_path.exists() and not self.damage:
            with suppress(InputError):  # this drops the keys that the user's file has taken back
                self._store(self.tuning)

    @property
    def holds(self) -> Faults:
        return {Fault.DAMAGED: ", and ".join(self.damage.values())} if self.damage else {}

    def pause_learning(self, service: Service) -> None:
        """While the signal is not the wearer's own use of the hand. `resume` undoes what it did."""
        self.models, self._paused = service.pipeline.models, True
        self._install(service)

    def resume(self, service: Service) -> None:
        """With a new decoder, since a decoder's own templates and rest level adapt as it runs."""
        self._paused = False
        self._install(service)

    def tune(self, service: Service, changes: Mapping[str, Any]) -> None:
        """None gives a key back to the user's file."""
        if unknown := [name for name in changes if name not in TUNABLE]:
            raise InputError(f"{unknown[0]!r} cannot be tuned; use one of {', '.join(TUNABLE)}")
        if "tuning" in self.damage:
            raise NotNowError(Fault.DAMAGED.explain(self.damage["tuning"]))
        tuning = {k: v for k, v in {**self.tuning, **changes}.items() if v is not None}
        config, models = self.configured(tuning), service.pipeline.models
        if models:
            check_suited(config, models)
        other_pipeline = models and (
            config.learn != self.config.learn
            or wired_functions(config, models) != wired_functions(self.config, models)
        )
        self._store(tuning)
        if other_pipeline:
            self.models = load_models(config, self.stores)
            self._install(service)
        else:
            service.retune(config)
        log.info("tuned on the page: %s", json.dumps(changes))

    def tuning_for(self, functions: Mapping[str, str]) -> dict[str, Any]:
        """One muscle that closes needs no map of functions, and neither do two sites."""
        mode = mode_for([*functions.values()], self.config.control.mode)
        return {**self.tuning, **dict(zip(_WIRING, (mode, dict(functions), {}), strict=True))}

    def configured(self, tuning: Changes) -> Config:
        return replace(self.file.tuned(tuning, "the change"), amplifier=self.config.amplifier)

    def keep(self, models: Sequence[AnyModel], tuning: Changes) -> None:
        """Store them. They run from the next `resume`."""
        self._store(tuning, [model_bytes(model) for model in models])
        log.info("the new fitting is kept, as %s", ", ".join(self.config.model))

    def restore(self, service: Service, number: int) -> None:
        if not (found := earlier_sets(self.paths).get(number)):
            raise InputError(f"there is no earlier model {number}; pick one from the list")
        models = [load_model(one.path) for one in found]
        if site_widths(self.config, models) != [len(site) for site in self.sites]:
            raise InputError(
                f"model {number} has other channels than those in use; "
                "restore it with `myoedge models`, and restart the service"
            )
        self._store(self._suiting(models), [read_bytes(one.path) for one in found])
        self._install(service)
        log.info("the earlier model %d is in use again", number)

    def restore_tuning(self, service: Service) -> None:
        if "tuning" not in self.damage:
            raise NotNowError("the tuning is not damaged; change it in the Tune tab")
        self._store(self.tuning)
        self._install(service)
        log.info("the tuning is restored: %s", json.dumps(self.tuning))

    @contextmanager
    def _noting_damage(self, what: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if not self._tolerant:
                raise
            log.error("%s", error)
            self.damage = self.damage | {what: str(error).rpartition("; ")[0]}

    def _stored_tuning(self) -> Changes:
        """In place of a damaged one, what `restore_tuning` would store."""
        with self._noting_damage("tuning"):
            return self.file.load_tuning()
        with suppress(InputError):
            return self.file.load_tuning(SPARE_TUNING)
        return {}

    def _sound_stores(self) -> Sequence[ModelStore]:
        if lacking := [path for path in self.paths if not os.path.lexists(path)]:
            unfitted = self._tolerant and all(path.parent.is_dir() for path in lacking)
            return () if unfitted else open_stores(self.config)  # which says what is missing
        with self._noting_damage("model"):
            stores = open_stores(self.config)
            check_fitted_together([store.fitted for store in stores])
            return stores
        return ()

    def _latest_sound(self) -> list[AnyModel]:
        """What may be restored for a damaged model. Its channels are read from the start."""
        for sites in earlier_sets(self.paths).values() if "model" in self.damage else ():
            with suppress(InputError):
                return [load_model(one.path) for one in sites]
        return []

    def _amplifier(self, fitted: Sequence[AnyModel], wait: bool) -> AmplifierConfig:
        columns = used_columns(self.config, fitted)
        try:
            return amplifier_opener(self.config.amplifier, columns).probed()
        except LinkError as error:
            if not wait or isinstance(error, BusyError | MismatchError):
                raise
            return amplifier_opener(self.config.amplifier, columns).guessed(
                fitted[0] if fitted else None
            )

    def _load(self) -> None:
        """After the page has been used, a model that was exchanged by hand takes its own wiring."""
        fitted = [store.fitted for store in self.stores]
        if "tuning" in self.damage and not self.tuning:  # the fitting's note may know its wiring
            self.tuning = self._suiting(fitted)
            self.config = self.configured(self.tuning)
        try:
            check_suited(self.config, fitted)
        except InputError:
            if not self.tuning.keys() & set(_WIRING):
                raise
            self.tuning = self._suiting(fitted)
            self.config = self.configured(self.tuning)
            log.warning("the model has changed, so the mode is now %s", self.config.control.mode)
        self.models = load_models(self.config, self.stores)

    def _store(self, tuning: Changes, models: Sequence[bytes] = ()) -> None:
        """One transaction. If it raises, the files and this object are as they were."""
        config = self.configured(tuning)
        with replacing(dict(zip(self.paths, models, strict=False)), config.journal):
            if "tuning" in self.damage:
                with suppress(InputError):  # it may be past reading
                    copy_file(self.file.tuning_path, config.own_file("tuning.damaged.json"))
            self.file.save_tuning(tuning)
        self.tuning, self.config = tuning, config
        if models:
            self.stores = open_stores(config)
            self.models = load_models(config, self.stores)
        self.damage = {} if models else {k: v for k, v in self.damage.items() if k != "tuning"}

    def _install(self, service: Service) -> None:
        config = replace(self.config, learn=self.config.learn and not self._paused)
        service.install(config, self.models, self.stores)
        service.hold(Fault.DAMAGED, bool(self.damage), self.holds.get(Fault.DAMAGED, ""))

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
        from edge.config.wiring import fitting_digest  # only after a model has been exchanged

        for note in sorted(self.fittings.glob("*/functions.json")) if model.functions else ():
            with suppress(InputError, ValueError, KeyError, TypeError, AttributeError):
                if (noted := json.loads(read_text(note)))["model"] == fitting_digest(model):
                    yield self.tuning_for(noted["functions"])
        if not model.functions:
            yield self.tuning
        yield {name: value for name, value in self.tuning.items() if name not in _WIRING}
        yield self.tuning_for({} if model.functions else {"close": "close"})
