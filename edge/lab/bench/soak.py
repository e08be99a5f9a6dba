"""A long signal through the service's pipeline, as fast as it will go, with an eye on memory."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from edge.base.recording import Recording
from edge.decode.kind import Decoding
from edge.decode.kinds import kind_of
from edge.decode.model import AnyModel
from edge.decode.model_file import save_model
from edge.lab.board import memory_mb
from edge.lab.rig.rig import Rig
from edge.runtime.activity import Activity
from edge.runtime.flight.recorder import Recorder
from edge.runtime.observer import Block, Observer
from edge.runtime.pipeline import MAX_BLOCK_S, Pipeline
from edge.runtime.ring import SampleRing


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
        options = Decoding(backend="cpu", first_sample=first_sample)
        recorder, count = Recorder(config, model.n_channels), _Count()
        pipeline = Pipeline(
            config,
            [model],
            lambda models, _: kind_of(model).open_decoder(models, rate_hz, options),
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
