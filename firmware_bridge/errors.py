"""Errors that say whose fault it is. Each message gives the cause and the remedy."""


class DeviceError(Exception):
    """The device, or the way to it."""


class LinkError(DeviceError):
    """The port or socket is absent, or has gone."""


class BusyError(LinkError):
    """Another program holds the port."""


class ReplyError(DeviceError):
    """The link is open, and the answer is missing or wrong."""


class ForbiddenCommand(ValueError):
    """The caller's: a command that could harm the device or its wearer."""
