"""A fitting: prompts, calibration, and a trial on a drawn hand. The real hand is held throughout."""

import json
import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.errors import InputError
from edge.base.faults import Fault
from edge.base.files import read_bytes, read_text
from edge.base.prompts import levels_at
from edge.config.fitting import (
    CalibrationJob,
    CalibrationResult,
    FittingPlan,
)
from edge.config.label import write_label
from edge.config.settings import LABEL
from edge.config.sites import check_suited
from edge.decode.model import AnyModel
from edge.decode.streaming import check_refittable
from edge.page.calibration import CalibrationClient
from edge.page.drawn_hand import DrawnHand
from edge.page.signal_buffer import SignalBuffer
from edge.page.task import Task
from edge.runtime.service import Service
from edge.runtime.setup import Setup
from firmware_bridge.amplifier import Counts

log = logging.getLogger(__name__)

STEP_S = 0.1  # between the points of the effort's trace
SHOWN_S = 6.0
BROKEN_S = 8.0  # of faults of the amplifier, in all. The prompts pause for each
LEAST_SWING = 1.0  # times the amplitude at rest: less is not stretched to fill the trace
_OF_THE_SIGNAL = (
    *(Fault.AMPLIFIER_LOST, Fault.MISMATCH, Fault.CORRUPT, Fault.SILENCE),
    *(Fault.LOSSY, Fault.WRONG_RATE, Fault.CONNECTING),
)


def _to_refit(models: Sequence[AnyModel], functions: Mapping[str, str]) -> Sequence[AnyModel]:
    check_refittable(models)
    if models[0].functions and not set(functions) <= set(names := models[0].functions.names):
        raise InputError(
            f"a refit keeps the functions {', '.join(names)}; choose those, or fit afresh"
        )
    return models


def _last_fitting(setup: Setup) -> tuple[dict[str, str], float, Counts]:
    """Its functions, how long each was held, and its signal."""
    for note in sorted(setup.fittings.glob("*/functions.json"), reverse=True)[:1]:
        with suppress(ValueError, KeyError, TypeError, IndexError):
            hold_s = float(read_text(note.with_name("prompts.tsv")).splitlines()[3].split("\t")[1])
            counts = np.frombuffer(read_bytes(note.with_name("signal.dat")), "<i2")
            return dict(json.loads(read_text(note))["functions"]), hold_s, counts
    raise InputError("there is no earlier fitting whose recording can be used; fit afresh")


