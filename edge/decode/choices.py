"""Names and limits that the command line and the configuration need, without loading Numba."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edge.base.recording import Recording

BACKENDS = ("auto", "cpu", "cuda")
DEFAULT_PATHS = 192
METHODS = {"default": DEFAULT_PATHS, "monsifrot2014": 64, "yu2019": 384, "yu2022": 384}  # and beams
ESTIMATORS = ("lms", "nlms", "kalman")  # of templates, in the published methods
MAX_SITES = 16  # electrodes or grids decoded at once
MAX_RATE_HZ = 1_000_000
MAX_LAG_S = 0.008  # between two markings of one intramuscular unit

# By the name of each kind of electrode: its code's folder, and what people are told.
FOLDERS = {"intramuscular": "needle", "grid": "grid", "amplitude": "amplitude"}
LABELS = {"intramuscular": "intramuscular", "grid": "surface grid"}


def kind_for(recording: "Recording") -> str:
    """Of a recording that comes without a model. Amplitudes need prompts, so none is theirs."""
    return "grid" if recording.is_grid else "intramuscular"
