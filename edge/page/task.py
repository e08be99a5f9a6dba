"""Something that one client starts, and that ends when that client falls silent."""

import secrets
from typing import Any, ClassVar


class Task:
    kind: ClassVar[str]

    def __init__(self, phase: str) -> None:
        self.ticket, self.phase = secrets.token_hex(8), phase
        self.outcome = ""  # once it is over, in words

    def tick(self, elapsed_s: float) -> None:
        """On the job queue's thread, until it is over."""

    def end(self, outcome: str) -> None:
        self.phase, self.outcome = "over", outcome

    def live(self) -> dict[str, Any]:
        """What any watcher may know."""
        return {"kind": self.kind, "phase": self.phase, "outcome": self.outcome}
