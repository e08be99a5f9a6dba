"""Which requests the page's server lets in, and how many. No I/O."""

import hmac
import ipaddress
import re
from collections.abc import Collection
from dataclasses import dataclass

MAX_BODY_BYTES = 8192
MAX_CLIENTS = 256  # whose allowance is remembered
# Requests a second, and a burst is two seconds' worth. One tab reads 30 times a second.
RATES_HZ = {"read": 200.0, "change": 10.0, "guess": 2.0}


class RefusedError(Exception):
    def __init__(self, status: int, why: str) -> None:
        super().__init__(why)
        self.status = status


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        return None


@dataclass
class _Allowance:
    left: float
    at_s: float


class Guard:
    """`names` are the host names to answer to. An empty `secret` matches nothing."""

    def __init__(self, secret: str, names: Collection[str], *, loopback: bool) -> None:
        self._bearer, self._loopback = secret and f"Bearer {secret}".encode(), loopback
        self._names = {"localhost", *(name.lower() for name in names)}
        self._allowances: dict[tuple[str, str, bool], _Allowance] = {}

    def check_source(self, host: str, origin: str | None) -> None:
        """Another site can point its own name at this address, or have a browser post here."""
        name = re.sub(r":\d*$", "", host.lower())
        address = _address(name)
        if name not in self._names and not (
            address and (address.is_loopback or not self._loopback)
        ):
            raise RefusedError(403, "this host name is not known; use an address, or set web_hosts")
        if origin is not None and origin.lower() not in (
            f"{s}://{host.lower()}" for s in ("http", "https")
        ):
            raise RefusedError(403, "the request comes from another site; use the page itself")

    def knows(self, authorization: str) -> bool:
        given = authorization.encode(errors="replace")
        return bool(self._bearer) and hmac.compare_digest(given, self._bearer or b"")

    def spend(self, kind: str, client: str, known: bool, now_s: float) -> None:
        """Those without the secret cannot use up the allowance of those with it."""
        rate_hz, key = RATES_HZ[kind], (kind, client, known)
        own = self._allowances.pop(key, _Allowance(2 * rate_hz, now_s))
        own.left, own.at_s = min(own.left + (now_s - own.at_s) * rate_hz, 2 * rate_hz), now_s
        self._allowances[key] = own
        if len(self._allowances) > MAX_CLIENTS:
            del self._allowances[next(iter(self._allowances))]
        if own.left < 1:
            raise RefusedError(429, "there are too many requests; wait a second")
        own.left -= 1
