"""Many episodes, and their counts."""

import logging
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

from edge.base.cores import n_cores
from edge.control.modes import SCHEMES
from edge.lab.bench.campaign.arm import fit_arms
from edge.lab.bench.campaign.checker import OPENING_S, Verdict
from edge.lab.bench.campaign.episode import Episode
from edge.runtime.devices.openers import require_library
from firmware_bridge.hand import USUAL_HAND

EPISODES_FOR_EACH_ARM = 250
MOST_WORKERS = 4  # each takes about 0.4 GB
FAILURES = ("dropped", "crushed", "moved_at_rest", "late_stops", "unfinished")

Outcome = tuple[str, Verdict]  # with the episode's mode


def campaign(
    n_episodes: int,
    seed: int,
    advance: Callable[[float], None],
    *,
    parallel: bool = False,
    hand: str = USUAL_HAND,
) -> list[dict[str, Any]]:
    """A row for each mode. `failed` lists episodes, which the same seed gives again.

    If `parallel`, each arm is played in a process of its own, with the same outcome.
    """
    require_library(hand)
    verdicts: dict[str, dict[int, Verdict]] = {mode: {} for mode in SCHEMES}
    numbers, size = range(n_episodes), EPISODES_FOR_EACH_ARM
    arms = [(1000 * seed + k // size, numbers[k : k + size]) for k in numbers[::size]]
    n_workers = min(len(arms), n_cores(), MOST_WORKERS) if parallel else 1
    for number, (mode, verdict) in enumerate(_outcomes(seed, hand, arms, n_workers)):
        verdicts[mode][number] = verdict
        advance((number + 1) / n_episodes)
    return [{"mode": mode, **_count(own)} for mode, own in verdicts.items() if own]


def _outcomes(
    seed: int, hand: str, arms: list[tuple[int, range]], n_workers: int
) -> Iterator[Outcome]:
    if n_workers <= 1:
        for arm in arms:
            yield from _play(seed, hand, *arm)
        return
    end_quietly = (signal.SIGINT, signal.SIG_DFL)  # on Ctrl-C, which the parent reports
    with ProcessPoolExecutor(n_workers, get_context("spawn"), signal.signal, end_quietly) as pool:
        for outcomes in pool.map(partial(_play_all, seed, hand), arms):
            yield from outcomes


def _play(seed: int, hand: str, arm_seed: int, numbers: range) -> Iterator[Outcome]:
    with _quiet():
        arms = fit_arms(arm_seed)
        for number in numbers:
            episode = Episode(arms, [seed, number], hand)
            yield episode.mode, episode.play()


def _play_all(seed: int, hand: str, arm: tuple[int, range]) -> list[Outcome]:
    return list(_play(seed, hand, *arm))


def _count(verdicts: dict[int, Verdict]) -> dict[str, Any]:
    stops_s = [taken_s for verdict in verdicts.values() for _, taken_s in verdict.stops_s]
    openings_s = [v.opening_s for v in verdicts.values() if v.opening_s is not None]
    row: dict[str, Any] = {"episodes": len(verdicts)}
    row |= {name: sum(int(getattr(v, name)) for v in verdicts.values()) for name in FAILURES}
    row |= {"stops": len(stops_s), "worst_stop_ms": _quantile_ms(stops_s, 1)}
    row |= {
        "openings": len(openings_s),
        "slow_openings": sum(taken_s > OPENING_S + 1e-6 for taken_s in openings_s),
        "worst_opening_ms": _quantile_ms(openings_s, 1),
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
