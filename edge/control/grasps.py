"""The lab's grasps and gestures, as fractions of each motor's range."""

from bisect import bisect_right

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

FOLLOWING = 0.3  # of its range: a joint that travels less only keeps out of the way

# A gesture is reached as a grasp is: from an open hand, with the thumb swung to its place.
_PATHS = GRASPS | {
    name: {0.0: (pose[ROTATION], 0, 0, 0, 0, 0), 1.0: pose} for name, pose in GESTURES.items()
}
_CLOSURES = {name: tuple(path) for name, path in _PATHS.items()}
_JOINTS = {name: tuple(zip(*path.values(), strict=True)) for name, path in _PATHS.items()}
# The joints that each grasp closes. Their position tells how far along it they are.
CLOSING = {
    name: tuple(m for m, path in enumerate(joints) if path[-1] - path[0] > FOLLOWING)
    for name, joints in _JOINTS.items()
}
# The joint that the thumb keeps pace with: the first finger that closes, or else the thumb itself.
LEADING = {name: min(own, key=lambda m: m == THUMB, default=None) for name, own in CLOSING.items()}


def _along(x: float, xs: Pose, ys: Pose) -> float:
    """np.interp, which for one value costs several times as much."""
    k = bisect_right(xs, x)
    if k in (0, len(xs)):
        return ys[-1 if k else 0]
    return ys[k - 1] + (ys[k] - ys[k - 1]) * (x - xs[k - 1]) / (xs[k] - xs[k - 1])


def joint_of(grasp: str, motor: int, closure: float) -> float:
    return _along(closure, _CLOSURES[grasp], _JOINTS[grasp][motor])


def pose_of(grasp: str, closure: float) -> Pose:
    return tuple(_along(closure, _CLOSURES[grasp], path) for path in _JOINTS[grasp])


def closure_of(grasp: str, motor: int, fraction: float) -> float:
    """How far along the grasp a joint is."""
    return _along(fraction, _JOINTS[grasp][motor], _CLOSURES[grasp])
