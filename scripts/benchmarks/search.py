"""A coordinate search for one published method's settings. It prints; it changes nothing."""

import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import brief, records, run
from edge.decode.needle.kind import find_method
from edge.decode.needle.published import PublishedMethod

TUNED_ON = ("R00108", "sim2", "sim3", "sim7")  # check the winner on all eight: four can mislead
# Paths, and seconds scored of each record: a whole search must take minutes.
EFFORT = {"monsifrot2014": (64, 2), "yu2019": (128, 6), "yu2022": (128, 6)}
_SHARED = {
    "clip_sigma": (4.5, 7, 10, 14),
    "smallest_snr": (5, 7),
    "clip_share": (0, 0.1, 0.2),
    "noise_factor": (3, 4.5, 6, 9),
    "window_s": (1.4, 5),
    "law_window_s": (0.7, 1.4, 5),
}
_GATED = {
    "gate_sigma": (2.5, 3.5, 5),
    "recruitment_hz": (0.1, 1, 10),
    "inactive_after_s": (0.21, 0.35),
}
GRIDS: dict[str, dict[str, tuple[float, ...]]] = {
    "monsifrot2014": _SHARED | {"prior_share": (0.003, 0.01, 0.1)},
    "yu2019": _SHARED | _GATED,
    "yu2022": _SHARED | _GATED | {"penalty": (0.1, 0.25, 1)},
}


def search(data: Path, name: str) -> None:
    n_path, scored_s = EFFORT[name]
    cases = [brief(case, scored_s) for case in records(data, True) if case.name in TUNED_ON]

    @functools.cache
    def merit(settings: Any) -> float:
        scores = [run(case, PublishedMethod(settings), n_path).score for case in cases]
        return float(np.mean([(one.sensitivity, one.predictivity) for one in scores]))

    best, before = find_method(name).settings, None
    while best != before:
        before = best
        for key, values in GRIDS[name].items():
            tried = [replace(best, **{key: value}) for value in values]
            best = max([best, *tried], key=merit)
            print(key, *(f"{getattr(one, key)}: {merit(one):.1f}" for one in tried), flush=True)
    print(best)
