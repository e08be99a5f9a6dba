"""The processing loop's one step: from the ring, through the decoder, to the wearer's effort."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.base.faults import Fault, Faults
from edge.config.settings import Config
from edge.config.sites import as_configured, wired_functions
from edge.decode.adaptation.client import AdaptationClient, describe_change
from edge.decode.decoder import Decoder, Discharges, name_left_out
from edge.decode.model import AnyModel
from edge.decode.trust import MISFIT_NOTICE, Confidence, Trust
from edge.effort.chain import Conditions, EffortChain
from edge.effort.quality import INTERMITTENT_CONTACT
from edge.runtime.devices.openers import signal_monitor
from edge.runtime.observer import Block, Checkpoint, Observer
from edge.runtime.ring import SampleRing
from edge.runtime.snapshot import take_snapshot
from edge.runtime.watchdog import DROP_S, Watchdog
from firmware_bridge.amplifier import Counts

log = logging.getLogger(__name__)

MIN_BLOCK_S = 0.002
MAX_BLOCK_S = 0.01  # the watchdog can act only between blocks
ONLY_AMPLITUDE = "control follows the channels' amplitudes, and no motor units"
BY_AMPLITUDE = "the units do not explain the signal, so control follows its amplitude"
GPU_TOO_SLOW = "the GPU cannot keep up, so decoding goes on with the CPU"
FAULT_HOLD_S = 0.1  # so that the hand's thread cannot miss a brief one

DecoderFactory = Callable[[Sequence[AnyModel], str], Decoder]  # with the name of a back end


@dataclass(frozen=True)
class Reading:
    """What the hand's thread acts on. It is replaced whole, so it needs no lock."""

    sampled_s: float  # when its newest sample reached the port
    efforts: tuple[float, ...]
    faults: Faults
    firm_s: float = 0.0  # how long a firm contraction has lasted, at any site
    cause: str = ""  # of the strongest effort
    heard_s: float = math.inf  # of signal that was not blanked, since its last fault
    n_samples: int = 0  # that the decoder had been given
    checkpoint: object = None  # a token for the latest one
    of_units: tuple[float, ...] = ()  # the efforts by the discharges alone


