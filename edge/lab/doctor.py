"""Checks of the installation. The hand is only ever read."""

import os
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edge.base.errors import InputError
from edge.base.faults import Fault
from edge.base.recording import Recording
from edge.config.amplifiers.spikerbox import SpikerBoxConfig
from edge.config.settings import Config
from edge.config.sites import load_models, open_stores, site_columns, site_widths, used_columns
from edge.decode.backends import NoGpu
from edge.decode.choices import DEFAULT_PATHS
from edge.decode.model import AnyModel
from edge.decode.needle.backends import self_test
from edge.decode.needle.kind import find_method
from edge.decode.streaming import open_decoder
from edge.decode.trust import MISFIT_NOTICE, Trust
from edge.effort.chain import EffortChain
from edge.lab import board
from edge.lab.capture import Capture, capture
from edge.runtime.custom_scheme import CustomScheme
from edge.runtime.devices.openers import HandOpener, amplifier_opener, signal_monitor
from firmware_bridge.errors import DeviceError
from firmware_bridge.hand import HANDS
from kernels.levels import WINDOW_S

LISTEN_S = 3.0


@dataclass(frozen=True)
class Finding:
    check: str
    status: str  # ok, warning, failed, or skipped
    detail: str
    remedy: str = ""


def problem(check: str, message: object, status: str = "failed") -> Finding:
    """From a message of the form "cause; remedy"."""
    cause, _, remedy = str(message).rpartition("; ")
    return Finding(check, status, cause, remedy)


def validate(config: Config | None, root: Path = board.ROOT) -> Iterator[Finding]:
    if config:
        models: list[AnyModel] = []
        config, absent = _with_amplifier(config)
        try:
            models = load_models(config)
            trusted = [sum(unit.trusted for unit in model.units) for model in models]
            if not models[0].has_units:
                yield Finding(
                    "model", "ok", "it follows the channels' amplitudes, and no motor units"
                )
            elif min(trusted):
                yield Finding(
                    "model",
                    "ok",
                    f"{sum(len(m.units) for m in models)} units, {sum(trusted)} trusted",
                )
            else:
                yield problem(
                    "model", "no unit is trusted; move the electrode and calibrate again", "warning"
                )
        except InputError as error:
            yield Finding(
                "model",
                "failed",
                problem("", error).detail,
                "run `myoedge calibrate -c`, with this amplifier",
            )
        if isinstance(config.amplifier, SpikerBoxConfig):
            yield from _port("amplifier", config.amplifier.port, root)
        yield from [absent] if absent else _signal(config, site_widths(config, models), models)
        if config.hand.port:
            yield from _port("hand", config.hand.port, root)
        yield _hand(config)
        if config.control.controller:
            yield _controller(config)
        if config.recorder.directory:
            yield _recorder(Path(config.recorder.directory), config.recorder.quota_mb)
    yield _gpu(config, root)
    yield _power(root)


def _with_amplifier(config: Config) -> tuple[Config, Finding | None]:
    """What the file leaves out is asked of the amplifier, or else guessed."""
    fitted, columns = [], [0]
    with suppress(InputError):  # the other checks name it
        fitted = [store.fitted for store in open_stores(config)]
    with suppress(InputError):
        columns = used_columns(config, fitted)
    try:
        return replace(config, amplifier=amplifier_opener(config.amplifier, columns).probed()), None
    except DeviceError as error:
        amplifier = amplifier_opener(config.amplifier, columns).guessed(
            fitted[0] if fitted else None
        )
        return replace(config, amplifier=amplifier), problem("signal", error)


def _port(device: str, path: str, root: Path) -> Iterator[Finding]:
    if not os.path.exists(path):
        yield problem(
            f"{device} port", f"{path} is absent; plug it in, and check the udev rules and brltty"
        )
        return
    if os.access(path, os.R_OK | os.W_OK):
        yield Finding(f"{device} port", "ok", f"{os.path.realpath(path)} may be read and written")
    else:
        yield problem(
            f"{device} port", f"{path} may not be opened; add this user to the dialout group"
        )
    check, timer_ms = f"{device} latency timer", board.latency_timer_ms(path, root)
    if timer_ms is None:
        yield Finding(check, "skipped", "this port has none")
    elif timer_ms > 1:
        yield problem(
            check,
            f"it is {timer_ms} ms, not 1; install the udev rules, and plug the device in again",
        )
    else:
        yield Finding(check, "ok", f"{timer_ms} ms")


def _signal(config: Config, widths: list[int], models: list[AnyModel]) -> Iterator[Finding]:
    try:
        columns = [column for site in site_columns(config.amplifier, widths) for column in site]
        taken = capture(config.amplifier, columns, LISTEN_S)
        taken.require_whole()
    except (DeviceError, InputError) as error:
        yield problem("signal", error)
        return
    yield (health := _health(config, taken, columns, models))
    if models and models[0].has_units and health.status != "failed":
        yield _fit(taken.recording, models)


