"""The cores that this process may use, which `taskset` and systemd's CPUAffinity= restrict."""

import os


def n_cores() -> int:
    return len(os.sched_getaffinity(0))
