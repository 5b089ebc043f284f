"""One output file that cannot be replaced, as opposed to a disk that cannot be written."""

import errno


def is_in_use(error: OSError) -> bool:
    """Whether the error concerns one file alone. Windows gives these while a reader has the file open."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def in_use_message(error: OSError) -> str:
    """The cause and the fix."""
    return (
        f"{error.filename2 or error.filename} cannot be replaced ({error.strerror}). Close the program that has it "
        "open, or check its permissions; the next run finishes the work."
    )
