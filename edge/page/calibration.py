"""Calibration for a running service. It has a process of its own, so it cannot delay the hand."""

import logging
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from logging.handlers import BufferingHandler
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from edge.base.children import Child, ChildError, Role, serve_parent
from edge.base.errors import InputError, NotMuscleError
from edge.base.prompts import Prompt, write_prompts
from edge.base.recording import Recording
from edge.config.amplifiers import AmplifierConfig
from edge.decode.kind import Fitting
from edge.decode.model import AnyModel
from edge.decode.model_file import save_model
from edge.fit.calibrate import calibrate, calibrate_functions
from edge.fit.wearer import fit_muscle, split_sites
from edge.lab.capture import as_recording
from edge.lab.formats.wfdb import write_wfdb
from edge.runtime.setup import note_wiring
from firmware_bridge.amplifier import Counts

log = logging.getLogger("edge.page")

CALIBRATION = Role(__name__, "low", frozen_s=10.0, most_cpu_s=600.0)  # it reports its progress


@dataclass(frozen=True)
class Order:
    """With a `folder`, a fitting that is saved there. Without, a look at what units there are."""

    amplifier: AmplifierConfig
    sites: list[range]
    intramuscular: bool
    folder: Path | None = None
    prompts: list[Prompt] = field(default_factory=list)
    functions: Mapping[str, str] = field(default_factory=dict)
    pooled: bool = False
    amplitudes: bool = False


@dataclass(frozen=True)
class Result:
    models: list[AnyModel]
    remarks: list[str]  # if there are no models, the last says why


class Worker:
    """One order at a time. `result` is None until it is done, or until the process is `lost`."""

    def __init__(self) -> None:
        self._child = Child(CALIBRATION)
        self.progress, self.lost, self._closed = 0.0, False, False
        self.result: Result | None = None

    def start(self, order: Order, counts: Counts) -> None:
        self.progress, self.result = 0.0, None
        threading.Thread(target=self._wait, args=(order, counts), daemon=True).start()

    def close(self) -> None:
        self._closed = True
        self._child.close()

    def _wait(self, order: Order, counts: Counts) -> None:
        try:
            self._child.send(order)
            self._child.send_bytes(counts.data.cast("B"))
            while not isinstance(message := self._child.receive(), Result):
                self.progress = message
            self.result = message
        except ChildError as error:
            if not self._closed:
                log.error("the calibration failed: %s", error)
            self.lost, self.result = (
                True,
                Result([], [f"the calibration failed ({error}); try again"]),
            )


def _fit(order: Order, whole: Recording, advance: Callable[[float], None]) -> list[AnyModel]:
    sites = split_sites(whole, order.sites, order.intramuscular)
    if not order.folder:
        return [calibrate(site) for site in sites]
    write_wfdb(order.folder / "signal.hea", whole, order.amplifier.microvolts_per_count)
    write_prompts(order.folder / "prompts.tsv", order.prompts)
    models = _by_muscle(order, sites, advance) if order.pooled and not order.amplitudes else []
    models = models or calibrate_functions(
        sites, order.prompts, Fitting(None, None, advance), order.pooled or order.amplitudes
    )
    for site, model in enumerate(models):
        save_model(model, order.folder / f"model{site}.npz")
    note_wiring(order.folder, models[0], order.functions)
    return models


def _by_muscle(
    order: Order, sites: list[Recording], advance: Callable[[float], None]
) -> list[AnyModel]:
    """Each site from its own function's turn, or all from the only one. Nothing, without units."""
    models: list[AnyModel] = []
    try:
        for k, site in enumerate(sites):
            rest, _, hold = order.prompts[3 * (k % len(order.functions)) :][:3]
            turn = site.between(rest.onset_s, hold.stop_s)
            models.append(fit_muscle(turn, None, lambda x: advance((len(models) + x) / len(sites))))
    except NotMuscleError:
        raise
    except InputError as error:
        log.warning("%s, so control follows the amplitude", str(error).rpartition("; ")[0])
        return []
    return models


def _serve(pipe: Connection) -> None:
    logging.getLogger("edge").setLevel(logging.INFO)
    logging.getLogger("edge").addHandler(heard := BufferingHandler(1000))
    while True:
        order: Order = pipe.recv()
        columns = [column for site in order.sites for column in site]
        counts = np.frombuffer(pipe.recv_bytes(), np.int16).reshape(-1, len(columns))
        whole, models = as_recording(order.amplifier, columns, counts), []
        try:
            models = _fit(order, whole, lambda share: pipe.send(float(share)))
        except InputError as error:
            log.warning("%s", error)
        except Exception as error:  # the wearer is told, and the old model stays
            log.error("the calibration failed (%r); report this, with the saved recording", error)
        pipe.send(Result(models, [record.getMessage() for record in heard.buffer]))
        heard.flush()


if __name__ == "__main__":
    from edge.page import calibration as worker

    serve_parent(worker._serve)
