"""The target tests of every participant, summed up by condition."""

from pathlib import Path
from typing import Any

import numpy as np

from edge.base.errors import InputError
from edge.config.label import Label
from edge.config.settings import Config, ConfigFile
from edge.page.participants import known_participants
from edge.page.results import ATTEMPTS, figure, read_rows

UNNAMED = "unnamed"  # the wearer of an installation that names no participant
_OF_REACHED = ("completion_s", "path_efficiency", "throughput")


def wearers(path: Path) -> dict[str, Config]:
    """Each participant's own configuration, by their code."""
    file = ConfigFile(path)
    codes = ("", *known_participants(file.as_written))
    return {code or UNNAMED: file.labelled(Label(code)).as_written for code in codes}


def study_rows(path: Path) -> list[dict[str, Any]]:
    """Where no condition was named, the model's kind stands for it."""
    rows = []
    for participant, config in wearers(path).items():
        groups: dict[str, list[dict[str, str]]] = {}
        for attempt in read_rows(config.own_file(ATTEMPTS)):
            if attempt.get("outcome"):
                groups.setdefault(attempt.get("condition") or attempt.get("kind", ""), []).append(
                    attempt
                )
        rows += [
            {"participant": participant, "condition": condition, **_summary(attempts)}
            for condition, attempts in sorted(groups.items())
        ]
    if not rows:
        raise InputError(
            f"no target test has been taken with {path}; take one in the page's Practise tab"
        )
    return rows


def _summary(attempts: list[dict[str, str]]) -> dict[str, Any]:
    def mean(own: list[dict[str, str]], name: str) -> float | None:
        values = [value for row in own if (value := figure(row.get(name, ""))) is not None]
        return round(float(np.mean(values)), 2) if values else None

    ended = [row for row in attempts if row["outcome"] != "abandoned"]
    reached = [row for row in ended if row["outcome"] == "reached"]
    return {
        "sessions": len({row.get("session") for row in attempts}),
        "attempts": len(ended),
        "abandoned": len(attempts) - len(ended),
        "completion_rate": round(len(reached) / len(ended), 2) if ended else None,
        **{name: mean(reached, name) for name in _OF_REACHED},
        "overshoots": mean(ended, "overshoots"),
    }
