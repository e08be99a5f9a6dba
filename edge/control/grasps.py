"""The lab's grasps and gestures, as fractions of each motor's range."""

import numpy as np

Pose = tuple[float, ...]  # thumb rotation, thumb flexion, index, middle, ring, little

ROTATION, THUMB, INDEX = 0, 1, 2

# Poses at given closures, from 0 (open) to 1 (closed), joined by straight lines.
GRASPS: dict[str, dict[float, Pose]] = {
    "cylindrical": {
        0.0: (1, 0.05, 0.15, 0.15, 0.15, 0.20),
        0.8: (1, 0.30, 0.80, 0.80, 0.80, 0.80),
        1.0: (1, 0.70, 0.90, 0.90, 0.90, 0.90),
    },
    "lateral": {
        0.0: (0, 0.05, 0.15, 0.15, 0.15, 0.20),
        1.0: (0, 1.00, 0.90, 0.90, 0.90, 0.90),
    },
    "pinch": {
        0.0: (1, 0.05, 0.15, 0.15, 0.15, 0.20),
        0.6: (1, 0.45, 0.45, 0.15, 0.15, 0.20),
        1.0: (1, 0.75, 0.90, 0.20, 0.20, 0.25),
    },
}

GESTURES: dict[str, Pose] = {
    "open": (0, 0, 0, 0, 0, 0),
    "rest": (0.25, 0.15, 0.17, 0.20, 0.20, 0.25),
    "close": (0.75, 0.50, 0.90, 0.90, 0.90, 0.90),
    "ok": (1, 0.35, 0.70, 0.30, 0.20, 0.15),
    "punk": (0.50, 0.20, 0.20, 0.90, 0.90, 0.20),
    "one": (0.90, 0.75, 0.10, 0.80, 0.85, 0.90),
    "two": (0.90, 0.75, 0.10, 0.20, 0.85, 0.90),
    "three": (0.90, 0.75, 0.10, 0, 0.10, 0.90),
    "four": (0.90, 0.75, 0.10, 0, 0.10, 0.15),
}

_TABLES = {
    name: (np.array(list(path)), np.array(list(path.values())).T) for name, path in GRASPS.items()
}


def pose_of(grasp: str, closure: float) -> Pose:
    closures, motors = _TABLES[grasp]
    return tuple(float(np.interp(closure, closures, motor)) for motor in motors)


def closure_of(grasp: str, motor: int, fraction: float) -> float:
    """How far along the grasp a joint is. Thumb flexion and the index rise all along each one."""
    closures, motors = _TABLES[grasp]
    return float(np.interp(fraction, motors[motor], closures))
