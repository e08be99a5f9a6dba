"""The secret that lets a client change things, and the link that carries it."""

import fcntl
import json
import logging
import os
import re
import secrets
import socket
import struct
from contextlib import suppress
from pathlib import Path

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.files import read_text

log = logging.getLogger(__name__)

_SIOCGIFADDR = 0x8915


def new_secret() -> str:
    return secrets.token_urlsafe(24)


def keep_secret(path: Path, listener: socket.socket) -> str:
    """The last one stays, so that a phone's link outlasts a restart, unless others could read it."""
    stored: tuple[str, str, int] | None = None
    with suppress(InputError, OSError):
        status = path.stat()
        if status.st_uid == os.geteuid() and not status.st_mode & 0o077:
            stored = read_access(path)
    secret, (host, port) = stored[0] if stored else new_secret(), listener.getsockname()[:2]
    if stored != (secret, host, port):
        try:
            with writing(path, private=True) as file:
                file.write(json.dumps({"secret": secret, "host": host, "port": port}).encode())
        except InputError as error:
            if not stored:
                raise
            log.warning("the secret stays, but `myoedge link` will print the old port: %s", error)
    return secret


def read_access(path: Path) -> tuple[str, str, int]:
    """The secret, and the host and port at which the page last listened."""
    try:
        stored = json.loads(read_text(path))
        if re.fullmatch(r"[\w-]{32,}", stored["secret"], re.ASCII):
            return stored["secret"], str(stored["host"]), int(stored["port"])
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{path} is damaged; restart the service, which makes a new secret")


def page_url(host: str, port: int, secret: str = "") -> str:
    """A browser sends nothing after the #, so no log on the way gets the secret from the link."""
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/" + f"#{secret}" * bool(secret)


def reachable_hosts(host: str) -> list[str]:
    """For a page that listens everywhere, the addresses of this machine, with loopback last."""
    if host not in ("0.0.0.0", "::"):
        return [host]
    if host == "::":
        return [f"{socket.gethostname()}.local", "::1"]
    found = []
    with socket.socket() as probe:
        for _, name in socket.if_nameindex():
            with suppress(OSError):
                reply = fcntl.ioctl(probe, _SIOCGIFADDR, struct.pack("256s", name.encode()))
                found.append(socket.inet_ntoa(reply[20:24]))
    return sorted(found, key=lambda address: address.startswith("127.")) or ["127.0.0.1"]
