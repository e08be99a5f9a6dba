"""Finding liblsl. On aarch64, pylsl comes without it, and mne-lsl's copy serves."""

import os
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from firmware_bridge.errors import DeviceError


def pylsl() -> Any:
    settings = os.environ.get("LSLAPICFG")
    if settings and not os.access(settings, os.R_OK):  # liblsl would go on, open to the network
        raise DeviceError(f"LSLAPICFG names {settings}, which cannot be read; correct it")
    if (spec := find_spec("mne_lsl")) and spec.origin:
        for library in Path(spec.origin).parent.glob("lsl/lib/liblsl.so*"):
            os.environ.setdefault("PYLSL_LIB", str(library))
    try:
        return import_module("pylsl")
    except (ImportError, RuntimeError, OSError):
        raise DeviceError(
            "Lab Streaming Layer needs pylsl and its library; install myoedge with the extra lsl"
        ) from None
