"""All the work around a filter's launch: samples into its ports, and discharges out of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from kernels import contacts as watch
from kernels.beam.layout import (
    BLOCK_TICKS,
    DISCHARGE_RING,
    FINE_RATE_HZ,
    FINE_TICK,
    GROUP,
    JOINT,
    LIMIT,
    RATE_HZ,
    VETOED,
    Record,
    record,
)
from kernels.frontend import RUN, STATE, Biquad, FrontEnd, push_sample, stage
from kernels.jit import bind, entry, shared
from kernels.maths import ONE, ZERO

NOT_FINITE = -1
CORRUPT = -1  # for a count of discharges, when a port holds what no sound filter writes
CHANGED = 1 << 16  # added to a count of ticks, when some contact's trouble has changed
_EXPONENT = 0x7F800000
_FINE = (BLOCK_TICKS + 1) * FINE_TICK

_CONTACT = record(
    ("front_end", STATE),
    ("health", watch.HEALTH),
    ("per_sigma", np.float32),
    ("last_uv", np.float32),
    ("site", np.int32),
    ("site_stop", np.int32),  # the contact after its site's last
    ("rail_samples", np.int32),
    ("baseline_gain", np.float32),
    ("per_effort", np.float32),  # one over its site's power at the effort of the calibration
    ("waiting", np.int32),  # fine samples short of a whole tick
    ("fine", np.float32, _FINE),
)
_ROUTE = record(
    ("contact", np.int32, JOINT),  # -1 for none
    ("site", np.int64),
    ("seen", np.int64),
    ("n_sources", np.int64),
    ("lag_s", np.float64),  # of the front end
    ("reported", np.int32, GROUP.units),
    ("unit_id", np.int64, GROUP.units),
    ("delay_s", np.float64, GROUP.units),  # from the template's start to the peak
)


@dataclass(frozen=True)
class Route:
    """One of the filter's channels: the columns that it hears, and what it says of each source."""

    site: int
    columns: Sequence[int]
    unit_ids: Sequence[int | None]  # None is not reported
    delays_s: Sequence[float]
    n_sources: int  # those beyond `unit_ids` are not reported either


@shared
def _is_finite(block: Any) -> bool:
    """By the bits, since fast math assumes the answer."""
    finite = True
    for n in range(block.shape[0]):
        for k in range(block.shape[1]):
            finite &= (f32(block[n, k]).view(np.int32) & _EXPONENT) != _EXPONENT
    return finite


@shared
def _band_pass(contact: Record, taps: Any, line: Any, wide: Any, samples: Any) -> int:
    state, filled = contact.front_end, contact.waiting + 0
    for start in range(0, len(samples), RUN):
        gain = contact.baseline_gain if state.started else ONE
        stage(state, taps, line, samples[start : start + RUN], contact.per_sigma)
        for at in range(state.staged):
            if contact.rail_samples > 0:
                sample = line[taps.shape[1] + at]
                watch.watch_rail(contact.health, sample, filled, contact.rail_samples, gain)
            filled = push_sample(state, taps, line, at, wide, contact.fine, filled)
            gain, contact.last_uv = contact.baseline_gain, samples[start + at]
    return filled


@shared
def _screen(contacts: Any, first: int, stop: int, n_ticks: int, power: Any) -> bool:
    """Silence the ticks of one site's unsound contacts, and measure the power of the others."""
    changed, total, n = False, ZERO, ZERO
    for tick in range(n_ticks):
        span = range(tick * FINE_TICK, (tick + 1) * FINE_TICK)
        for k in range(first, stop):
            fine, squares = contacts[k].fine, ZERO
            for at in span:
                fine[at] = min(max(fine[at], f32(-LIMIT)), f32(LIMIT))
                squares += fine[at] * fine[at]
            contacts[k].health.power = squares / f32(FINE_TICK)
        if stop > first + 1:
            changed |= watch.judge(contacts, first, stop, tick)
        for k in range(first, stop):
            if contacts[k].health.trouble:
                contacts[k].fine[span.start : span.stop] = ZERO
            else:
                total, n = total + contacts[k].health.power, n + ONE
    power[contacts[first].site] = total / max(n, ONE) * contacts[first].per_effort
    return changed


