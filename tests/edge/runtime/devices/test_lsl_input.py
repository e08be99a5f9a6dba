"""An LSL stream into the intake, with a stand-in for the library and a simulated clock."""

import types

import numpy as np
import pytest

from edge.config.amplifiers.lsl import LslConfig
from edge.runtime.devices.intake import Intake
from edge.runtime.devices.openers import amplifier_opener
from edge.runtime.ring import SampleRing
from firmware_bridge.errors import MismatchError
from firmware_bridge.lsl import link

RATE_HZ = 2000


class Stream:
    """The library, the inlet and the description in one. Each chunk is (arrival, size, stamp)."""

    cf_string = "string"

    def __init__(self, monkeypatch, chunks, **described):
        self.now_s, self.chunks = 0.0, list(chunks)[::-1]
        self.child_value = lambda name: {"unit": "microvolts", **described}.get(name, "")
        self.resolve_bypred = self.resolve_byprop = lambda *_, **__: [self]
        self.nominal_srate, self.channel_count = lambda: RATE_HZ, lambda: 1
        monkeypatch.setattr(link, "pylsl", lambda: self)
        monkeypatch.setattr(link, "time", types.SimpleNamespace(monotonic=lambda: self.now_s))
        config = LslConfig(name="arm", kind="lsl", microvolts_per_count=1.0)
        self.open = amplifier_opener(config, [0], live=True)

    def __getattr__(self, name):
        return lambda *_, **__: self

    def pull_chunk(self, timeout_s, most, **_):
        due_s = self.chunks[-1][0] if self.chunks else np.inf
        self.now_s, n, stamp_s = min(max(due_s, self.now_s), self.now_s + timeout_s), 0, 0.0
        while self.chunks and self.chunks[-1][0] <= self.now_s:
            _, size, stamp_s = self.chunks.pop()
            n += size
        return np.full((n, 1), 1000.0), np.full(n, stamp_s)


def listen(stream):
    """The faults after the first second, and the samples that got in, with their times."""
    ring = SampleRing(RATE_HZ, 1, 0.0)
    intake, faults, heads = (
        Intake(stream.open, ring, [0], RATE_HZ, (), lambda: stream.now_s),
        set(),
        [],
    )
    while stream.chunks:
        intake.step()
        faults |= set(intake.faults) if stream.now_s > 1 else set()
        heads.append((stream.now_s, ring.head[0]))
    return faults, np.array(heads), intake


def chunks(size, true_hz, delays_s, stamped_when_sent):
    taken_s = size * np.arange(1, len(delays_s) + 1) / true_hz
    arrivals_s = np.maximum.accumulate(taken_s + delays_s)
    return zip(
        arrivals_s, [size] * len(taken_s), arrivals_s if stamped_when_sent else taken_s, strict=True
    )


@pytest.mark.parametrize("stamped_when_sent", [False, True])
@pytest.mark.parametrize("size", [10, 40, 60])
@pytest.mark.parametrize("trouble", ["jitter", "one delay", "slow", "fast"])
def test_a_stream_that_is_a_little_late_or_slow_is_no_fault(
    monkeypatch, trouble, size, stamped_when_sent
):
    n = 60 * RATE_HZ // size
    delays_s = {
        "jitter": np.random.default_rng(size).uniform(0, 0.035, n),
        "one delay": 0.032 * (np.arange(n) % 100 == 99),
    }.get(trouble, np.zeros(n))
    true_hz = RATE_HZ * {"slow": 0.99, "fast": 1.01}.get(trouble, 1)
    faults, heads, intake = listen(
        Stream(monkeypatch, chunks(size, true_hz, delays_s, stamped_when_sent))
    )
    assert not faults and heads[-1, 1] > 0.99 * n * size and intake.lost < 0.002 * n * size


@pytest.mark.parametrize("pace", [1.5, 3])
@pytest.mark.parametrize("stamped_when_sent", [False, True])
def test_a_backlog_is_left_out_however_it_is_stamped(monkeypatch, stamped_when_sent, pace):
    taken_s = 0.01 * np.arange(1, 601)
    delays_s = np.where(taken_s > 2, np.maximum(0.5 - (taken_s - 2) * (1 - 1 / pace), 0), 0)
    _, heads, intake = listen(Stream(monkeypatch, chunks(20, RATE_HZ, delays_s, stamped_when_sent)))
    old_until_s = (taken_s + delays_s)[delays_s > 0.06].max()
    assert np.ptp(heads[(heads[:, 0] > 2.01) & (heads[:, 0] <= old_until_s), 1]) == 0
    assert not intake.faults


@pytest.mark.parametrize(
    ("factor", "counts"), [("", 1000), ("0.1", 100), ("0,5", 500), ("x", None)]
)
def test_a_channels_scaling_factor_is_applied(monkeypatch, factor, counts):
    stream = Stream(monkeypatch, chunks(20, RATE_HZ, np.zeros(30), False), scaling_factor=factor)
    if counts is None:
        with pytest.raises(MismatchError, match="scaling_factor"):
            stream.open()
    else:
        opened = stream.open()
        assert set(np.vstack([opened.read(0.02) for _ in range(30)])[:, 0]) == {counts}
