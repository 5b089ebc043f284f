"""Puts a draft's open questions at the terminal."""

from pathlib import Path
from tempfile import TemporaryDirectory

from flows.terminal.console import say
from pipeline.draft.answers import ShownColumn, key_of_line, setting_for, shown_columns
from pipeline.draft.cell_lines import NO_COLUMN
from pipeline.draft.document import Draft, OpenLine
from pipeline.run.cells import TestCells
from schemas.errors import UsageError

_LEAVE_OUT = "-"
_LIST_ALL = "?"
_LISTED_COLUMNS = 40  # about a screen
_HELP = f"""\
Press Enter to accept a proposal, or type {_LEAVE_OUT} to leave the line out, or {_LIST_ALL} to see every column.
For a channel, type a column's number (7), a column and its unit (7, kg/h), a unit (g/s) or a constant (99 kPa),
or false if the rig has none."""


def ask(draft: Draft) -> Draft:
    """The draft with the answers in it. When the input ends, the remaining lines stay open."""
    log, columns = None, []
    for number, question in enumerate(questions := draft.questions, 1):
        if question.log != log:
            log, columns = question.log, shown_columns(question.log)
            say("")
            say(f"Cell {question.cell}, from {log.name}:")
            _list(columns[:_LISTED_COLUMNS])
            if len(columns) > _LISTED_COLUMNS:
                say(f"  and {len(columns) - _LISTED_COLUMNS} more")
            for line in _HELP.splitlines():
                say(line)
        say("")
        say(f"{number} of {len(questions)}. {key_of_line(question.line)}: {question.line.question}")
        if question.line.position is not None:
            _list([columns[question.line.position]])
        if NO_COLUMN not in question.line.setting:
            say(f"  Proposed: {question.line.setting}")
        try:
            draft = _answered(draft, question, columns)
        except EOFError:
            break
    return draft


def _list(columns: list[ShownColumn]) -> None:
    for shown in columns:
        column = shown.column
        label = column.name + (f" [{column.unit}]" if column.unit else "")
        say(f"  {column.position + 1:>3}  {label:<36} {'  '.join(shown.values)}")


def _answered(draft: Draft, question: OpenLine, columns: list[ShownColumn]) -> Draft:
    while True:
        typed = input("> ").strip()
        if typed == _LEAVE_OUT:
            return draft.answered(question, None)
        if typed == _LIST_ALL:
            _list(columns)
            continue
        try:
            answered = draft.answered(question, setting_for(question.line, typed, [shown.column for shown in columns]))
            _validate(answered.text)
            return answered
        except ValueError as error:
            for line in str(error).splitlines():
                say(line)


def _validate(text: str) -> None:
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "draft").write_text(text, encoding="utf-8")
        try:
            TestCells(path)
        except UsageError as error:
            raise ValueError(str(error).replace(f"{path}: ", "")) from None