@shared
def _fill_port(contacts: Any, route: Record, port: Record, n: int) -> None:
    width = len(port.fine) // (BLOCK_TICKS * FINE_TICK)
    for place in range(width):
        if route.contact[place] >= 0:
            fine = contacts[route.contact[place]].fine
            for at in range(n):
                port.fine[at * width + place] = fine[at]


@shared
def _keep_rest(contact: Record, n_ticks: int, rest: int) -> None:
    """Move the unfinished tick to the front."""
    contact.waiting, health = rest, contact.health
    if n_ticks:
        for at in range(rest):
            contact.fine[at] = contact.fine[n_ticks * FINE_TICK + at]
        health.railed[0], health.sums[0] = health.railed[n_ticks], health.sums[n_ticks]
        health.counts[0] = health.counts[n_ticks]
        for tick in range(1, n_ticks + 1):
            health.railed[tick], health.sums[tick], health.counts[tick] = 0, ZERO, ZERO


@entry
def _take(
    contacts: Any, routes: Any, ports: Any, taps: Any, lines: Any, wide: Any, power: Any, block: Any
) -> int:
    """Filter a block (n, contacts) in µV, and write its whole ticks into the ports, in σ."""
    if not _is_finite(block):
        return NOT_FINITE
    filled = 0
    for k in range(len(contacts)):
        filled = _band_pass(contacts[k], taps, lines[k], wide[k], block[:, k])
    n_ticks, changed = filled // FINE_TICK, False
    for k in range(len(contacts) if n_ticks else 0):
        if k == 0 or contacts[k].site != contacts[k - 1].site:
            changed |= _screen(contacts, k, contacts[k].site_stop, n_ticks, power)
    for channel in range(len(routes)):
        _fill_port(contacts, routes[channel], ports[channel], n_ticks * FINE_TICK)
    for k in range(len(contacts)):
        _keep_rest(contacts[k], n_ticks, filled % FINE_TICK)
    return n_ticks + CHANGED * changed


@entry
def _collect(routes: Any, ports: Any, times_s: Any, labels: Any, unexplained: Any) -> int:
    """List the new discharges in order of emission, and update each site's unexplained share.

    `times_s` gets rows of onsets and emissions, and `labels` of units and sites.
    """
    for k in range(len(routes)):
        if not 0 <= ports[k].count - routes[k].seen <= DISCHARGE_RING:
            return CORRUPT
    n = 0
    while True:
        soonest, channel = np.int64(0), -1
        for k in range(len(routes)):
            if routes[k].seen < ports[k].count:
                committed = ports[k].committed[routes[k].seen % DISCHARGE_RING]
                if channel < 0 or committed < soonest:
                    soonest, channel = committed, k
        if channel < 0:
            break
        route, port = routes[channel], ports[channel]
        at, route.seen = route.seen % DISCHARGE_RING, route.seen + 1
        unit = port.unit[at]
        if unit == VETOED:
            continue
        if not 0 <= unit < route.n_sources:
            return CORRUPT
        if route.reported[unit]:
            times_s[0, n] = port.onset[at] / FINE_RATE_HZ + route.delay_s[unit]
            times_s[1, n] = soonest / RATE_HZ + route.lag_s
            labels[0, n], labels[1, n] = route.unit_id[unit], route.site
            n += 1
    excess = power = ZERO
    for k in range(len(routes)):
        excess += ports[k].residual_power - ONE
        power += max(ports[k].signal_power, ONE)
        if k + 1 == len(routes) or routes[k + 1].site != routes[k].site:
            unexplained[routes[k].site] = min(max(excess / power, ZERO), ONE)
            excess = power = ZERO
    return n


