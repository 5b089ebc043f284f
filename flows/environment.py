"""Environment variables that hold for part of a run, and leave the caller's as they were."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager


@contextmanager
def variable_set(name: str, value: str) -> Iterator[None]:
    """Sets a variable for this process, and for those that it starts, while the block lasts."""
    before = os.environ.get(name)
    os.environ[name] = value
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = before


def no_imports_from_current_folder() -> AbstractContextManager[None]:
    """For the processes spawned in the block, which would otherwise look there first for Python's own modules."""
    return variable_set("PYTHONSAFEPATH", "1")