class Fitting(Task):
    """Its phases are `prompts`, `calibrating`, `trial` and `over`."""

    kind = "fit"

    def __init__(
        self,
        setup: Setup,
        service: Service,
        buffer: SignalBuffer,
        functions: Mapping[str, str],
        options: Mapping[str, Any],
    ) -> None:
        super().__init__("prompts")
        self._setup, self._service, self._buffer = setup, service, buffer
        hold_s, earlier_counts = options.get("hold_s"), None
        if options.get("again"):
            functions, hold_s, earlier_counts = _last_fitting(setup)
        self.functions, self._tuning = functions, setup.tuning_for(functions)
        self.config = setup.configured(self._tuning)
        self._plan = FittingPlan(
            self.config.amplifier,
            setup.sites,
            options.get("intramuscular", False),
            functions,
            pooled=bool(self.config.control.site_actions),
            amplitudes=options.get("amplitudes", False),
            hold_s=hold_s,
            simultaneous=self.config.control.simultaneous,
            earlier=_to_refit(service.pipeline.models, functions) if options.get("refit") else (),
        )
        self.prompts = self._plan.prompts
        self.result, self.folder = CalibrationResult([], []), Path()
        shape = (round(self.prompts[-1].stop_s * buffer.rate_hz), sum(map(len, setup.sites)))
        self._counts, self._first, self._n = np.zeros(shape, np.int16), buffer.n, 0
        if earlier_counts is not None:
            if earlier_counts.size != self._counts.size:
                raise InputError("the last fitting has other channels or prompts; fit afresh")
            self._counts, self._n = earlier_counts.reshape(shape), shape[0]
        self._worker = CalibrationClient()  # now, so that it is ready when the prompts end
        setup.pause_learning(service)
        times_s = (np.arange(round(self.prompts[-1].stop_s / STEP_S)) + 0.5) * STEP_S
        self._levels = np.nan_to_num(levels_at(self.prompts, times_s))
        self._amplitudes: list[float] = []
        self._trace: list[float] = []
        self._broken_s, self._paused, self._n_marked = 0.0, "", 0
        self._hand: DrawnHand | None = None
        service.hold(Fault.FITTING, True)

    def tick(self, elapsed_s: float) -> None:
        if self.phase == "prompts":
            self._record(elapsed_s)
        elif self.phase == "calibrating" and self._worker.result:
            self._try(self._worker.result)
        elif self._hand:
            self._hand.step(self._service.pipeline.reading, elapsed_s)

    def keep(self) -> None:
        self._setup.keep(self.result.models, self._tuning)
        self.end("the new model is in use")

    def end(self, outcome: str) -> None:
        """If the stored model cannot be put in use, the hand stays held."""
        self._worker.close()
        super().end(outcome)
        self._hand = None
        self._setup.resume(self._service)
        self._service.hold(Fault.FITTING, False)
        log.info("the fitting is over: %s", outcome)

    def live(self) -> dict[str, Any]:
        facts = super().live()
        if self.phase == "prompts":
            at_s = self._n / self._buffer.rate_hz
            levels = self._levels[min(int(at_s / STEP_S), len(self._levels) - 1)]
            facts |= {"at_s": at_s, "levels": levels.tolist(), "effort": self._trace}
            facts |= {"progress": self._n / len(self._counts), "paused": self._paused}
        elif self.phase == "calibrating":
            facts["progress"] = self._worker.progress
        elif hand := self._hand:
            facts["pose"] = hand.pose
        return facts

    def _record(self, elapsed_s: float) -> None:
        """What arrives during a fault is left out, and the wearer keeps to the prompt meanwhile."""
        if self._n == len(self._counts):
            return self._calibrate()
        faults = [fault for fault in self._service.device_faults if fault in _OF_THE_SIGNAL]
        self._paused = faults[0].value if faults else ""
        if faults:
            self._broken_s, self._first = self._broken_s + elapsed_s, self._buffer.n - self._n
            if self._broken_s > BROKEN_S:
                raise InputError(f"{faults[0].value}, and fit again")
            return
        self._mark_prompts()
        stop = min(self._buffer.n - self._first, len(self._counts))
        self._counts[self._n : stop] = self._buffer.between(
            self._first + self._n, self._first + stop
        )
        self._n, size = stop, int(STEP_S * self._buffer.rate_hz)
        while len(self._amplitudes) < min(stop // size, len(self._levels)):
            start = len(self._amplitudes) * size
            self._amplitudes.append(float(self._counts[start : start + size].std(axis=0).mean()))
            self._trace = self._efforts()

    def _mark_prompts(self) -> None:
        for one in self.prompts[self._n_marked :]:
            if one.onset_s <= self._n / self._buffer.rate_hz:
                levels = f"{one.start_level:g} to {one.end_level:g}"
                self._service.mark(
                    "prompt", f"{one.name}, level {levels}, for {one.duration_s:g} s"
                )
                self._n_marked += 1

    def _efforts(self) -> list[float]:
        """No model knows the effort yet. So this is amplitude, scaled to each function's prompts."""
        n = len(self._amplitudes)
        amplitudes = np.convolve(np.pad(self._amplitudes, (2, 0), "edge"), np.ones(3) / 3, "valid")
        rest = max(float(np.median(amplitudes[: round(self.prompts[0].duration_s / STEP_S)])), 1.0)
        above, levels = (amplitudes - rest).clip(0), self._levels[:n]
        swings = np.maximum(
            above @ levels / np.sum(levels**2, axis=0).clip(0.1), LEAST_SWING * rest
        )
        turn = np.maximum.accumulate(levels.argmax(axis=1))
        return (above / swings[turn]).clip(0, 2).round(2)[-round(SHOWN_S / STEP_S) :].tolist()

    def _calibrate(self) -> None:
        root = self._setup.fittings
        try:
            root.mkdir(exist_ok=True)
            numbers = (path.name.partition("_")[0] for path in root.iterdir())
            number = max((int(text) for text in numbers if text.isdecimal()), default=0) + 1
            self.folder = root / f"{number:04d}_{time.strftime('%Y-%m-%d_%H-%M-%S')}"
            self.folder.mkdir()
            write_label(self.folder / LABEL, self.config.label)
        except OSError as error:
            raise InputError(
                f"cannot save the fitting in {root} ({error.strerror}); correct that folder's owner"
            ) from None
        self._worker.start(CalibrationJob(self._plan, self.folder), self._counts)
        self.phase = "calibrating"

    def _try(self, result: CalibrationResult) -> None:
        self.result = result
        self._worker.close()
        if not result.models:
            raise InputError(result.remarks[-1])
        check_suited(self.config, result.models)
        self._service.install(replace(self.config, learn=False), result.models)
        self._hand, self.phase = DrawnHand(self.config, self._service.pipeline), "trial"
