"""Motor unit discharges from EMG in real time. docs/interface.md describes these names."""

from edge.api import *  # noqa: F403
from edge.api import __all__ as __all__
