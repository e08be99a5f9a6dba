"""What reviewers ask of a motor unit's train, as openhdemg defines it."""

import numpy as np
from numpy.typing import NDArray

from edge.base.pairs import Times
from edge.base.recording import Recording
from edge.decode import rhythm
from edge.fit import intervals
from edge.fit.grid.pulses import pnr_db, silhouette

EDGE_DISCHARGES = 4  # over which the rates at recruitment and at release are taken


def measures_of(
    times_s: Times, recording: Recording, pulses: NDArray[np.float32] | None = None
) -> dict[str, float | None]:
    """Those that the recording allows: thresholds need a force, and SIL and PNR a grid's `pulses`."""
    marks = np.clip(np.round(times_s * recording.rate_hz), 0, len(recording.samples) - 1).astype(
        int
    )
    rates_hz, enough = 1 / np.maximum(np.diff(times_s), 1e-6), len(times_s) >= EDGE_DISCHARGES
    found: dict[str, float | None] = {
        "discharges": len(times_s),
        "rate_hz": rhythm.rate_hz(times_s),
        "isi_cov": cov if (cov := intervals.isi_cov(times_s)) >= 0 else None,
        "recruitment_hz": rates_hz[: EDGE_DISCHARGES - 1].mean() if enough else None,
        "release_hz": rates_hz[1 - EDGE_DISCHARGES :].mean() if enough else None,
    }
    if (force := recording.others.get(recording.force_name)) is not None:
        found |= {"recruitment_force": force[marks[0]], "release_force": force[marks[-1]]}
    if pulses is not None:
        found["sil"] = silhouette(pulses, marks) if enough else None
        found["pnr_db"] = pnr_db(pulses, marks) if enough else None
    return {
        name: None if value is None or not np.isfinite(value) else round(float(value), 4)
        for name, value in found.items()
    }
