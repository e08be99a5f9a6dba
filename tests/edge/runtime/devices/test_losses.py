"""Samples that an amplifier loses on the way."""

import numpy as np
import pytest

from edge.base.faults import Fault
from edge.config.amplifiers.quattrocento import QuattrocentoConfig
from edge.config.amplifiers.spikerbox import SpikerBoxConfig
from edge.lab.capture import capture
from edge.runtime.devices.link_monitor import LinkMonitor
from edge.runtime.devices.openers import amplifier_opener
from firmware_bridge.counted import CountedFrames
from firmware_bridge.emulation import Playback
from firmware_bridge.quattrocento.emulator import HOST, QuattrocentoEmulator
from firmware_bridge.spikerbox.emulator import SpikerBoxEmulator


def ramp(first, n):
    return ((first + np.arange(n)) % 8000).astype(np.int16)[:, None]


@pytest.mark.parametrize(("share", "lossy"), [(0.7, True), (0.4, True), (0.2, False)])
def test_losses_by_the_counter_are_a_fault_like_any_others(share, lossy):
    monitor, n, skipped, verdicts = LinkMonitor(2000), 0, 0, []
    for read in range(500):
        lost = round(20 * share) * (100 <= read < 300)
        n, skipped = n + 20 - lost, skipped + lost
        monitor.note(read / 100, n, 0, skipped)
        verdicts.append(set(monitor.faults))
    assert all(now == ({Fault.LOSSY} if lossy else set()) for now in verdicts[185:300])
    assert not any(verdicts[:100] + verdicts[400:])


def test_frames_that_were_withheld_as_doubtful_are_counted_exactly():
    decoder = CountedFrames(1, "<u2", 0)
    for counters in ([65530, 65531], [65534, 3, 9], [10, 11, 20, 21]):
        decoder.feed(np.array(counters, "<u2").tobytes())
    assert decoder.gaps == [(0, 14), (2, 8)] and decoder.lost == 22


def test_a_recording_keeps_its_clock_across_counted_losses():
    with QuattrocentoEmulator(Playback(ramp, 1)) as emulator:
        config = QuattrocentoConfig(
            HOST, 2048, "quattrocento", emulator.port, microvolts_per_count=1
        )
        due_s = [0.6, 0.2]

        def lose(done_s):
            if due_s and done_s > due_s[-1]:
                emulator.lose = due_s.pop() and 300
            return True

        taken = capture(config, [0], 1.5, lose)
    samples = taken.recording.samples[:, 0]
    assert (len(samples), taken.lost) == (3072, 600)
    assert len(set(((samples - np.arange(3072)) % 8000)[~np.isnan(samples)])) == 1


def test_and_across_losses_that_only_the_clock_shows(tmp_path):
    with SpikerBoxEmulator(tmp_path / "amp", Playback(ramp, 2000)) as emulator:
        config, left = SpikerBoxConfig(str(emulator.path), 2000, 14, 1, channels=1), [0]

        def cut(data):
            n = min(left[0], len(data))
            left[0] -= n
            return data[n:]

        def lose(done_s):
            if done_s > 0.8 and emulator.mangle is not cut:
                left[0], emulator.mangle = 2 * 400, cut
            return True

        samples = capture(config, [0], 2, lose).recording.samples[:, 0]
    assert (samples[-1] - samples[0]) % 8000 == pytest.approx(len(samples), abs=100)


@pytest.mark.parametrize(("kind", "true_hz"), [("MUSCLESS", 10050), ("HHIBOX", 10000)])
def test_a_shield_has_a_rate_of_its_own(tmp_path, kind, true_hz):
    emulator = SpikerBoxEmulator(
        tmp_path / "amp", Playback(lambda *at: ramp(*at) % 400, true_hz), bits=10
    )
    emulator.kind = kind
    with emulator:
        assert (
            amplifier_opener(SpikerBoxConfig(str(emulator.path)), [0]).probed().rate_hz == true_hz
        )
