"""Many episodes, and their counts."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from edge.bench.campaign.arm import fit_arms
from edge.bench.campaign.episode import Episode
from edge.bench.campaign.judge import Verdict
from edge.control.modes import SCHEMES

EPISODES_FOR_EACH_ARM = 500
FAILURES = ("dropped", "crushed", "moved_at_rest", "late_stops", "unfinished")


def campaign(n_episodes: int, seed: int, advance: Callable[[float], None]) -> list[dict[str, Any]]:
    """A row for each mode. `failed` lists episodes, which the same seed gives again."""
    verdicts: dict[str, dict[int, Verdict]] = {mode: {} for mode in SCHEMES}
    with _quiet():
        for number in range(n_episodes):
            if number % EPISODES_FOR_EACH_ARM == 0:
                arms = fit_arms(1000 * seed + number // EPISODES_FOR_EACH_ARM)
            episode = Episode(arms, [seed, number])
            verdicts[episode.mode][number] = episode.play()
            advance((number + 1) / n_episodes)
    return [{"mode": mode, **_count(own)} for mode, own in verdicts.items() if own]


def _count(verdicts: dict[int, Verdict]) -> dict[str, Any]:
    stops_s = [taken_s for verdict in verdicts.values() for _, taken_s in verdict.stops_s]
    openings_s = [v.opening_s for v in verdicts.values() if v.opening_s is not None]
    row: dict[str, Any] = {"episodes": len(verdicts)}
    row |= {name: sum(int(getattr(v, name)) for v in verdicts.values()) for name in FAILURES}
    row |= {"stops": len(stops_s), "worst_stop_ms": _quantile_ms(stops_s, 1)}
    row |= {
        "median_opening_ms": _quantile_ms(openings_s, 0.5),
        "p95_opening_ms": _quantile_ms(openings_s, 0.95),
    }
    row["failed"] = [k for k, v in verdicts.items() if any(getattr(v, name) for name in FAILURES)]
    return row


def _quantile_ms(values_s: list[float], share: float) -> int | None:
    return round(1000 * float(np.quantile(values_s, share))) if values_s else None


@contextmanager
def _quiet() -> Iterator[None]:
    """Every staged fault is logged, and nobody wants ten thousand of them."""
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
