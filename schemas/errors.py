"""The failures that a user is told about in a sentence, never with a traceback."""

from schemas.text import visible


class _ToldError(Exception):
    """Each argument is one line, whatever the file names in it hold."""

    def __str__(self) -> str:
        return "\n".join(visible(str(line)) for line in self.args)


class UsageError(_ToldError):
    """Wrong usage or configuration."""


class CannotRunError(_ToldError):
    """The machine is in the way: a missing share, a full disk, another run's lock."""


class LogRefusedError(Exception):
    """A log cannot be used. The message gives the place, the cause and the fix; whoever shows it adds the file."""
