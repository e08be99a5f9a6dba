"""An amplifier's signal, discharges and efforts, for a script to read in a loop."""

import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.faults import Fault
from edge.config.settings import Config, load_config
from edge.config.sites import as_configured, load_models, open_stores, used_columns
from edge.decode.decoder import Discharges
from edge.decode.streaming import open_decoder
from edge.effort.reader import EffortReader
from edge.lab.capture import DIAL_IN_S, SILENCE_S
from edge.runtime.devices.openers import amplifier_opener
from firmware_bridge.amplifier import Amplifier
from firmware_bridge.errors import DeviceError, ReplyError


@dataclass(frozen=True, eq=False)
class LiveBlock:
    """What has arrived since the last one. Times count the samples received."""

    time_s: float  # at its end
    samples_uv: NDArray[np.float32]  # (n, channels of the models)
    discharges: Discharges
    efforts: dict[str, float]  # the newest of each function or site


@contextmanager
def open_live(config: str | os.PathLike[str]) -> Iterator[Iterator[LiveBlock]]:
    """The blocks of a configuration's amplifier, decoded with its models. No hand is touched.

    It does not learn or reconnect: an amplifier that fails raises InputError.
    """
    try:
        settings = load_config(Path(config))
        columns = used_columns(settings, [store.fitted for store in open_stores(settings)])
        settings = replace(
            settings, amplifier=amplifier_opener(settings.amplifier, columns).probed()
        )
        models = as_configured(settings, load_models(settings))
        decoder = open_decoder(
            models, settings.amplifier.rate_hz,
            n_path=settings.n_path, backend=settings.backend, method=settings.method,
        )  # fmt: skip
        reader = EffortReader(decoder, models)
        with closing(amplifier_opener(settings.amplifier, columns)()) as link:
            yield _blocks(link, settings, columns, reader)
    except DeviceError as error:
        raise InputError(str(error)) from None


def _blocks(
    link: Amplifier, config: Config, columns: list[int], reader: EffortReader
) -> Iterator[LiveBlock]:
    efforts, n_samples, amplifier = dict.fromkeys(reader.names, 0.0), 0, config.amplifier
    while True:
        deadline_s = time.monotonic() + (SILENCE_S if n_samples else DIAL_IN_S)
        while not len(counts := link.read(0.05)):
            if time.monotonic() > deadline_s:
                raise ReplyError(Fault.SILENCE.value)
        samples_uv = counts[:, columns] * np.float32(amplifier.microvolts_per_count)
        if len(rows := reader.push(samples_uv)):
            efforts = dict(zip(reader.names, rows[-1].tolist(), strict=True))
        n_samples += len(counts)
        yield LiveBlock(n_samples / amplifier.rate_hz, samples_uv, reader.found, efforts)
