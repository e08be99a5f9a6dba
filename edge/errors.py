"""The one error that is the user's to fix."""


class InputError(Exception):
    """Bad input. The message is one line: the cause, a semicolon, and the remedy."""
