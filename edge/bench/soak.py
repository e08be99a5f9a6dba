"""A long signal through the service's pipeline, as fast as it will go, with an eye on memory."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from edge.decomposition.factory import open_decoder
from edge.decomposition.grid_model import AnyModel
from edge.decomposition.model import Model
from edge.decomposition.model_file import save_model
from edge.decomposition.needle_decoder import NeedleDecoder
from edge.formats.recording import Recording
from edge.rig.rig import Rig
from edge.service.board import memory_mb
from edge.service.observer import Block, Observer
from edge.service.pipeline import MAX_BLOCK_S, Pipeline
from edge.service.recorder import Recorder
from edge.service.ring import SampleRing
from edge.views.activity import Activity
from kernels.beam.cpu import CpuFilter
from kernels.beam.layout import TICK


class _Count(Observer):
    discharges = 0

    def block(self, block: Block) -> None:
        self.discharges += len(block.found)


def soak(
    recording: Recording,
    model: AnyModel,
    minutes: float,
    first_sample: int,
    advance: Callable[[float], None],
) -> dict[str, Any]:
    """Loop the recording, with the recorder on, and with sample counters starting at `first_sample`."""
    with tempfile.TemporaryDirectory(prefix="myoedge-") as name:
        rig = Rig(Path(name), recording)
        save_model(model, Path(name) / "model.npz")
        config = rig.configure({"recorder": {"directory": "flight", "quota_mb": 20}})
        rig.wearer.play(rig.contraction, looping=True)
        rate_hz, size = rig.rate_hz, round(MAX_BLOCK_S * rig.rate_hz)
        ring = SampleRing(round(rate_hz), model.n_channels, first_sample / rate_hz, first_sample)
        make_filter = partial(CpuFilter, first_sample=first_sample // TICK * TICK)
        recorder, count = Recorder(config, model.n_channels), _Count()
        pipeline = Pipeline(
            config,
            [model],
            lambda _: (
                NeedleDecoder([model], rate_hz, make_filter=make_filter)
                if isinstance(model, Model)
                else open_decoder(model, rate_hz, backend="cpu")
            ),
            ring,
            [recorder, Activity(config.amplifier), count],
            lambda: ring.head[1],
        )
        n_blocks, memory = round(minutes * 60 / MAX_BLOCK_S), []
        for index in range(n_blocks):
            ring.write(rig.wearer(index * size, size), (ring.head[0] + size) / rate_hz)
            pipeline.step()
            if index % 500 == 499:
                recorder.flush()
                memory.append(memory_mb())
                advance(index / n_blocks)
        recorder.close()
    settled = memory[min(11, len(memory) // 2) :]  # from the end of the first minute
    return {
        "first_sample": first_sample,
        "minutes": minutes,
        "discharges": count.discharges,
        "memory_mb": round(settled[0], 1),
        "growth_mb": round(max(settled) - settled[0], 2),
    }
