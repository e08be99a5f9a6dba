"""Sets of contacts that cover the units of an electrode with more than one group."""

import numpy as np
from numpy.typing import NDArray

from kernels.beam.layout import JOINT

ENOUGH = 2000.0  # σ², of a waveform's energy: more no longer helps to tell it from others
MIN_HELD = 0.3  # of the energy that a unit's own best contacts hold; with less, it gets a group
_PASSES = 2  # of exchanging contacts; a third changes nothing


def choose_sets(energy: NDArray[np.float64], n_groups: int) -> list[list[int]]:
    """Sets of contacts that hold most of each unit's energy: greedily, and then by exchanges."""
    own = np.argsort(-energy, axis=1)[:, :JOINT]
    candidates = energy[:, own].sum(axis=2)  # (units, each unit's own best set)

    def worth(held: NDArray[np.float64], options: NDArray[np.float64]) -> NDArray[np.float64]:
        best = np.maximum(held[:, None], options) + 1e-3
        return np.sum(np.log(best / (best + ENOUGH)), axis=0)

    def held_by(sets: list[list[int]]) -> NDArray[np.float64]:
        return np.max(
            [np.zeros(len(energy)), *(energy[:, one].sum(axis=1) for one in sets)], axis=0
        )

    sets: list[list[int]] = []
    for _ in range(n_groups):
        sets.append(own[worth(held_by(sets), candidates).argmax()].tolist())
    for k in list(range(n_groups)) * _PASSES:
        held = held_by(sets[:k] + sets[k + 1 :])
        for place in range(JOINT):
            kept = sets[k][:place] + sets[k][place + 1 :]
            gains = worth(held, energy[:, kept].sum(axis=1, keepdims=True) + energy)
            gains[kept] = -np.inf
            sets[k][place] = int(gains.argmax())
    while (held := held_by(sets) / np.maximum(candidates.diagonal(), 1e-30)).min() < MIN_HELD:
        if own[held.argmin()].tolist() in sets:  # a unit with no energy at all
            break
        sets.append(own[held.argmin()].tolist())
    return sets
