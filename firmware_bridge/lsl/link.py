"""An LSL stream as an amplifier."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from firmware_bridge.amplifier import Counts
from firmware_bridge.errors import LinkError, MismatchError
from firmware_bridge.freshness import Freshness, Pace
from firmware_bridge.lsl.library import pylsl

RAIL = 32767
_FIND_S, _RIVAL_S = 1.0, 0.3
_DEAD_S = 3.0


def _xpath_literal(text: str) -> str:
    """LSL finds streams by XPath, which has no escape for a quote."""
    parts = [f"'{part}'" for part in text.split("'")]
    return parts[0] if len(parts) == 1 else "concat({})".format(""", "'", """.join(parts))


class LslLink:
    """An `Amplifier`, once `scales` has been set: the counts for each channel's own unit.

    If it is `live`, samples that were held up on the way are left out.
    """

    damaged, skipped, gaps = 0, 0, None  # it has no counter

    def __init__(self, name: str, *, live: bool = False) -> None:
        self._lsl, self._name, self._live = pylsl(), f"the LSL stream {name}", live
        query = f"name={_xpath_literal(name)}"
        found = self._lsl.resolve_bypred(query, timeout=_FIND_S)
        if not found:
            raise LinkError(
                f"{self._name} is not found; start its program, or correct amplifier.name"
            )
        if len(self._lsl.resolve_bypred(query, minimum=2, timeout=_RIVAL_S)) > 1:
            raise MismatchError("name", f"several LSL streams are named {name}", "rename one")
        self.rate_hz, n = float(found[0].nominal_srate()), found[0].channel_count()
        if not 200 <= self.rate_hz <= 100000 or found[0].channel_format() == self._lsl.cf_string:
            raise MismatchError("name", f"{self._name} is no signal of 200 to 100000 Hz")
        with self._translated():
            self._inlet = self._lsl.StreamInlet(found[0], max_buflen=2, recover=False)
            channel = self._inlet.info(_FIND_S).desc().child("channels").child("channel")
            self._inlet.open_stream(_FIND_S)
        self.units: list[str] = []  # as the stream writes them, like the next
        self.scaling_factors: list[str] = []
        for _ in range(n):
            self.units.append(channel.child_value("unit"))
            self.scaling_factors.append(channel.child_value("scaling_factor"))
            channel = channel.next_sibling("channel")
        self.scales, self._origin = np.ones(n), np.full(n, np.nan)
        self._by_stamps, self._by_count, self._n = Freshness(), Pace(), 0
        self._fresh_s = time.monotonic()

    def read(self, timeout_s: float) -> Counts:
        with self._translated():
            values, stamps_s = self._inlet.pull_chunk(
                timeout_s, round(self.rate_hz / 4), min_samples=1, as_numpy=True
            )
        now_s, n = time.monotonic(), len(stamps_s)
        if n and self._live:
            n = min(n, round(self._young_s(now_s, n, float(stamps_s[-1])) * self.rate_hz))
        if not n:
            if now_s - self._fresh_s > _DEAD_S:
                raise LinkError(f"{self._name} is silent or late; check its program")
            return np.zeros((0, len(self.scales)), np.int16)
        self._fresh_s = now_s
        return self._counts(np.asarray(values)[-n:] * self.scales)

    def discard(self) -> None:
        deadline_s = time.monotonic() + _DEAD_S
        while len(self.read(0)) and time.monotonic() < deadline_s:
            pass

    def close(self) -> None:
        self._inlet.close_stream()

    def _young_s(self, now_s: float, n: int, stamp_s: float) -> float:
        self._n += n
        young_s = self._by_stamps.young_s(now_s, stamp_s if math.isfinite(stamp_s) else now_s)
        return young_s if self._by_count.is_live(now_s, self._n / self.rate_hz) else 0.0

    def _counts(self, values: np.ndarray) -> Counts:
        """A large offset, as a DC amplifier has, is taken off. What is no number counts as railed."""
        if np.isnan(self._origin).any():
            first = np.nan_to_num(values[0], posinf=0, neginf=0)
            self._origin = np.where(np.abs(first) > RAIL / 4, first, 0)
        return (
            np.nan_to_num(values - self._origin, nan=RAIL)
            .round()
            .clip(-RAIL, RAIL)
            .astype(np.int16)
        )

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:  # pylsl's errors are all of this kind
            raise LinkError(f"{self._name} has gone ({error}); check its program") from None
