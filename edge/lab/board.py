"""Facts about the machine."""

import os
import platform
import re
from contextlib import suppress
from pathlib import Path

from edge.base.cores import n_cores

ROOT = Path("/")


def _read(relative: str, root: Path) -> str:
    with suppress(OSError):
        return (root / relative).read_text(errors="replace").strip("\0\n ")
    return ""


def board_model(root: Path = ROOT) -> str:
    processor = re.search(r"model name\s*: (.*)", _read("proc/cpuinfo", root))
    name = _read("proc/device-tree/model", root) or (
        processor[1] if processor else platform.machine()
    )
    return f"{name}, {n_cores()} cores"


def power_mode(root: Path = ROOT) -> str | None:
    """The name of a Jetson's nvpmodel mode, or None on any other machine."""
    current = re.search(r"pmode:(\d+)", _read("var/lib/nvpmodel/status", root))
    if not current:
        return None
    named = re.search(
        rf"POWER_MODEL\s+ID={int(current[1])}\s+NAME=(\S+)", _read("etc/nvpmodel.conf", root)
    )
    return named[1].rstrip(">") if named else f"mode {int(current[1])}"


def latency_timer_ms(port: str, root: Path = ROOT) -> int | None:
    """How long an FTDI chip holds short data, or None for a port without such a timer."""
    tty = Path(os.path.realpath(port)).name
    value = _read(f"sys/bus/usb-serial/devices/{tty}/latency_timer", root)
    return int(value) if value.isdecimal() else None


def memory_mb(field: str = "VmRSS") -> float:
    """This process's resident memory now, or at its peak with "VmHWM"."""
    found = re.search(rf"{field}:\s*(\d+)", _read("proc/self/status", ROOT))
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def has_gpu(root: Path = ROOT) -> bool:
    """By the device files of a desktop's driver, or a Jetson's."""
    return any((root / "dev" / name).exists() for name in ("nvidia0", "nvgpu", "nvhost-gpu"))
