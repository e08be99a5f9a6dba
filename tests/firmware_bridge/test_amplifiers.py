import socket
from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from firmware_bridge.emulation import Playback
from firmware_bridge.errors import LinkError, MismatchError
from firmware_bridge.freshness import Freshness
from firmware_bridge.quattrocento import codec as quattrocento
from firmware_bridge.quattrocento.emulator import HOST, QuattrocentoEmulator
from firmware_bridge.quattrocento.link import Quattrocento
from firmware_bridge.spikerbox import codec as spikerbox
from firmware_bridge.spikerbox.emulator import SpikerBoxEmulator
from firmware_bridge.spikerbox.link import SpikerBox
from firmware_bridge.wearable.codec import WEARABLES
from firmware_bridge.wearable.emulator import WearableEmulator
from firmware_bridge.wearable.link import WearableLink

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
    assert [quattrocento.width_for(n) for n in (1, 96, 97, 120, 384)] == [120, 120, 216, 216, 408]
    assert quattrocento.command(2048, 120, stream=True, detection="bipolar")[3:6].hex() == "000016"


@given(st.integers(0, 65535), st.integers(0, 500), CUTS)
def test_quattrocento_counts_loss_across_the_counters_wrap(first, lost, cuts):
    counts, decoder = (
        np.arange(-9, 9, dtype=np.int16).reshape(6, 3),
        quattrocento.decoder(120),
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
    return np.concatenate([part[:, 0] for part in parts])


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


def three(first, n):
    return np.tile(ramp(first, n) % 400, 3)


@pytest.mark.parametrize(
    ("kind", "bits", "n_sent", "told"),
    [
        ("MUSCLESS", 10, 1, True),
        ("", 10, 1, True),
        ("MSBPCDC", 10, None, False),
        ("", 14, None, False),
    ],
)
def test_a_box_is_started_and_only_a_shield_is_told_its_channels(
    tmp_path, kind, bits, n_sent, told
):
    emulator = SpikerBoxEmulator(tmp_path / "amp", Playback(three, 2000), bits=bits)
    emulator.kind, emulator.n_sent, emulator.halted = kind, n_sent, kind == "MSBPCDC"
    with emulator, closing(SpikerBox(str(emulator.path), baud=9600, n_channels=3, bits=0)) as link:
        assert set(np.diff(read(link, 200)) % 400) == {1} and link.box.bits == bits
        assert (b"c:3;" in emulator.commands) == told


@pytest.mark.parametrize(("n_channels", "bits", "key"), [(1, 10, "channels"), (3, 14, "bits")])
def test_the_key_that_disagrees_is_named(tmp_path, n_channels, bits, key):
    with SpikerBoxEmulator(tmp_path / "amp", Playback(three, 2000), bits=10) as emulator:
        link = SpikerBox(str(emulator.path), baud=222222, n_channels=n_channels, bits=bits)
        with closing(link), pytest.raises(MismatchError, match=f"amplifier.{key} is"):
            read(link, 200)


def test_the_other_baud_rate_is_tried(tmp_path):
    with SpikerBoxEmulator(tmp_path / "amp", Playback(three, 2000)) as emulator:
        link = SpikerBox(str(emulator.path), baud=222222, n_channels=0, bits=0)
        line, rng = link._port._serial, np.random.default_rng(0)
        emulator.mangle = lambda data: data if line.baudrate == 500000 else rng.bytes(len(data))
        with closing(link):
            assert set(np.diff(read(link, 200)) % 400) == {1} and link.box.n_channels == 3


def test_wearable_commands_and_frames():
    plus, muovi = WEARABLES["sessantaquattro+"], WEARABLES["muovi"]
    asked = [
        (plus, 64, True),
        (plus, 64, False),
        (plus, 32, True),
        (muovi, 32, True),
        (muovi, 32, False),
    ]
    commands = [model.command(2000, size, stream=go).hex() for model, size, go in asked]
    assert commands == ["5841", "5840", "5041", "09", "08"]
    one = np.array([[1000, -1000]], np.int16)
    frames = [model.encode(one, model.sizes[-1], 258) for model in WEARABLES.values()]
    assert [len(frame) // 2 for frame in frames] == [68, 72, 38, 70]
    assert {(frame[:4].hex(), frame[-2:].hex()) for frame in frames} == {("03e8fc18", "0102")}


@pytest.mark.parametrize("kind", WEARABLES)
def test_a_wearable_dials_in_reports_loss_and_notices_misalignment(kind):
    with WearableEmulator(kind, Playback(ramp, 1)) as emulator:
        address = (HOST, emulator.port)
        with closing(WearableLink(kind, address, rate_hz=2000, n_channels=20)) as link:
            assert set(np.diff(read(link, 300)) % 5000) == {1} and link.damaged == 0
            with pytest.raises(ConnectionRefusedError):  # no second peer
                socket.create_connection(address)
            emulator.lose = 37
            read(link, 600)
            assert link.damaged == 37
            emulator.slip_bytes = 3
            with pytest.raises(LinkError, match="counter"):
                read(link, 20000)


def test_only_the_named_peer_is_let_in():
    with WearableEmulator("muovi", Playback(ramp, 1)) as emulator:
        link = WearableLink(
            "muovi", (HOST, emulator.port), rate_hz=2000, n_channels=32, peer="127.0.0.2"
        )
        with closing(link):
            assert not any(len(link.read(0.02)) for _ in range(20))


@pytest.mark.parametrize("pace", [1.1, 2, 50])
@pytest.mark.parametrize("stall_at_s", [0, 1])
def test_no_sample_that_a_stall_held_back_counts_as_live(pace, stall_at_s):
    freshness, sent_s, ages_s = Freshness(), 0.0, []
    for now_s in np.arange(0.005, 9, 0.005):
        if not stall_at_s <= now_s < stall_at_s + 0.5:
            new_s = min(now_s - sent_s, 0.005 * pace)
            sent_s += new_s
            if young_s := freshness.young_s(now_s + 1000, sent_s):
                ages_s.append((now_s, now_s - sent_s + min(young_s, new_s)))
    assert ages_s[-1][0] > 8.9
    if stall_at_s or pace > 1.1:  # with no floor yet, so slow a backlog shows as a wrong rate
        assert max(age_s for _, age_s in ages_s) < 0.085
