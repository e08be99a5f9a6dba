"""Objects picked up and put down while faults strike."""

from pathlib import Path

from benchmarks.common import SEED, Blocks, table
from edge.bench.campaign.run import campaign

N_EPISODES = 1000
COUNTS = ("episodes", "stops", "dropped", "crushed", "moved_at_rest", "late_stops", "unfinished")


def measure(data: Path) -> Blocks:
    keys = (*COUNTS, "worst_stop_ms", "median_opening_ms")
    rows = [
        [row["mode"], *(row[key] for key in keys)]
        for row in campaign(N_EPISODES, SEED, lambda _: None)
    ]
    headings = [
        key.replace("_", " ").capitalize().replace(" ms", " (ms)") for key in ("mode", *keys)
    ]
    yield "campaign", table(headings, rows)
