"""Drafts a `dynogas.toml` from logs, for `dynogas init`.

document.py groups the logs by layout and writes the file. For each group, cell_lines.py drafts the lines from the
columns that matching.py has matched to channels. answers.py turns what is typed under `--ask` into a line.
"""

from pipeline.draft.document import Draft, draft_config

__all__ = ["Draft", "draft_config"]