def _fit(recording: Recording, models: list[AnyModel]) -> Finding:
    decoder, trust = open_decoder(models, recording.rate_hz, backend="cpu"), Trust(models)
    for block in np.array_split(recording.samples, round(LISTEN_S / WINDOW_S)):
        trust.observe(decoder, decoder.push(block), len(block) / recording.rate_hz)
    if trust.misfits:
        where = f" at site {', '.join(map(str, trust.misfits))}" * (len(models) > 1)
        return problem("fit", f"{MISFIT_NOTICE}{where}; check the electrode, and calibrate again")
    if not trust.judged:
        return Finding("fit", "skipped", "no contraction was heard: hold one while doctor runs")
    return Finding("fit", "ok", "the units explain this contraction")


def _health(config: Config, taken: Capture, columns: list[int], models: list[AnyModel]) -> Finding:
    monitor, rms_uv = signal_monitor(config, len(columns)), 0.0
    for window in np.array_split(taken.counts, round(LISTEN_S / WINDOW_S)):
        for fault, channels in monitor.push(window).items():
            named = ", ".join(str(columns[channel]) for channel in channels)
            spared = len(channels) <= sum(m.spare_share * m.n_channels for m in models) / len(
                config.model
            )
            return problem(
                "signal", fault.explain(f"input {named}"), "warning" if spared else "failed"
            )
        rms_uv = max(rms_uv, float(monitor.rms_uv.max()))
    if quality_fault := _not_muscle(taken.recording, models):
        return problem("signal", quality_fault.value)
    unit = "counts" if config.amplifier.counts_of else "µV"
    return Finding(
        "signal", "ok", f"{taken.link.measured_hz:.0f} Hz measured, up to {rms_uv:.0f} {unit} rms"
    )


def _not_muscle(recording: Recording, models: list[AnyModel]) -> Fault | None:
    """What the service would stop for, if it lasts for half of the time."""
    functions = models[0].functions.names if models and models[0].functions else ()
    chain = EffortChain(models, recording.rate_hz, functions, fallback=False)
    blocks, counts = np.array_split(recording.samples, round(LISTEN_S / WINDOW_S)), Counter[Fault]()
    for block in blocks:
        chain.assess(block)
        counts.update({fault for fault, _ in chain.faults})
    for fault in (Fault.HUM, Fault.NOISE):
        if counts[fault] > len(blocks) / 2:
            return fault
    return None


def _hand(config: Config) -> Finding:
    try:
        with closing(HandOpener(config.hand)()) as hand:
            words, homed = hand.identify(3), hand.is_homed(3)
    except (DeviceError, InputError) as error:
        return problem("hand", error)
    if hand.trouble:
        return problem("hand", Fault.HAND_TROUBLE.explain(hand.trouble))
    if homed:
        return Finding("hand", "ok", words + ", homed" * HANDS[config.hand.kind].homes)
    return problem(
        "hand", Fault.NOT_HOMED.value, "warning" if config.hand.home_at_start else "failed"
    )


def _controller(config: Config) -> Finding:
    try:
        CustomScheme(config.control).close()
    except InputError as error:
        return problem("controller", error)
    return Finding("controller", "ok", f"{config.control.controller} loads")


def _recorder(directory: Path, quota_mb: float) -> Finding:
    existing = next(folder for folder in (directory, *directory.parents) if folder.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        return problem(
            "recorder", f"{directory} is not writable; correct recorder.directory or its owner"
        )
    free_mb = shutil.disk_usage(existing).free / 1e6
    if free_mb < quota_mb:
        return problem(
            "recorder",
            f"only {free_mb:.0f} MB are free; free some, or lower recorder.quota_mb",
            "warning",
        )
    return Finding("recorder", "ok", f"{free_mb:.0f} MB free")


def _gpu(config: Config | None, root: Path) -> Finding:
    backend = config.backend if config else "auto"
    if backend == "cpu":
        return Finding("GPU", "skipped", "the back end is cpu")
    try:
        cpu_s, gpu_s = self_test(
            find_method(config.method if config else "default"), 1, DEFAULT_PATHS
        )
    except NoGpu as reason:
        if backend == "cuda":
            return Finding(
                "GPU", "failed", str(reason), 'follow docs/deployment.md, or set backend = "auto"'
            )
        if board.has_gpu(root):
            return Finding(
                "GPU", "warning", f"it cannot be used: {reason}", "follow docs/deployment.md"
            )
        return Finding("GPU", "skipped", f"the CPU will decode: {reason}")
    return Finding(
        "GPU", "ok", f"it agrees with the CPU, and takes {gpu_s / cpu_s:.1f} times as long"
    )


def _power(root: Path) -> Finding:
    mode = board.power_mode(root)
    if mode is None:
        return Finding("power mode", "skipped", f"not a Jetson: {board.board_model(root)}")
    watts = re.search(r"(\d+)W", mode)
    if watts and int(watts[1]) < 10:
        return problem(
            "power mode",
            f"{mode} slows the cores; choose a faster one with `sudo nvpmodel -m`",
            "warning",
        )
    return Finding("power mode", "ok", f"{mode} on {board.board_model(root)}")
