"""The files by which the page's stop button stays down through a restart."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from edge.base.faults import Fault, Faults
from edge.config.settings import Config


def stop_marks(config: Config) -> tuple[Path, Path]:
    """Beside the model, and for when that disk is read-only, in a folder that a reboot empties."""
    mark = config.shared_file("stopped")
    folders = map(os.environ.get, ("RUNTIME_DIRECTORY", "XDG_RUNTIME_DIR", "TMPDIR"))
    name = f"myoedge-{hashlib.sha256(bytes(mark)).hexdigest()[:16]}.stopped"
    return mark, Path(next(filter(None, folders), "/tmp"), name)


def stored_holds(config: Config) -> Faults:
    lasting, volatile = stop_marks(config)
    if os.path.exists(lasting):
        return {Fault.STOPPED: f"kept in {lasting}"}
    with suppress(OSError):
        if volatile.lstat().st_uid == os.geteuid():  # other users may write there too
            return {Fault.STOPPED: f"kept in {volatile}"}
    return {}
