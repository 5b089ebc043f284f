"""Patterns of paths within the inbox, as the configuration writes them."""

from collections.abc import Callable, Sequence

from wcmatch import glob

_GLOB_RULES = glob.GLOBSTAR | glob.IGNORECASE | glob.DOTGLOB | glob.FORCEUNIX


def path_matcher(patterns: Sequence[str]) -> Callable[[str], bool]:
    """A test of whether a path fits any of the patterns, in any letter case and with either kind of slash."""
    spelled = [pattern.replace("\\", "/").removeprefix("./") for pattern in patterns]
    return glob.compile(spelled, flags=_GLOB_RULES).match
