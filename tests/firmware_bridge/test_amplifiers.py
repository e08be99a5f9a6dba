from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from firmware_bridge.emulation import Playback
from firmware_bridge.errors import LinkError
from firmware_bridge.quattrocento import codec as quattrocento
from firmware_bridge.quattrocento.emulator import HOST, QuattrocentoEmulator
from firmware_bridge.quattrocento.link import Quattrocento
from firmware_bridge.spikerbox import codec as spikerbox
from firmware_bridge.spikerbox.emulator import SpikerBoxEmulator
from firmware_bridge.spikerbox.link import SpikerBox

CUTS = st.lists(st.integers(0, 3000), max_size=30)


def feed(decoder, data, cuts):
    edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    return np.concatenate([decoder.feed(data[a:b]) for a, b in pairwise(edges)])


@pytest.mark.parametrize("cuts", [[], range(40)])
@pytest.mark.parametrize(
    ("bits", "text", "expected"),
    [
        (10, "84 00 80 00 87 7F", [[0], [-512], [511]]),
        (10, "84 03 02 2C", [[3, -212]]),
        (14, "C0 00 3F 1C", [[0, -100]]),
        (14, "FF 7F 00 00", [[8191, -8192]]),
        (10, "84 03 02 84 00 04 00", [[0, 0]]),
        (10, "84 FF FF 01 01 80 FF 45 56 4E 54 3A 32 3B FF FF 01 01 81 FF 03", [[3]]),
        (14, "FF FF FF 01 01 80 FF 3B FF FF 01 01 81 FF 01", [[8065]]),
        (10, "03 C0 00 84 01", [[1]]),
    ],
)
def test_spikerbox_worked_examples(bits, text, expected, cuts):
    decoder = spikerbox.StreamDecoder(len(expected[0]), bits)
    assert feed(decoder, bytes.fromhex(text), cuts).tolist() == expected


@given(arrays(np.int16, (30, 3), elements=st.integers(-8192, 8191)), st.integers(0, 180), CUTS)
def test_spikerbox_samples_survive_a_message_anywhere_and_any_cuts(counts, at, cuts):
    data, decoder = spikerbox.encode(counts, 14), spikerbox.StreamDecoder(3, 14)
    data = data[:at] + spikerbox.encode_message("EVNT:2;JOY:\xf0\xf1;") + data[at:]
    assert np.array_equal(feed(decoder, data, cuts), counts)
    assert decoder.damaged == 0 and decoder.messages[0] == ("EVNT", "2")


@given(st.lists(st.binary(max_size=300) | st.just(spikerbox.START), max_size=8), CUTS)
def test_spikerbox_garbage_is_bounded_and_followed_by_recovery(pieces, cuts):
    counts, decoder = np.arange(800, dtype=np.int16).reshape(-1, 2), spikerbox.StreamDecoder(2, 14)
    found = feed(decoder, b"".join(pieces) + spikerbox.encode(counts, 14), cuts)
    assert np.array_equal(found[-100:], counts[-100:])
    assert len(decoder._held) + len(decoder._partial) < 8


def test_quattrocento_commands():
    assert quattrocento.crc8(b"123456789") == 0xA1
    inputs = "00002C" * 12
    assert quattrocento.command(10240, 120, stream=True).hex().upper() == f"D90000{inputs}C2"
    assert quattrocento.command(10240, 120, stream=False).hex().upper() == f"800000{inputs}FE"
    assert quattrocento.command(2048, 408, stream=True)[:6].hex() == "cf0000000014"
    assert [quattrocento.width_for(n) for n in (1, 96, 97, 384)] == [120, 120, 216, 408]


@given(st.integers(0, 65535), st.integers(0, 500), CUTS)
def test_quattrocento_counts_loss_across_the_counters_wrap(first, lost, cuts):
    counts, decoder = (
        np.arange(-9, 9, dtype=np.int16).reshape(6, 3),
        quattrocento.StreamDecoder(120),
    )
    data = quattrocento.encode(counts, 120, first) + quattrocento.encode(
        counts, 120, first + 6 + lost
    )
    assert np.array_equal(feed(decoder, data, cuts)[:, :3], np.vstack([counts, counts]))
    assert decoder.lost == lost


def ramp(first, n):
    return ((first + np.arange(n)) % 5000).astype(np.int16)[:, None]


def read(link, n):
    parts = [link.read(0.1)]
    while sum(map(len, parts)) < n:
        parts.append(link.read(0.1))
    return np.concatenate(parts)[:, 0]


def test_a_spikerbox_streams_through_its_port(tmp_path):
    with SpikerBoxEmulator(tmp_path / "amp", Playback(ramp, 2000)) as emulator:
        with closing(SpikerBox(str(emulator.path), baud=222222, n_channels=1, bits=14)) as link:
            assert set(np.diff(read(link, 500)) % 5000) == {1}


def test_a_quattrocento_streams_reports_loss_and_notices_misalignment():
    with QuattrocentoEmulator(Playback(ramp, 1)) as emulator:
        with closing(Quattrocento(HOST, emulator.port, rate_hz=2048, n_channels=64)) as link:
            assert set(np.diff(read(link, 300)) % 5000) == {1} and link.damaged == 0
            emulator.lose = 37
            read(link, 2000)
            assert link.damaged == 37
            emulator.slip_bytes = 3
            with pytest.raises(LinkError, match="counter"):
                read(link, 20000)
