import logging

import numpy as np
import pytest

from edge.base.errors import InputError
from edge.decode.needle import backends
from edge.decode.needle.decoder import NeedleDecoder
from edge.decode.needle.methods import DefaultMethod
from edge.decode.streaming import open_decoder
from kernels.beam.cpu import CpuFilter


def pretend(monkeypatch, gpu):
    monkeypatch.setattr(backends, "require_gpu", lambda: None)
    monkeypatch.setattr(DefaultMethod, "on_gpu", lambda _: gpu)


class PretendGpu(CpuFilter):
    name = "cuda"


class WrongGpu(PretendGpu):
    def decode(self, n_ticks, n_path):
        super().decode(n_ticks, 1)


class BrokenGpu(PretendGpu):
    def decode(self, n_ticks, n_path):
        raise RuntimeError("CUDA_ERROR_LAUNCH_FAILED")


@pytest.mark.parametrize(("gpu", "reason"), [(WrongGpu, "agrees"), (BrokenGpu, "LAUNCH_FAILED")])
def test_a_gpu_that_fails_its_self_test_is_not_used(monkeypatch, caplog, model, gpu, reason):
    pretend(monkeypatch, gpu)
    with caplog.at_level(logging.INFO, "edge"):
        assert open_decoder(model, 10000, backend="auto").backend == "cpu"
    assert reason in caplog.text
    with pytest.raises(InputError, match=reason):
        open_decoder(model, 10000, backend="cuda")


@pytest.mark.parametrize(
    ("gpu_s", "backend", "chosen"), [(1, "auto", "cuda"), (3, "auto", "cpu"), (3, "cuda", "cuda")]
)
def test_auto_takes_the_faster(monkeypatch, model, gpu_s, backend, chosen):
    pretend(monkeypatch, PretendGpu)
    assert min(backends.self_test(DefaultMethod(), 2, 64)) > 0
    monkeypatch.setattr(backends, "self_test", lambda *_: (2, gpu_s))
    assert open_decoder(model, 10000, backend=backend).backend == chosen


def test_leaving_the_gpu_changes_no_discharge(simulation, model):
    def decode(make_filter):
        decoder = NeedleDecoder([model], 10000, make_filter=make_filter)
        prepared, parts = decoder.prepare([model]), []
        for k, block in enumerate(np.split(simulation.recording.samples[:40000], 40)):
            if k == 10:
                decoder.leave_gpu()
                make_filter.decode = BrokenGpu.decode
            if k == 20:  # a revision that was loaded onto the GPU before
                decoder.take_over(prepared)
            parts.append(decoder.push(block))
        assert decoder.backend == "cpu"
        return np.concatenate([part.onset_s for part in parts]).tolist()

    class Gpu(PretendGpu):
        pass

    def on_cpu(sources):
        return CpuFilter(sources)

    assert len(moved := decode(Gpu)) > 100 and moved == decode(on_cpu)
