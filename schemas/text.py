"""Small helpers for the sentences that people read."""

import os
import re

# Control codes, line breaks, and the marks that reverse the direction of text.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def visible(text: str) -> str:
    """The text with characters that would steer a terminal or start a line written out as escapes."""
    return _INVISIBLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 log" or "2,000 logs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(path_text: str) -> str:
    """A path as valid text: bytes that are not UTF-8 become escapes."""
    return os.fsencode(path_text).decode("utf-8", errors="backslashreplace")
