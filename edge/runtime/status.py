"""What a running service says of itself, in `run --json` and on the live page."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Status:
    state: str
    reason: str
    grasp: str
    closure: float
    efforts: tuple[float, ...]
    effort_names: tuple[str, ...]  # functions, or else sites
    fingers: tuple[float, ...]  # from 0 (open) to 1
    backlog_ms: float
    latency_ms: dict[str, float] | None
    commands: int
    dropped_samples: int
    damaged_frames: int
    lost_samples: int  # on the way from the amplifier
    touching: tuple[str, ...]  # the joints that press on something
    grip: float  # from 0 (a touch) to 1 (the current limit), before the budget
    hand: str = ""  # its kind
    forces: tuple[float, ...] = ()  # on each joint, if the hand senses them
    unexplained: float = 0.0
    amplitude_share: float = 0.0  # of the control, from 0 to 1
    backend: str = "cpu"
    n_path: int = 0
    load: float = 0.0
    left_out: tuple[str, ...] = ()  # contacts, each with its reason
    misfit: str = ""  # where the model no longer fits, with the remedy
    revisions: tuple[int, ...] = ()  # of each site's model; 0 is the fitting
    notice: str = ""  # if control does not come from motor units
