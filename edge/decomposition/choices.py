"""Names and limits that the command line and the configuration need, without loading Numba."""

BACKENDS = ("auto", "cpu", "cuda")
DEFAULT_PATHS = 128
MAX_SITES = 16  # electrodes or grids decoded at once
