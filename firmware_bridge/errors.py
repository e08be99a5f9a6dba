"""Errors that say whose fault it is. Each message gives the cause and the remedy."""


class DeviceError(Exception):
    """The device, or the way to it."""


class LinkError(DeviceError):
    """The port or socket is absent, or has gone."""


class BusyError(LinkError):
    """Another program holds the port."""


class MismatchError(LinkError):
    """The device is not as configured. `key` is the one in [amplifier] that disagrees."""

    def __init__(self, key: str, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}; {remedy or f'correct amplifier.{key}'}")
        self.key = key


class ReplyError(DeviceError):
    """The link is open, and the answer is missing or wrong."""


class ForbiddenCommand(ValueError):
    """The caller's: a command that could harm the device or its wearer."""