class Pipeline:
    """Without `models` it only passes the signal on, and reports that fault."""

    def __init__(
        self,
        config: Config,
        models: Sequence[AnyModel],
        make_decoder: DecoderFactory,
        ring: SampleRing,
        observers: Sequence[Observer],
        clock: Callable[[], float],
        adaptation: AdaptationClient | None = None,
    ) -> None:
        amplifier = config.amplifier
        self._rate_hz = amplifier.rate_hz
        self._uv_per_count = np.float32(amplifier.microvolts_per_count)
        self._make_decoder, self._ring, self._clock = make_decoder, ring, clock
        self._config, self._observers = config, observers
        models = as_configured(config, models)
        self.models, self._adaptation, self.trust = tuple(models), adaptation, Trust(models)
        self.link_is_sound, self.hand_in_use = True, False  # the hand's thread knows these
        self.decoder = make_decoder(models, config.backend)
        self.watchdog = Watchdog(config.n_path)
        self.peak_times_s: deque[float] = deque(maxlen=1024)  # of discharges not yet commanded
        self.found: deque[Discharges] = deque(maxlen=64)  # likewise
        self._monitor = signal_monitor(config, self.decoder.n_channels)
        wired = wired_functions(config, models) if models else {}
        self.actions = tuple(wired.values())
        self.chain = EffortChain(models, self._rate_hz, list(wired), config.control.fallback)
        edges = np.cumsum([0] + [model.n_channels for model in models]).tolist()
        self._sites = [range(*pair) for pair in pairwise(edges)]
        self._tolerances = [
            (frozenset(np.compress(m.in_use, site).tolist()), m.spare_share * m.in_use.sum())
            for m, site in zip(models, self._sites, strict=True)
        ]
        self._left_out: Mapping[tuple[int, int], str] = {}
        self._last_checkpoint: object = None
        self._by_amplitude = self._intermittent = False
        self._misfit = ""
        shape = (round(MAX_BLOCK_S * self._rate_hz), self.decoder.n_channels)
        self._counts, self._samples_uv = np.zeros(shape, np.int16), np.zeros(shape, np.float32)
        self._held: dict[Fault, tuple[float, str]] = {}  # until when, and the detail
        self._decoded, self._dropped = 0, ring.dropped
        self._n_late_reads = ring.n_late_reads
        if not models:
            self._held[Fault.NO_MODEL] = (math.inf, "")
        self.names = self.chain.efforts.names
        self.reading = Reading(clock(), self.chain.efforts.values, self._faults(clock()))
        if self.notice:
            log.info(ONLY_AMPLITUDE)

    def step(self) -> bool:
        """Process one block, if enough samples are waiting."""
        began_s, ring = self._clock(), self._ring
        if ring.backlog < MIN_BLOCK_S * self._rate_hz:
            return False
        cpu_s = time.thread_time()
        self._shed_stale(began_s)
        counts = ring.take(self._counts)
        written, arrived_s = ring.head
        sampled_s = arrived_s - (written - ring.taken) / self._rate_hz
        samples_uv = np.multiply(counts, self._uv_per_count, out=self._samples_uv[: len(counts)])
        try:  # a snapshot and a revision touch the GPU too
            self._checkpoint()
            self._take_revision()
            self._leave_slow_gpu()
            samples_uv = self.chain.assess(samples_uv)
            self._check_signal(counts, [*self.chain.faults], began_s)
            n_path = self.decoder.n_path = self.decoder.affordable(self.watchdog.n_path)
            found = self.decoder.push(samples_uv)
        except Exception as error:  # whatever it is, the hand stops and the CPU takes over
            self._restart_decoder(error, sampled_s)
            return True
        first, self._decoded = self._decoded, self._decoded + len(counts)
        conditions = self._publish(found, len(counts) / self._rate_hz, sampled_s)
        self._judge(found, samples_uv)
        now_s, backlog_s = self._clock(), ring.backlog / self._rate_hz
        cpu_s = time.thread_time() - cpu_s
        self.watchdog.observe(now_s, now_s - began_s, len(counts) / self._rate_hz, backlog_s, cpu_s)
        timing = (now_s - began_s, backlog_s, sampled_s)
        block = Block(first, counts, n_path, found, *timing, conditions, self.reading.efforts)
        for observer in self._observers:
            observer.block(block)
        return True

    def confidences(self) -> dict[tuple[int, int], Confidence]:
        return self.trust.confidences()

    def facts(self) -> dict[str, Any]:
        """Its part of the `Status`."""
        return {
            "unexplained": float(self.decoder.unexplained.max(initial=0)),
            "amplitude_share": float(bool(self.notice)),
            "backend": self.decoder.backend,
            "n_path": self.watchdog.n_path if self.models else 0,
            "load": self.watchdog.load,
            "left_out": tuple(name_left_out(self.decoder.left_out)),
            "misfit": self.misfit,
            "revisions": tuple(model.revision for model in self.models),
            "notice": self.notice,
        }

    def close(self) -> None:
        if self._adaptation:
            self._adaptation.close()

    def _raise(self, fault: Fault, now_s: float, detail: str = "") -> None:
        self._held[fault] = (now_s + FAULT_HOLD_S, detail)

    def _faults(self, now_s: float) -> Faults:
        return {fault: detail for fault, (until_s, detail) in self._held.items() if now_s < until_s}

    def _shed_stale(self, now_s: float) -> None:
        if self._ring.backlog > DROP_S * self._rate_hz:
            self._ring.drop_to(len(self._counts))
        dropped, n_late_reads = self._ring.dropped - self._dropped, self._ring.n_late_reads
        if dropped or n_late_reads > self._n_late_reads:
            self._dropped, self._n_late_reads = self._dropped + dropped, n_late_reads
            self.watchdog.overloaded(now_s)
        if dropped:
            self._raise(Fault.OVERLOAD, now_s)
            self.reading = replace(self.reading, faults=self._faults(now_s))
            for observer in self._observers:
                observer.event("dropped", f"{dropped} samples")

    def _checkpoint(self) -> None:
        decoder, chain, first = self.decoder, self.chain, self._decoded
        for observer in self._observers:
            wanted = observer.wants_checkpoint and getattr(decoder, "settled", True)
            if observer.keeps_checkpoints and (wanted or first == 0):
                checkpoint = Checkpoint(
                    first, self.models, decoder.backend, decoder.snapshot(),
                    chain.functions, chain.fallback, take_snapshot(chain), self._config,
                )  # fmt: skip
                observer.checkpoint(checkpoint)
                self._last_checkpoint = object()

    def _take_revision(self) -> None:
        if not (self._adaptation and self._adaptation.hand_over(self.decoder)):
            return
        before, self.models = self.models, self._adaptation.models
        self.chain.revise(self.models)
        self.trust.revise(self.models)
        for observer in self._observers:
            observer.revision(self.models)
        for site, (old, new) in enumerate(zip(before, self.models, strict=True)):
            if change := describe_change(old, new):
                self._tell(f"site {site}: {change}" if len(before) > 1 else change, "model")

    def _leave_slow_gpu(self) -> None:
        """Most of the GPU's time does not depend on the beam, and most of the CPU's does."""
        leave = getattr(self.decoder, "leave_gpu", None)
        if self.decoder.backend == "cuda" and self.watchdog.cuts_are_vain and leave:
            leave()
            self._tell(GPU_TOO_SLOW, "backend", logging.WARNING)

    def _judge(self, found: Discharges, samples_uv: NDArray[np.float32]) -> None:
        """A fault says nothing about the model, and nothing is learned from it."""
        intermittent = any(site.intermittent for site in self.chain.qualities)
        if intermittent != self._intermittent:
            self._intermittent = intermittent
            level = logging.WARNING if intermittent else logging.INFO
            self._tell(
                INTERMITTENT_CONTACT if intermittent else "the signal has stopped jumping",
                level=level,
            )
        suspect = any(site.suspect for site in self.chain.qualities)
        sound = self.link_is_sound and not self.reading.faults and not suspect
        if self._adaptation:
            self._adaptation.hear(samples_uv, self.decoder, sound=sound)
        if sound:
            self.trust.observe(self.decoder, found, len(samples_uv) / self._rate_hz)
        else:
            self.trust.interrupt()
        if (misfit := self.misfit) != self._misfit:
            self._misfit, level = misfit, logging.WARNING if misfit else logging.INFO
            self._tell(misfit or "the model fits again", "model", level)

    @property
    def notice(self) -> str:
        """What every view must say, if control does not come from motor units."""
        if self.models and not self.models[0].has_units:
            return ONLY_AMPLITUDE
        return BY_AMPLITUDE if self.chain.efforts.by_amplitude else ""

    @property
    def misfit(self) -> str:
        """Where the model no longer fits, with the remedy; or nothing."""
        if not (sites := self.trust.misfits):
            return self.chain.efforts.warning
        where = f" at site {', '.join(map(str, sites))}" * (len(self.models) > 1)
        remedy = "go on using the hand while it learns, or " * bool(self._adaptation)
        return f"{MISFIT_NOTICE}{where}; {remedy}calibrate again"

    def _check_signal(self, counts: Counts, found: list[tuple[Fault, int]], now_s: float) -> None:
        """A site carries on without a few channels, which its decoder leaves out."""
        for fault, channels in self._monitor.push(counts).items():
            for k, (in_use, tolerated) in enumerate(self._tolerances):
                if len(in_use.intersection(channels)) > tolerated:
                    found.append((fault, k))
        for fault, k in found:
            self._raise(fault, now_s, f"site {k}" if len(self._sites) > 1 else "")

    def _publish(self, found: Discharges, signal_s: float, sampled_s: float) -> Conditions:
        chain, efforts, faults = self.chain, self.chain.efforts, self._faults(self._clock())
        conditions = Conditions(
            (Conditions.FAULTY if faults else 0)
            + (Conditions.AFTER_GAP if sampled_s - self.reading.sampled_s > DROP_S else 0)
            + (Conditions.HAND_IN_USE if self.hand_in_use else 0)
        )
        onsets_s = chain.advance(self.decoder, found, signal_s, conditions)
        self.reading = Reading(
            sampled_s,
            efforts.values,
            faults,
            chain.firm_s,
            efforts.cause,
            chain.heard_s,
            self._decoded,
            self._last_checkpoint,
            efforts.of_units,
        )
        self.peak_times_s.extend(sampled_s + t - self._decoded / self._rate_hz for t in onsets_s)
        if len(found):
            self.found.append(found)
        if (left_out := self.decoder.left_out) != self._left_out:
            self._left_out = left_out
            for observer in self._observers:  # the decoder has logged it
                observer.event("contacts", "; ".join(name_left_out(left_out)) or "all are in use")
        for news in efforts.news:
            self._tell(news)
        if efforts.by_amplitude != self._by_amplitude:
            self._by_amplitude = not self._by_amplitude
            self._tell(
                BY_AMPLITUDE if self._by_amplitude else "control follows the motor units again"
            )
        return conditions

    def _tell(self, detail: str, kind: str = "control", level: int = logging.INFO) -> None:
        log.log(level, detail)
        for observer in self._observers:
            observer.event(kind, detail)

    def _restart_decoder(self, error: Exception, sampled_s: float) -> None:
        detail = f"{type(error).__name__} on {self.decoder.backend}"
        self.reading = Reading(sampled_s, self.reading.efforts, {Fault.DECODER_FAILED: detail})
        log.error(
            "the %s decoder failed; going on with the CPU", self.decoder.backend, exc_info=error
        )
        self.decoder, self._decoded = self._make_decoder(self.models, "cpu"), 0
        self._raise(Fault.DECODER_FAILED, self._clock(), detail)
