"""Units, drive and fingers, live in the terminal."""

from collections.abc import Mapping

from rich.console import Group
from rich.text import Text

from edge.decode.trust import Confidence
from edge.runtime.activity import Activity
from edge.runtime.status import Status
from firmware_bridge.hand import JOINT_NAMES

WIDTH = 48
SPAN_S = 1.0
MAX_ROWS = 14
_COLOURS = ("cyan", "magenta", "green", "yellow", "blue", "red")
_STATE_COLOURS = {"armed": "green", "waiting": "yellow", "fault": "red"}


def panel(status: Status, units: Mapping[tuple[int, int], Confidence], activity: Activity) -> Group:
    trains = activity.recent(SPAN_S)[1]
    lines = [
        Text.assemble(
            (f"{status.state:<15}", f"bold {_STATE_COLOURS[status.state]}"), status.reason
        )
    ]
    for row, ((site, number), unit) in enumerate(list(units.items())[:MAX_ROWS]):
        times_s = trains.get((site, number), [])
        marks = {int((1 + time_s / SPAN_S) * (WIDTH - 1)) for time_s in times_s}
        raster = "".join("|" if column in marks else " " for column in range(WIDTH))
        name = f"unit {number}" if len(status.revisions) == 1 else f"unit {site}.{number}"
        style = _COLOURS[row % len(_COLOURS)] if unit.trusted else "dim"
        figures = f" {len(times_s) / SPAN_S:3.0f} Hz {unit.confidence:4.0%}"
        lines.append(Text.assemble(f"{name:<15}", (raster, style), figures))
    lines += [
        _bar(name, effort, 1.5, "bold")
        for name, effort in zip(status.effort_names, status.efforts, strict=True)
    ]
    lines += [
        _bar(name, at, 1.0, "cyan") for name, at in zip(JOINT_NAMES, status.fingers, strict=True)
    ]
    if status.touching:
        lines.append(_bar("grip", status.grip, 1.0, "green"))
    lines += [Text(f"left out: {contact}", "yellow") for contact in status.left_out[:4]]
    lines += [Text(line, "yellow") for line in (status.misfit, status.notice) if line]
    latency = f", latency {status.latency_ms['p99']:.0f} ms (99%)" if status.latency_ms else ""
    lines.append(
        Text(f"{status.grasp}, {status.n_path} paths, load {status.load:.0%}{latency}", "dim")
    )
    return Group(*lines)


def plain_line(status: Status, activity: Activity) -> str:
    """For a log or a pipe, which cannot redraw."""
    n_firing = len(activity.recent(SPAN_S)[1])
    source = "by amplitude   " if status.amplitude_share == 1 else f"{n_firing:2d} units firing"
    efforts = zip(status.effort_names, status.efforts, strict=True)
    return (
        f"{activity.now_s:5.1f} s  {status.state:<7}  {source}  "
        + "".join(f"{name} {effort:4.0%}  " for name, effort in efforts)
        + "fingers "
        + " ".join(f"{at:4.0%}" for at in status.fingers)
        + f"  holding, grip {status.grip:.0%}" * bool(status.touching)
    )


def _bar(name: str, value: float, full: float, style: str) -> Text:
    filled = round(min(max(value / full, 0), 1) * WIDTH)
    return Text.assemble(
        f"{name:<15}", ("█" * filled, style), ("·" * (WIDTH - filled), "dim"), f" {value:4.0%}"
    )
