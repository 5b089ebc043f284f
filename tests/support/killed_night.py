"""Runs one night many times over, each in a real process that is killed at the next change to the file system.

Usage: INBOX BEFORE INTO. Leaves INTO/1, INTO/2, ... as each death left them.
"""

import itertools
import os
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from tests.support.logs import run_night


def die_at_change(step):
    changes = itertools.count(1)

    def hook(event, arguments):
        # Every file arrives by a rename, and old ones leave by a remove.
        if event in ("os.rename", "os.remove") and next(changes) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)


def main(inbox, before, into):
    with tempfile.TemporaryDirectory() as folder:  # Each fork would otherwise load and set up the pipeline again.
        run_night(inbox, shutil.copytree(before, Path(folder, "out")))
    for step in itertools.count(1):
        out = shutil.copytree(before, into / str(step))
        if not os.fork():
            die_at_change(step)
            run_night(inbox, out)
            os._exit(0)
        if not os.WIFSIGNALED(os.wait()[1]):
            return


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
