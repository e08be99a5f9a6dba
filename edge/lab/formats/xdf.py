"""XDF, as LabRecorder writes the streams of Lab Streaming Layer."""

from pathlib import Path
from typing import Any

from edge.base.extras import require_lab
from edge.base.recording import check_size, microvolts_per, scaling_factor
from edge.lab.formats.channels import Channel
from edge.lab.formats.clock import apply_stamps

FEWEST_IRREGULAR = 100  # samples; a stream with no rate and fewer is taken for markers


def read_xdf(path: Path) -> list[Channel]:
    """Every numeric stream. Beside one of the type EMG, the others are left aside."""
    require_lab("pyxdf", "reading XDF")
    import pyxdf

    check_size(path, path.stat().st_size // 4, 1)
    streams = [
        stream
        for stream in pyxdf.load_xdf(str(path), dejitter_timestamps=False)[0]
        if _first(stream["info"], "channel_format") != "string"
        and len(stream["time_stamps"]) >= (1 if _nominal_hz(stream) else FEWEST_IRREGULAR)
    ]
    kinds = [str(_first(stream["info"], "type")).upper() for stream in streams]
    channels = []
    for stream, kind in zip(streams, kinds, strict=True):
        info = stream["info"]
        rate_hz, values, columns = _nominal_hz(stream), stream["time_series"], []
        described = (_first(_first(info, "desc"), "channels") or {}).get("channel", [])
        described = described if len(described) == values.shape[1] else [None] * values.shape[1]
        own = [str(_first(about, "type")).upper() for about in described]
        for k, about in enumerate(described):
            name, unit = _first(about, "label") or f"channel {k}", _first(about, "unit") or ""
            size_uv = microvolts_per(unit, powers=True)
            if not (factor := scaling_factor(_first(about, "scaling_factor") or "")):
                size_uv, unit, factor = None, "", 1.0  # its scale is unknown, as without a unit
            other = own[k] != "EMG" if "EMG" in own else kind != "EMG" and "EMG" in kinds
            columns.append(
                Channel(
                    f"{_first(info, 'name')} {name}" if len(streams) > 1 else name,
                    values[:, k],
                    rate_hz,
                    "uV" if size_uv else unit,
                    (size_uv or 1.0) * factor,
                    role="other" * other,
                    why="its type is not EMG" * other,
                )
            )
        channels += apply_stamps(path, columns, stream["time_stamps"])
    return channels


def _nominal_hz(stream: Any) -> float | None:
    return max(float(_first(stream["info"], "nominal_srate") or 0), 0) or None


def _first(node: Any, name: str) -> Any:
    """pyxdf gives each XML element as a list, and an empty one as None."""
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None
