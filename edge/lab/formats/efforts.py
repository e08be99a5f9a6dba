"""The table of efforts: `time`, and a column for each function."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.base.atomic import writing
from edge.effort.reader import ROWS_HZ


def write_efforts(path: Path, names: Sequence[str], rows: NDArray[np.float64]) -> None:
    """Row k holds the efforts once (k + 1) / ROWS_HZ seconds have been heard. Time 0 is rest."""
    values = np.vstack([np.zeros(len(names)), rows])
    table = np.column_stack([np.arange(len(values)) / ROWS_HZ, values])
    with writing(path) as file:
        formats, header = ["%.2f", *["%.4f"] * len(names)], "\t".join(["time", *names])
        np.savetxt(file, table, formats, "\t", header=header, comments="", encoding="utf-8")
