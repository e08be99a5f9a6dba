"""Spike2's and Intan's own files, which neo reads."""

from pathlib import Path

import numpy as np

from edge.base.extras import require_lab
from edge.base.recording import check_size
from edge.lab.formats.channels import Channel
from edge.lab.formats.pauses import place, spread


def read_smr(path: Path) -> list[Channel]:
    """Pauses between segments become gaps."""
    require_lab("neo", "reading Spike2")
    from neo.rawio import Spike2RawIO

    check_size(path, path.stat().st_size // 2, 1)
    reader = Spike2RawIO(str(path), try_signal_grouping=False)
    reader.parse_header()
    channels, described = [], reader.header["signal_channels"]
    for stream, about in enumerate(described):
        rate_hz, segments = float(about["sampling_rate"]), range(reader.segment_count(0))
        starts_s = np.array([reader.get_signal_t_start(0, k, stream) for k in segments])
        parts = [reader.get_analogsignal_chunk(0, k, stream_index=stream)[:, 0] for k in segments]
        lengths = np.array([len(part) for part in parts])
        missing = np.zeros(lengths.sum() + 1)
        pauses = np.round(np.diff(starts_s) * rate_hz) - lengths[:-1]
        np.add.at(missing, np.cumsum(lengths)[:-1], pauses.clip(0))
        values = (np.concatenate(parts) * about["gain"] + about["offset"]).astype(np.float32)
        samples, doubts = place(path, missing[:-1], rate_hz, len(described))
        name, unit = str(about["name"]), str(about["units"])
        values, start_s = spread(values, samples), float(starts_s[0])
        channels.append(Channel(name, values, rate_hz, unit, doubts=doubts, start_s=start_s))
    return channels


def read_intan(path: Path) -> list[Channel]:
    """Jumps in the count of samples, as between triggered episodes, become gaps."""
    require_lab("neo", "reading Intan files")
    from neo.rawio import IntanRawIO

    reader = IntanRawIO(str(path), ignore_integrity_checks=True)
    reader.parse_header()
    streams, described = reader.header["signal_streams"], reader.header["signal_channels"]
    abouts = [described[described["stream_id"] == stream["id"]] for stream in streams]
    check_size(path, sum(reader.get_signal_size(0, 0, k) * len(a) for k, a in enumerate(abouts)), 1)
    ticks = np.asarray(reader.get_intan_timestamps(), np.int64)
    missing = (np.diff(ticks, prepend=ticks[0] - 1) - 1).clip(0)
    samples, doubts = place(path, missing, max(described["sampling_rate"]), len(described))
    channels = []
    for k, stream in enumerate(streams):
        counts = reader.get_analogsignal_chunk(0, 0, stream_index=k)
        is_emg = str(stream["name"]).endswith("amplifier channel") and "DC" not in stream["name"]
        for about, column in zip(abouts[k], counts.T, strict=True):
            values = (column * about["gain"] + about["offset"]).astype(np.float32)
            values = spread(values, samples) if len(values) == len(samples) else values
            rate_hz, unit = float(about["sampling_rate"]), str(about["units"])
            channel = Channel(str(about["name"]), values, rate_hz, unit, doubts=doubts)
            channels.append(channel if is_emg else channel.taken_for("other", str(stream["name"])))
    return channels
