"""Small helpers for the sentences that people read."""

import os
import re
from collections.abc import Sequence

# Control codes, line breaks, and the marks that reverse the direction of text.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_EXAMPLE_LENGTH = 120


def visible(text: str) -> str:
    """The text with characters that would steer a terminal or start a line written out as escapes."""
    return _INVISIBLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 log" or "2,000 logs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(path_text: str) -> str:
    """A path as valid text: bytes that are not UTF-8 become escapes."""
    return os.fsencode(path_text).decode("utf-8", errors="backslashreplace")


def percent(fraction: float) -> str:
    """The size of a fraction, in per cent and without its sign."""
    return f"{abs(100 * fraction):.1f} %"


def listed(phrases: Sequence[str], last_joint: str = "and") -> str:
    """The phrases as one: "a, b and c"."""
    return f" {last_joint} ".join(filter(None, (", ".join(phrases[:-1]), *phrases[-1:])))


def as_sentence(clause: str) -> str:
    """The clause with a capital and a full stop."""
    return f"{clause[:1].upper()}{clause[1:]}."


def shortened(text: str) -> str:
    """The text, cut to a length that suits a message."""
    return text if len(text) <= _EXAMPLE_LENGTH else text[: _EXAMPLE_LENGTH - 3] + "..."
