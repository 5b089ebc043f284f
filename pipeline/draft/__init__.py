"""Drafts a `dynogas.toml` from logs, for `dynogas init`.

document.py groups the logs by layout and writes the file. For each group, cell_lines.py drafts the lines from the
signals (signals.py) that judging.py and matching.py have matched to channels, and from the time that clock.py has
found. answers.py turns what is typed under `--ask` into a line.
"""

from pipeline.draft.document import Draft, draft_config

__all__ = ["Draft", "draft_config"]