class Feed:
    """`noise_uv` has each site's σ for each contact, and 0 for one that is never used.

    `take(block)` needs a C-ordered float32 array. It returns the ticks that are ready, perhaps plus
    CHANGED; or NOT_FINITE, having done nothing. After the launch, `collect()` returns how many
    columns of `times_s` and `labels` are new, or CORRUPT. `wide` has those ticks before each site's
    biquad; whoever reads it moves the unfinished tick to the front.
    """

    def __init__(
        self,
        ports: NDArray[Any],
        routes: Sequence[Route],
        design: FrontEnd,
        noise_uv: Sequence[NDArray[np.float64]],
        effort_powers: Sequence[float],
        biquads: Sequence[Biquad],
    ) -> None:
        self.most_samples = design.most_inputs((BLOCK_TICKS - 1) * FINE_TICK)
        self.power, self.unexplained = np.zeros(len(noise_uv)), np.zeros(len(noise_uv))
        self._ports = ports
        widths = [len(one) for one in noise_uv]
        self._contacts = _new_contacts(
            design, np.concatenate(noise_uv), np.repeat(widths, widths) > 1
        )
        for name, values in (("site", range(len(widths))), ("site_stop", np.cumsum(widths))):
            self._contacts[name] = np.repeat(values, widths)
        self._contacts["per_effort"] = 1 / np.repeat(effort_powers, widths)
        self._lines = np.zeros((len(self._contacts), design.line_size), np.float32)
        self._contacts["front_end"]["biquad"] = np.repeat(biquads, widths, axis=0)
        self.wide = np.zeros((len(self._contacts), _FINE), np.float32)
        self._routes = np.zeros(len(routes), _ROUTE)
        for target, route in zip(self._routes, routes, strict=True):
            _load_route(target, route, design.delay_s)
        room = (2, len(routes) * DISCHARGE_RING)
        self.times_s, self.labels = np.zeros(room), np.zeros(room, np.int64)
        state, no_samples = (
            (self._contacts, self._routes, ports),
            np.zeros((0, len(self._contacts)), np.float32),
        )
        self.take = bind(
            _take, (*state, design.taps, self._lines, self.wide, self.power), no_samples
        )
        self.collect = bind(
            _collect, (self._routes, ports, self.times_s, self.labels, self.unexplained)
        )

    @property
    def last_uv(self) -> NDArray[np.float32]:
        return self._contacts["last_uv"]

    @property
    def troubles(self) -> list[str]:
        """For each contact, why it is left out, or nothing."""
        return [watch.TROUBLES[code] for code in self._contacts["health"]["trouble"].tolist()]

    def follow(self, other: "Feed", elapsed_s: float) -> None:
        """Go on where another feed of the same contacts stands, `elapsed_s` into the signal."""
        self._contacts[:], self._lines[:], self.power[:] = (
            other._contacts,
            other._lines,
            other.power,
        )
        self.wide[:] = other.wide
        self._routes["delay_s"] += elapsed_s
        self._routes["lag_s"] += elapsed_s

    def state(self) -> dict[str, NDArray[Any]]:
        """Views of all that changes."""
        parts = {"contacts": self._contacts, "routes": self._routes, "ports": self._ports}
        return {name: part.view(np.uint8) for name, part in parts.items()} | {"lines": self._lines}


def _new_contacts(
    design: FrontEnd, noise_uv: NDArray[np.float64], watched: NDArray[np.bool_]
) -> NDArray[Any]:
    contacts, usable = np.zeros(len(noise_uv), _CONTACT), noise_uv > 0
    contacts["front_end"] = design.state
    contacts["per_sigma"][usable] = 1 / noise_uv[usable]
    contacts["health"]["trouble"][~usable] = watch.UNFITTED
    contacts["rail_samples"][watched] = round(watch.RAIL_S * design.rate_hz)  # a lone wire is not
    contacts["baseline_gain"] = 1 / (watch.BASELINE_S * design.rate_hz)
    return contacts


def _load_route(target: Record, route: Route, lag_s: float) -> None:
    n, target.site, target.lag_s = len(route.unit_ids), route.site, lag_s
    target.n_sources = route.n_sources
    target.contact[:] = [*route.columns, *[-1] * (JOINT - len(route.columns))]
    target.reported[:n] = [unit is not None for unit in route.unit_ids]
    target.unit_id[:n], target.delay_s[:n] = [unit or 0 for unit in route.unit_ids], route.delays_s
