"""The choice among the ways to hear an electrode.

No one high-pass serves every needle, and only units of one shape need the classifier. Each way is
judged by the rhythm of its trains when nothing favours a rhythm, since the beam's own prior lends
one even to noise.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode.needle.model import NeedleModel, NeedleUnit, most_units
from edge.fit.needle.calibration.band import Band
from edge.fit.needle.calibration.describe import VISIBLE_PEAK
from edge.fit.needle.calibration.excerpt import Excerpt, first_excerpt, ill_explained
from edge.fit.needle.calibration.hearing import Hearing, decoded
from edge.fit.needle.calibration.known import trains_from
from edge.fit.needle.calibration.noise import noise_levels, noise_of
from edge.fit.needle.calibration.regroup import regroup, signed
from edge.fit.needle.calibration.search import ROOM_FOR_SPLITS, search
from edge.fit.needle.calibration.sorting import whitened, whitening_of
from edge.fit.needle.calibration.trains import Signal, Train, trains_of
from kernels.beam.layout import FINE_RATE_HZ
from kernels.frontend import HIGH_PASS, HIGH_PASS_HZ, WIDE, Biquad, high_pass

LOWER_CORNERS_HZ = (1000.0, 600.0)  # a concentric needle has little left above 1500 Hz
# The other ways are slower, so they are tried only if this share of the visible units' discharges
# is in trains of less than this regularity.
DOUBTFUL_SHARE, DOUBTFUL_REGULARITY = 0.25, 0.85
BETTER, BETTER_NATS = 1.1, 5.0  # by which the classifier must win: as a factor, and beyond that
# With so little rhythm for each discharge, the evidence is mostly chance. The classifier, which hears
# more of each waveform, is then taken unless it has less than this share of it.
FAINT_NATS, NOT_WORSE = 0.25, 0.75
SEARCH_SHARE = 0.5  # of the time, for the first search, where more may follow
EXTENSIONS = 3  # of a long recording's excerpt; what is still unexplained then is no unit


class Choice:
    """`sharp_uv` is each contact's σ after HIGH_PASS_HZ, and `wide` has those in use, unfiltered."""

    def __init__(
        self, samples: Signal, recording: Recording, troubles: list[str], spikes: Spikes | None
    ) -> None:
        self._samples, self._rate_hz = samples, recording.rate_hz
        sound = np.array([not trouble for trouble in troubles])
        marked = {} if spikes is None else spikes.trains()
        known = {k: np.round(own_s * FINE_RATE_HZ).astype(np.int64) for k, own_s in marked.items()}
        self.first = first_excerpt(self._band(HIGH_PASS, sound), known)
        self._marks = None if spikes is None else {k: self.first.marks(m) for k, m in known.items()}
        sharp = self._band(HIGH_PASS, np.ones_like(sound))
        self.sharp_uv = noise_levels(self.first.of(sharp), troubles, recording.name)
        wide = self._band(WIDE, self.sharp_uv > 0)
        heard = self.first.rows() >= 0
        offsets = [np.median(column[heard]) for column in self.first.of(wide).T]
        self.wide = replace(wide, offset=np.array(offsets, np.float32))

    def _band(self, biquad: Biquad, contacts: NDArray[np.bool_]) -> Band:
        return Band.of(self._samples, self._rate_hz, biquad, contacts)

    def best(
        self, earlier: NeedleModel | None, advance: Callable[[float], None]
    ) -> tuple[Hearing, Excerpt]:
        """With the excerpt that its marks are in. An `earlier` model's high-pass is kept."""
        lone = len(self.sharp_uv) == 1
        share = SEARCH_SHARE if lone or self.first.others else 1.0
        start = (earlier.high_pass_hz, earlier.all_units) if earlier else (HIGH_PASS_HZ, ())
        hearing = self._search(*start, lambda done: advance(share * done))
        doubtful = lone and _leaves_doubt(
            hearing.unbiased(self.first.of(hearing.whole), self.first.of(self.wide))
        )
        if doubtful and not earlier:
            hearing = self._lowered(hearing, self.first.of(self.wide))
        hearing, excerpt = self._extended(hearing, lambda done: advance(share + (1 - share) * done))
        if doubtful and hearing.trains:
            hearing = _with_classifier(hearing, excerpt.of(hearing.whole), excerpt.of(self.wide))
        return hearing, excerpt

    def _search(
        self, high_pass_hz: float, units: Sequence[NeedleUnit], advance: Callable[[float], None]
    ) -> Hearing:
        """The first excerpt after that high-pass, from the known discharges or those `units` on."""
        noise_uv, usable = self.sharp_uv.copy(), self.sharp_uv > 0
        filtered = self._band(high_pass(high_pass_hz), usable)
        if high_pass_hz != HIGH_PASS_HZ:
            noise_uv[usable] = [noise_of(column) for column in self.first.of(filtered).T]
        whole = filtered.over(noise_uv[usable])
        signal, most = self.first.of(whole), most_units(len(whole.contacts))
        if self._marks is None:
            sought = [replace(train, signature=None) for train in trains_of(units, noise_uv)]
            start = [train for train in decoded(sought[:most], signal, None) if len(train.marks)]
        else:
            start = trains_from(self._marks, signal, most_units(len(usable)))
        trains, scale = search(signal, start, most, advance)
        noise_uv[usable] *= scale
        return Hearing(high_pass_hz, noise_uv, whole.over(scale), trains)

    def _lowered(self, best: Hearing, wide: Signal) -> Hearing:
        """Lower the high-pass for as long as that helps."""
        most = best.nats(self.first.of(best.whole), wide)
        for corner_hz in LOWER_CORNERS_HZ:
            try:
                other = self._search(corner_hz, (), lambda _: None)
            except InputError:  # the known discharges are lost in this band's background
                break
            if (nats := other.nats(self.first.of(other.whole), wide)) <= most:
                break
            best, most = other, nats
        return best

    def _extended(
        self, hearing: Hearing, advance: Callable[[float], None]
    ) -> tuple[Hearing, Excerpt]:
        """Extend the excerpt by what its units do not explain, and search it again."""
        excerpt, whole, trains = self.first, hearing.whole, hearing.trains
        for done in range(EXTENSIONS):
            room, most = excerpt.room(len(whole.contacts)), most_units(len(whole.contacts))
            if room <= 0 or not (pieces := ill_explained(excerpt, whole, trains)):
                break
            excerpt = excerpt.plus(pieces[:room])
            trains = search(excerpt.of(whole), trains, most, lambda _: None, rescale=False)[0]
            advance((done + 1) / (EXTENSIONS + 1))
        return replace(hearing, trains=trains), excerpt


def _leaves_doubt(unbiased: Sequence[Train]) -> bool:
    visible = [train for train in unbiased if train.peak >= VISIBLE_PEAK]
    doubtful = sum(len(t.marks) for t in visible if t.regularity < DOUBTFUL_REGULARITY)
    return doubtful >= DOUBTFUL_SHARE * sum(len(train.marks) for train in visible)


def _with_classifier(hearing: Hearing, signal: Signal, wide: Signal) -> Hearing:
    """If that is better. Known discharges stay as they were given."""
    whitening, trains = whitening_of(wide, hearing.trains), hearing.trains
    white = whitened(wide, whitening)
    if any(train.given_id is not None for train in trains):
        trains = signed(white, trains)
    else:
        trains = regroup(signal, white, trains, most_units(1) - ROOM_FOR_SPLITS)
    other = replace(hearing, trains=trains, whitening=whitening)
    before, after = hearing.nats(signal, wide), other.nats(signal, wide) if trains else -1.0
    faint = before < FAINT_NATS * sum(len(train.marks) for train in hearing.trains)
    return (
        other
        if after > (NOT_WORSE * before if faint else BETTER * before + BETTER_NATS)
        else hearing
    )
