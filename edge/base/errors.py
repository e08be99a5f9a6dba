"""The one error that is the user's to fix."""


class InputError(Exception):
    """Bad input. The message is one line: the cause, a semicolon, and the remedy."""


class NotMuscleError(InputError):
    """A signal comes from a machine or a bad contact, so no other way of fitting it may be tried."""


class NotNowError(InputError):
    """A request is sound, but cannot be met just now."""
