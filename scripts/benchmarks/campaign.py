"""Objects picked up and put down while faults strike."""

from pathlib import Path
from typing import Any

from benchmarks.common import Blocks, table
from edge.lab.bench.campaign.run import campaign

N_EPISODES = 1000
SEED = 730  # failures of the lower seeds have shaped the control
COUNTS = ("episodes", "stops", "dropped", "crushed", "moved_at_rest", "late_stops", "unfinished")
OPENINGS = ("openings", "median_opening_ms", "slow_openings", "worst_opening_ms")


def measure(data: Path) -> Blocks:
    rows = campaign(N_EPISODES, SEED, lambda _: None, parallel=False)
    yield "campaign", _columns(rows, "mode", *COUNTS, "worst_stop_ms")
    yield "openings", _columns(rows, "mode", *OPENINGS)


def _columns(rows: list[dict[str, Any]], *keys: str) -> str:
    headings = [key.replace("_", " ").capitalize().replace(" ms", " (ms)") for key in keys]
    return table(headings, [[row[key] for key in keys] for row in rows])
