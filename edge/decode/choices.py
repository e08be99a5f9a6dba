"""Names and limits that the command line and the configuration need, without loading Numba."""

BACKENDS = ("auto", "cpu", "cuda")
DEFAULT_PATHS = 192
METHODS = {"default": DEFAULT_PATHS, "monsifrot2014": 64, "yu2019": 384, "yu2022": 384}  # and beams
ESTIMATORS = ("lms", "nlms", "kalman")  # of templates, in the published methods
MAX_SITES = 16  # electrodes or grids decoded at once
MAX_RATE_HZ = 1_000_000
