"""XDF, as LabRecorder writes the streams of Lab Streaming Layer."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.base.extras import require_lab
from edge.base.recording import check_size, microvolts_per, scaling_factor
from edge.lab.formats.channels import Channel
from edge.lab.formats.pauses import place, spread

SMALLEST_GAP_S = 0.02  # stamps jitter by less
_LASTING_S = 0.5  # a late chunk catches up within this, and a loss never does


def read_xdf(path: Path) -> list[Channel]:
    """Every regular, numeric stream. Beside one of the type EMG, the others are left aside."""
    require_lab("pyxdf", "reading XDF")
    import pyxdf

    check_size(path, path.stat().st_size // 4, 1)
    streams = [
        stream
        for stream in pyxdf.load_xdf(str(path), dejitter_timestamps=False)[0]
        if float(_first(stream["info"], "nominal_srate") or 0) > 0
        and _first(stream["info"], "channel_format") != "string"
        and len(stream["time_stamps"])
    ]
    kinds = [str(_first(stream["info"], "type")).upper() for stream in streams]
    channels = []
    for stream, kind in zip(streams, kinds, strict=True):
        info = stream["info"]
        rate_hz = float(_first(info, "nominal_srate"))
        values = stream["time_series"]
        samples, doubts = place(
            path, _lost(stream["time_stamps"], rate_hz), rate_hz, values.shape[1]
        )
        values = spread(values, samples)
        described = (_first(_first(info, "desc"), "channels") or {}).get("channel", [])
        described = described if len(described) == values.shape[1] else [None] * values.shape[1]
        own = [str(_first(about, "type")).upper() for about in described]
        for k, about in enumerate(described):
            name, unit = _first(about, "label") or f"channel {k}", _first(about, "unit") or ""
            size_uv = microvolts_per(unit, powers=True)
            if not (factor := scaling_factor(_first(about, "scaling_factor") or "")):
                size_uv, unit, factor = None, "", 1.0  # its scale is unknown, as without a unit
            other = own[k] != "EMG" if "EMG" in own else kind != "EMG" and "EMG" in kinds
            channels.append(
                Channel(
                    f"{_first(info, 'name')} {name}" if len(streams) > 1 else name,
                    values[:, k],
                    rate_hz,
                    "uV" if size_uv else unit,
                    (size_uv or 1.0) * factor,
                    role="other" * other,
                    why="its type is not EMG" * other,
                    doubts=doubts,
                )
            )
    return channels


def _first(node: Any, name: str) -> Any:
    """pyxdf gives each XML element as a list, and an empty one as None."""
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None


def _lost(stamps_s: NDArray[np.float64], rate_hz: float) -> NDArray[np.int64]:
    """Samples missing before each one. A step in the stamps that lasts is lost signal."""
    lags_s = stamps_s - np.arange(len(stamps_s)) / rate_hz
    span = max(round(_LASTING_S * rate_hz), 1)
    missing = np.zeros(len(stamps_s), np.int64)
    for k in np.flatnonzero(np.diff(lags_s) > SMALLEST_GAP_S) + 1:
        before = slice(max(k - span, 0), k)
        known_s = np.cumsum(missing[before][::-1])[::-1] / rate_hz - missing[before] / rate_hz
        step_s = lags_s[k : k + span].min() - (lags_s[before] + known_s).min()
        missing[k] = round(step_s * rate_hz) * (step_s > SMALLEST_GAP_S)
    return missing
