"""The waveforms in flight on a path: 16-bit cursors in one word, and for a group in two."""

import numpy as np

from kernels.beam.layout import CURSOR_BITS, CURSOR_MASK, WORD_LAYERS, Record
from kernels.jit import shared
from kernels.maths import Index

_TOP_BITS = CURSOR_BITS * (WORD_LAYERS - 1)


@shared
def is_deep(beam: Record) -> bool:
    """Whether there is a second word. The record's type settles it, so it costs no branch."""
    return len(beam.earlier) > 1


@shared
def earlier_of(beam: Record, path: Index) -> Index:
    return beam.earlier[path] if is_deep(beam) else np.int64(0)


@shared
def most_layers(beam: Record) -> int:
    return WORD_LAYERS * (2 if is_deep(beam) else 1)


@shared
def cursor_at(earlier: Index, active: Index, layer: int) -> Index:
    """Layer 0 is the newest."""
    word = active if layer < WORD_LAYERS else earlier
    return (word >> (CURSOR_BITS * (layer % WORD_LAYERS))) & CURSOR_MASK


@shared
def pushed(earlier: Index, active: Index, cursor: Index) -> tuple[Index, Index]:
    """Both words with a new layer, unless `cursor` is 0."""
    shift = np.int64(CURSOR_BITS * (cursor != 0))
    spilled = (active >> _TOP_BITS) * (cursor != 0)
    return (earlier << shift) | spilled, (active << shift) | np.int64(cursor)
