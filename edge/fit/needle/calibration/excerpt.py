"""The pieces of a long recording that calibration works on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge.decode.rhythm import PAUSE_S
from edge.fit.needle.calibration.band import Band
from edge.fit.needle.calibration.trains import Signal, Train, decode, residual_of
from edge.fit.parallel import on_all_cores
from kernels.beam.layout import FINE_RATE_HZ

PIECE = 2 * FINE_RATE_HZ  # a unit fires often enough in it to show its rhythm
JOINT_GAP = round(PAUSE_S * FINE_RATE_HZ)  # of silence, so that no interval spans two pieces
WHOLE_PIECES = 20  # a recording up to this long is taken whole
AT_A_TIME = 10  # pieces
# The search holds a few copies of its excerpt. This bounds that of a long array: 28 s of 64 contacts.
MOST_VALUES = 18_000_000
CHECKED_VALUES = 4_000_000  # that are decoded at a time, to find what is ill explained
MARKS_WANTED = 100  # of each known unit; more no longer improve its template
BEYOND_NOISE = 4.0  # σ
WORSE = 1.25  # times the most that a piece already taken leaves unexplained


@dataclass(frozen=True)
class Excerpt:
    """Pieces by number, in the order in which they were taken, of a signal `length` samples long."""

    pieces: tuple[int, ...]
    length: int

    @property
    def others(self) -> list[int]:
        return [k for k in range(-(-self.length // PIECE)) if k not in self.pieces]

    def plus(self, pieces: Sequence[int]) -> "Excerpt":
        """Marks keep their meaning, since the new pieces come last."""
        return replace(self, pieces=(*self.pieces, *sorted(pieces)))

    def rows(self) -> NDArray[np.int64]:
        """For each of its samples, the one in the whole signal, or -1 in a joint."""
        parts = []
        for before, piece in zip((self.pieces[0] - 1, *self.pieces), self.pieces, strict=False):
            parts.append(np.full(JOINT_GAP * (piece != before + 1), -1))
            parts.append(np.arange(piece * PIECE, min((piece + 1) * PIECE, self.length)))
        return np.concatenate(parts)

    def of(self, band: Band) -> Signal:
        rows = self.rows()
        signal = np.zeros((len(rows), len(band.contacts)), np.float32)

        def fill(at: int) -> None:
            piece = band.part(int(rows[at]), int(rows[at]) + PIECE)
            signal[at : at + len(piece)] = piece

        on_all_cores(fill, np.flatnonzero(rows % PIECE == 0).tolist())
        return signal

    def room(self, n_contacts: int) -> int:
        """How many more pieces it may take at a time."""
        return min(MOST_VALUES // (PIECE * n_contacts) - len(self.pieces), AT_A_TIME)

    def marks(self, whole_marks: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.flatnonzero(np.isin(self.rows(), whole_marks[whole_marks >= 0]))


def first_excerpt(filtered: Band, known: Mapping[int, NDArray[np.int64]]) -> Excerpt:
    """The stretch with the most known discharges or steady activity, and enough of each known unit."""
    n = -(-len(filtered) // PIECE)
    if n <= WHOLE_PIECES:
        return Excerpt(tuple(range(n)), len(filtered))
    counts = [np.histogram(marks, PIECE * np.arange(n + 1))[0] for marks in known.values()]
    sizes = [np.abs(filtered.part(k * PIECE, (k + 1) * PIECE)).mean() for k in range(n)]
    activity = np.sum(counts, axis=0) if counts else np.log(np.maximum(sizes, 1e-20))
    start = int(np.convolve(activity, np.ones(AT_A_TIME), "valid").argmax())
    excerpt = Excerpt(tuple(range(start, start + AT_A_TIME)), len(filtered))
    for own in counts:
        for piece in np.argsort(-own)[: np.count_nonzero(own)][:AT_A_TIME].tolist():
            if piece not in excerpt.pieces and own[list(excerpt.pieces)].sum() < MARKS_WANTED:
                excerpt = excerpt.plus([piece])
    return excerpt


def ill_explained(excerpt: Excerpt, band: Band, trains: Sequence[Train]) -> list[int]:
    """The other pieces that these units explain clearly worse than the excerpt, the worst first."""
    if not excerpt.others:
        return []
    costs, size = [], PIECE * min(max(CHECKED_VALUES // (PIECE * len(band.contacts)), 1), AT_A_TIME)
    for start in range(0, len(band), size):
        part, copies = band.part(start, start + size), [replace(t) for t in trains]
        decode(part, copies)
        beyond = np.log1p(np.maximum(np.abs(residual_of(part, copies)) - BEYOND_NOISE, 0))
        costs += [float(beyond[k : k + PIECE].sum()) for k in range(0, len(part), PIECE)]
    limit = WORSE * max(costs[piece] for piece in excerpt.pieces)
    return sorted((k for k in excerpt.others if costs[k] > limit), key=lambda k: -costs[k])
