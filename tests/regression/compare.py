"""`make compare`: runs folders of logs through a commit and through the working tree, and lists what changed.

The exit code is 1 when anything did.
"""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.regression.changes import changes
from tests.regression.results import read_results
from tests.support.logs import ROOT, SAMPLE_DATA
from tests.support.real_logs import CONFIG_BY_FOLDER

# Each commit is run through its own `run_night`, which every release has had, and which spares Prefect's start.
_RUN_NIGHTS = """
import sys
from pathlib import Path
from tests.support.logs import run_night

for number, inbox in enumerate(sys.argv[2:]):
    out = Path(sys.argv[1], str(number))
    try:
        messages = run_night(Path(inbox), out).failures
    except Exception as error:
        messages = [f"{type(error).__name__}: {error}"]
    out.mkdir(parents=True, exist_ok=True)
    (out / "failures.txt").write_text(" ".join(messages), encoding="utf-8")
"""


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ref", help="the commit to compare with")
    parser.add_argument("inboxes", nargs="*", type=Path, help="by default the sample data and DYNOGAS_REAL_LOGS")
    parser.add_argument("--every-row", action="store_true", help="list each changed value of rows and points")
    options = parser.parse_args(arguments)
    if missing := [str(inbox) for inbox in options.inboxes if not inbox.is_dir()]:
        parser.error(f"not a folder: {', '.join(missing)}")

    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        inboxes = [inbox.resolve() for inbox in options.inboxes] or [SAMPLE_DATA, *_real_inboxes(scratch / "real")]
        _export(options.ref, scratch / "tree")
        for tree, out in ((scratch / "tree", scratch / "before"), (ROOT, scratch / "after")):
            subprocess.run([sys.executable, "-c", _RUN_NIGHTS, out, *inboxes], cwd=tree, check=True)
        lines = []
        for number, inbox in enumerate(inboxes):
            before, after = (scratch / side / str(number) for side in ("before", "after"))
            lines += [f"{inbox.name}/{line}" for line in _night_changes(before, after, options.every_row)]
    names = ", ".join(inbox.name for inbox in inboxes)
    print(*lines, f"Changes since {options.ref}: {len(lines)}. Compared: {names}.", sep="\n")
    return 1 if lines else 0


def _real_inboxes(target):
    """A copy of each folder of real logs, with its configuration."""
    real_logs = os.environ.get("DYNOGAS_REAL_LOGS")
    if not real_logs:
        print("DYNOGAS_REAL_LOGS is not set, so the real logs are left out.", file=sys.stderr)
        return
    for folder in sorted(path for path in Path(real_logs).iterdir() if path.is_dir()):
        inbox = target / folder.name
        inbox.mkdir(parents=True)
        for log in folder.iterdir():
            shutil.copyfile(log, inbox / log.name)
        (inbox / "dynogas.toml").write_text(CONFIG_BY_FOLDER.get(folder.name, ""), encoding="utf-8")
        yield inbox


def _export(ref, target):
    archive = target.with_suffix(".zip")
    if subprocess.run(["git", "archive", "--output", archive, ref], cwd=ROOT, check=False).returncode:
        sys.exit(f"'{ref}' is not a commit of this repository. Try make compare REF=HEAD.")
    shutil.unpack_archive(archive, target)


def _night_changes(before, after, every_row):
    """A night that failed is always listed, since two failures compare nothing."""
    for word, dataset in (("before", before), ("now", after)):
        if failures := (dataset / "failures.txt").read_text(encoding="utf-8"):
            yield f": the run failed {word}: {failures}"
    results = (read_results(dataset) if (dataset / "logs.parquet").exists() else {} for dataset in (before, after))
    yield from changes(*results, every_row)


if __name__ == "__main__":
    sys.exit(main())
