import struct

import numpy as np

from edge.api import read_recording


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, name, kind, rate_hz, channels, values, stamps_s):
    described = "".join(
        f"<channel><label>{n}</label><unit>{u}</unit></channel>" for n, u in channels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(channels)}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>float32</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    rows = (
        struct.pack(f"<Bd{len(row)}f", 8, t, *row) for t, row in zip(stamps_s, values, strict=True)
    )
    own = struct.pack("<I", number)
    return chunk(2, own + header.encode()) + chunk(
        3, own + struct.pack("<BI", 4, len(values)) + b"".join(rows)
    )


def test_the_emg_stream_is_read_with_its_units_and_its_losses(tmp_path):
    values = np.random.default_rng(0).normal(size=(6000, 2)).astype(np.float32)
    stamps_s = 100 + np.arange(6000) / 2000
    stamps_s[1000:1040] += 0.03  # a late chunk, which is no loss
    kept = np.r_[:3000, 3100:3400, 3600:6000]
    emg = stream(
        1, "arm", "EMG", 2000, [("a", "millivolts"), ("b", "-6")], values[kept], stamps_s[kept]
    )
    eeg = stream(2, "cap", "EEG", 2000, [("c", "microvolts")], values[:, :1], stamps_s)
    (tmp_path / "x.xdf").write_bytes(
        b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + eeg + emg
    )
    recording = read_recording(tmp_path / "x.xdf")
    assert (recording.channel_names, recording.rate_hz, recording.physical) == (
        ("arm a", "arm b"),
        2000,
        True,
    )
    np.testing.assert_allclose(recording.samples[kept], values[kept] * [1000, 1], rtol=1e-6)
    assert np.isnan(recording.samples[:, 0]).sum() == 300


def test_a_channels_scaling_factor_is_applied(tmp_path):
    unit = "microvolts</unit><scaling_factor>0.1</scaling_factor><unit>"
    values = np.random.default_rng(0).normal(0, 1000, size=(2000, 1))
    emg = stream(1, "arm", "EMG", 2000, [("a", unit)], values, np.arange(2000) / 2000)
    (tmp_path / "x.xdf").write_bytes(b"XDF:" + chunk(1, b"<info/>") + emg)
    np.testing.assert_allclose(read_recording(tmp_path / "x.xdf").samples, values / 10, rtol=1e-5)
