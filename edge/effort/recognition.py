"""Which movement the amplitudes' pattern shows, if any, and how strong it is."""

import math
from collections.abc import Sequence

import numpy as np

from edge.decode.function_map import Floats, FunctionMap
from edge.decode.patterns import Patterns

# Distances are squared, in the space where a pattern's own scatter is 1 in each direction.
# Rest wins a tie, since a missed start costs less than a false one: by this much, or by this share
# of the way to the nearest movement.
REST_BIAS, REST_BIAS_SHARE = 4.0, 0.15
STAYING_BIAS = 4.0  # likewise for the movement under way, so that two close ones do not alternate
FAR = 5.0  # for each direction. A movement that is further away must also stand out:
CLEAR = 1.5  # how much further the next best movement must be, as a ratio of squares
FOREIGN = (
    0.8  # nepers, of the inputs around the nearest pattern: no prompted movement strays so far
)
# Quick amplitudes over slow ones. The tail of a contraction passes through the patterns of weaker
# movements, and one of those may let go.
FADING = 0.8
TRUST_S = 0.5  # a movement that has been plain for so long goes on through as much doubt
# Nepers, of the channels around the nearest pattern. Real people's own movements, prompted or not,
# stayed under 0.3 for half of the time, and with the armband moved they stayed over 0.45.
DISPLACED, IN_PLACE = 0.36, 0.29
MOVED_S, MOVED, BACK = 2.5, 0.6, 0.3  # of activity; and the shares of it that are displaced


def joined(maps: Sequence[FunctionMap], name: str) -> Floats:
    """One of the patterns' arrays, over all sites."""
    return np.concatenate([getattr(one.patterns, name) for one in maps])


def channel_means(parts: Sequence[Patterns]) -> Floats:
    """(inputs, channels in use), which averages each channel's bands."""
    keys = [(site, k) for site, one in enumerate(parts) for k in one.channel.tolist()]
    used = sorted({key for key in keys if key[1] >= 0})
    member = np.array([[key == column for column in used] for key in keys], float)
    return np.asarray(member / member.sum(axis=0))


def _spread(values: Floats) -> float:
    """The standard deviation of normal values, which a few bad channels do not inflate as much."""
    return math.sqrt(math.pi / 2) * float(np.abs(values - values.mean()).mean())


class Recogniser:
    """A linear discriminant picks the movement, and a linear map gives each of its functions' efforts.

    `moved` says that the channels no longer share the activity as they did at the fitting.
    """

    def __init__(self, maps: Sequence[FunctionMap]) -> None:
        parts = [one.patterns for one in maps if one.patterns]
        self._simultaneous = parts[0].simultaneous
        self._rest_uv, self._floor_uv = joined(maps, "rest_uv"), joined(maps, "floor_uv")
        self._projection, self._means = joined(maps, "projection"), joined(maps, "means").T.copy()
        self._centres = self._means @ self._projection
        nearest = np.square(self._centres[1:] - self._centres[0]).sum(axis=1).min()
        self._rest_bias = min(REST_BIAS, REST_BIAS_SHARE * float(nearest))
        self._alone = joined(maps, "weights").transpose(1, 0, 2).copy()
        self._together = np.concatenate([one.weights for one in maps])
        self._usual_uv = np.concatenate([one.usual for one in maps])
        self._by_channel, self._used = channel_means(parts), joined(maps, "channel") >= 0
        self._active, movements = np.unique(parts[0].levels > 0, axis=0, return_inverse=True)
        self._movements = movements.ravel()  # of each pattern; rest is 0
        self.moved, self._displaced = False, 0.0
        self._movement, self._trust_s = 0, 0.0
        self._per_uv = np.zeros(
            self._active.shape[1]
        )  # the last efforts, over the summed amplitude

    def efforts(self, quick_uv: Floats, slow_uv: Floats, elapsed_s: float, holding: bool) -> Floats:
        """While an effort is `holding` something, a doubtful pattern only scales it by its size."""
        pattern, beyond_uv = np.log(quick_uv + self._floor_uv), quick_uv - self._rest_uv
        distances = np.square(self._centres - pattern @ self._projection).sum(axis=1)
        distances[0] -= self._rest_bias
        best, size_uv = int(distances.argmin()), max(float(beyond_uv.sum()), 1e-20)
        if best and self._movement:
            best = int(np.argmin(distances - STAYING_BIAS * (self._movements == self._movement)))
        together, clear = (beyond_uv @ self._together).clip(0), False
        if best:
            displacement, familiar = self._compare(pattern, best, together, elapsed_s)
            clear = familiar and (self._simultaneous or self._is_clear(distances, best))
            if self._movements[best] != self._movement:
                clear &= size_uv > FADING * float((slow_uv - self._rest_uv).sum())
            if holding and self._per_uv.any() and (displacement > DISPLACED or not clear):
                return self._per_uv * size_uv
        if clear:
            self._believe(int(self._movements[best]), elapsed_s)
        else:  # at rest too, where the effort fades by itself, as the force does
            self._doubt(elapsed_s)
        if self._simultaneous:
            efforts = together * bool(self._movement)
        else:
            alone = beyond_uv @ self._alone[0] + (slow_uv - quick_uv) @ self._alone[1]
            efforts = alone.clip(0) * self._active[self._movement]
        self._per_uv = efforts / size_uv * clear
        return np.asarray(efforts)

    def _compare(
        self, pattern: Floats, best: int, together: Floats, elapsed_s: float
    ) -> tuple[float, bool]:
        """How far the channels are from the nearest pattern, and whether to take it for familiar."""
        error = pattern - self._means[best]
        if self._simultaneous:  # a mixture is far from every pattern, and yet no stranger
            mixed_uv = (self._rest_uv + self._usual_uv @ together).clip(0)
            error = min(error, pattern - np.log(mixed_uv + self._floor_uv), key=_spread)
        displacement = _spread(error @ self._by_channel)
        self._displaced += ((displacement > DISPLACED) - self._displaced) * elapsed_s / MOVED_S
        self.moved = self._displaced > (BACK if self.moved else MOVED)
        # A lone function cannot be taken for another, wherever the electrodes are.
        misplaced = self.moved and displacement > IN_PLACE and len(together) > 1
        return displacement, _spread(error[self._used]) < FOREIGN and not misplaced

    def _is_clear(self, distances: Floats, best: int) -> bool:
        rival = distances[self._movements != self._movements[best]].min()
        return bool(distances[best] < max(FAR * self._centres.shape[1], rival / CLEAR))

    def _believe(self, movement: int, elapsed_s: float) -> None:
        """Only a clear pattern starts a movement. A doubtful one may only keep it going."""
        before_s = self._trust_s if movement == self._movement or self._simultaneous else 0.0
        self._movement, self._trust_s = movement, min(before_s + elapsed_s, TRUST_S)

    def _doubt(self, elapsed_s: float) -> None:
        self._trust_s -= elapsed_s
        if self._trust_s <= 0:
            self._movement, self._trust_s = 0, 0.0
