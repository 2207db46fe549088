"""The two kinds of failure that users see. Messages name the cause and the fix."""


class StationError(Exception):
    """The work failed: exit status 1."""


class InputError(StationError):
    """A bad configuration, argument or input file: exit status 2."""
