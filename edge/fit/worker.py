"""The process in which a running service calibrates, so that this cannot delay the hand."""

import logging
from collections.abc import Callable
from logging.handlers import BufferingHandler
from multiprocessing.connection import Connection

import numpy as np

from edge.base.children import serve_parent
from edge.base.errors import InputError
from edge.base.prompts import write_prompts
from edge.base.recording import Recording
from edge.base.wfdb import write_wfdb
from edge.config.captured import as_recording
from edge.config.fitting import CalibrationJob, CalibrationResult
from edge.config.wiring import note_wiring
from edge.decode.model import AnyModel
from edge.decode.model_file import save_model
from edge.fit.calibrate import calibrate
from edge.fit.wearer import fit_wearer, split_sites

log = logging.getLogger("edge.fit.worker")  # as a program, this module is named otherwise


def _calibrate(
    job: CalibrationJob, whole: Recording, advance: Callable[[float], None]
) -> list[AnyModel]:
    plan, folder = job.plan, job.folder
    if not folder:
        return [calibrate(site) for site in split_sites(whole, plan.sites, plan.intramuscular)]
    write_wfdb(folder / "signal.hea", whole, plan.amplifier.microvolts_per_count)
    write_prompts(folder / "prompts.tsv", plan.prompts)
    models = fit_wearer(plan, whole, advance)
    for site, model in enumerate(models):
        save_model(model, folder / f"model{site}.npz")
    note_wiring(folder, models[0], plan.functions)
    return models


def _serve(pipe: Connection) -> None:
    logging.getLogger("edge").setLevel(logging.INFO)
    logging.getLogger("edge").addHandler(heard := BufferingHandler(1000))
    while True:
        job: CalibrationJob = pipe.recv()
        counts = np.frombuffer(pipe.recv_bytes(), np.int16).reshape(-1, len(job.plan.columns))
        whole, models = as_recording(job.plan.amplifier, job.plan.columns, counts), []
        try:
            models = _calibrate(job, whole, lambda share: pipe.send(float(share)))
        except InputError as error:
            log.warning("%s", error)
        except Exception as error:  # the wearer is told, and the old model stays
            log.error("the calibration failed (%r); report this, with the saved recording", error)
        pipe.send(CalibrationResult(models, [record.getMessage() for record in heard.buffer]))
        heard.flush()


if __name__ == "__main__":
    serve_parent(_serve)
