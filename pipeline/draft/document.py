"""Groups logs by layout, and writes a cell for each group."""

import glob
import re
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from pipeline.draft.cell_lines import Line, draft_cell, stated_fuel
from pipeline.draft.matching import odd_barometer
from pipeline.ingest.channels.labels import toml_text
from pipeline.ingest.formats import open_source
from pipeline.system.files import path_matcher
from schemas.config.cell import CellConfig
from schemas.config.file import CONFIG_NAME
from schemas.errors import LogRefusedError, UsageError
from schemas.text import counted, printable, visible

MARK = "FILL IN"

_INTRODUCTION = """\
# Drafted by `dynogas init`. Columns were matched by name, unit and magnitude, so read each line once.
# A marked line is a comment until you have answered its question and removed its leading #.
# Then try one log with `dynogas check`.
"""
_LISTED_FILES = 20


@dataclass(frozen=True)
class OpenLine:
    """A line of the draft that awaits an answer."""

    index: int  # among the text's lines
    cell: str
    log: Path  # from which it was drafted
    line: Line


@dataclass(frozen=True)
class Draft:
    """A drafted configuration, and where it belongs."""

    text: str
    target: Path
    questions: tuple[OpenLine, ...]
    first_log: Path

    @property
    def open_lines(self) -> int:
        """How many of its lines await an answer."""
        return len(self.questions)

    def answered(self, question: OpenLine, setting: str | None) -> "Draft":
        """The draft with this setting in the open line's place. With None, the line stays a plain comment."""
        lines = self.text.split("\n")
        lines[question.index] = setting or f"# {question.line.setting}"
        others = tuple(other for other in self.questions if other is not question)
        return replace(self, text="\n".join(lines), questions=others)


@dataclass
class _Group:
    model: str  # the log from which the lines were drafted
    cell_lines: list[Line]
    channel_lines: list[Line]
    logs: list[str] = field(default_factory=list)
    oddities: dict[str, str] = field(default_factory=dict)  # by log
    sheets: dict[str, None] = field(default_factory=dict)  # those that were chosen, in order
    other_sheets: dict[str, bool] = field(default_factory=dict)  # and whether each may be a log


def _sheet_lines(group: _Group) -> list[Line]:
    names = ", ".join(map(repr, list(group.sheets)[:_LISTED_FILES]))
    if logs := [name for name, may_be_log in group.other_sheets.items() if may_be_log]:
        question = (
            f"drafted from sheet {names}, but {', '.join(map(repr, logs[:_LISTED_FILES]))} could hold a log too. "
            '"*" takes each sheet as a log of its own; or name one'
        )
        return [Line('sheet = "*"', question)]
    # With `sheet` set, a test that is added on a new sheet would go unnoticed.
    note = (
        "this sheet is chosen by itself" if len(group.sheets) == 1 else f"each log's sheet is chosen by itself: {names}"
    )
    return [Line(f"# sheet = {toml_text(name)}  # {_comment(note)}") for name in list(group.sheets)[:1]]


def _comment(text: str) -> str:
    return " ".join(visible(printable(text)).split())


def _rendered(line: Line) -> str:
    return line.setting if line.question is None else f"# {line.setting}  # {MARK}: {_comment(line.question)}"


def _group_logs(folder: Path, logs: list[str]) -> tuple[list[_Group], dict[str, str]]:
    groups: dict[object, _Group] = {}
    failures = {}
    with TemporaryDirectory() as scratch:
        for log in logs:
            try:
                with open_source(folder / log, CellConfig(), Path(scratch)) as source:
                    columns = frozenset((column.name, column.unit) for column in source.columns if not column.aside)
                    names = [column.name for column in source.columns]
                    # Columns without a name of their own are mapped by position, so then the order matters.
                    order = tuple(names) if len(set(names)) < len(names) else None
                    shape = (columns, order, stated_fuel(source))
                    oddity = odd_barometer(source)
                    group = groups.get(shape) or _Group(log, *draft_cell(source))
                    if group.model in group.oddities and not oddity:
                        group = _Group(
                            log, *draft_cell(source), group.logs, group.oddities, group.sheets, group.other_sheets
                        )
                    group.logs.append(log)
                    group.oddities |= {log: oddity} if oddity else {}
                    group.sheets |= {source.details["sheet"]: None} if "sheet" in source.details else {}
                    group.other_sheets |= {
                        n: is_log or group.other_sheets.get(n, False) for n, is_log in source.other_sheets.items()
                    }
                    groups[shape] = group
            except (LogRefusedError, OSError) as error:
                failures[log] = getattr(error, "strerror", None) or str(error)
    return list(groups.values()), failures


def _literal(text: str) -> str:
    # A pattern cannot hold a backslash, or a byte that is not UTF-8.
    return re.sub("[\\\\\ud800-\udfff]", "?", glob.escape(text))


def _wide_patterns(log: str) -> list[str]:
    """Patterns that also take in future logs, the widest first."""
    path = PurePosixPath(log)
    folder = "".join(f"{_literal(part)}/" for part in path.parts[:-1])
    ending = _literal("".join(path.suffixes[-2:]) if path.suffix.lower() == ".gz" else path.suffix)
    stem = _literal(re.split(r"\d", path.stem)[0])
    below = [f"{_literal(path.parts[0])}/**/*{ending}"] if folder else []
    return [*below, f"{folder}*{ending}", f"{folder}{stem}*{ending}"]


def _patterns(logs: list[str], others: list[str]) -> list[str]:
    is_free: dict[str, bool] = {}

    def claims_no_other(pattern: str) -> bool:
        if pattern not in is_free:
            is_free[pattern] = not any(map(path_matcher([pattern]), others))
        return is_free[pattern]

    return list(dict.fromkeys(next(filter(claims_no_other, _wide_patterns(log)), _literal(log)) for log in logs))


def _cell_name(logs: list[str], taken: set[str]) -> str:
    folders = {log.partition("/")[0] if "/" in log else "" for log in logs}
    base = re.sub(r"[^a-z0-9_-]+", "_", folders.pop().lower()).strip("_-")[:40] if len(folders) == 1 else ""
    numbered = (f"{base or 'cell'}_{number}" for number in range(1 + bool(base), len(taken) + 3))
    return next(name for name in (*([base] if base else []), *numbered) if name not in taken)


def _cell_text(name: str, group: _Group, patterns: list[str]) -> str:
    files = ", ".join(map(toml_text, patterns))
    if len(files) > 100:
        files = "\n" + "".join(f"    {toml_text(pattern)},\n" for pattern in patterns)
    lines = [
        f"# {counted(len(group.logs), 'log')} with this layout; drafted from {_comment(group.model)}",
        *(
            f"# In {_comment(f'{log}, {oddity}')}. Correct that log, or give it a cell of its own with that `unit`."
            for log, oddity in list(group.oddities.items())[:_LISTED_FILES]
            if group.model not in group.oddities
        ),
        f"[cells.{name}]",
        f"files = [{files}]",
        *map(_rendered, group.cell_lines),
        '# extras = "*"  # carries every other column into the dataset; or list some, as in ["a column", "another"]',
        "",
        f"[cells.{name}.channels]",
        *map(_rendered, group.channel_lines),
    ]
    return "\n".join(lines) + "\n"


def draft_config(folder: Path, logs: list[str]) -> Draft:
    """A configuration for these logs, given by their paths within `folder`. Raises UsageError if none can be read."""
    groups, failures = _group_logs(folder, logs)
    if not groups:
        log, cause = next(iter(failures.items()))
        raise UsageError(f"{folder / log}: {cause}")

    parts = [_INTRODUCTION]
    if failures:
        listed = list(failures.items())[:_LISTED_FILES]
        title = f"# {counted(len(failures), 'file')} could not be read. List those that are not logs under `ignore`.\n"
        parts.append(title + "".join(f"#   {_comment(f'{log}: {cause}')}\n" for log, cause in listed))
    names: set[str] = set()
    unplaced: list[tuple[str, Path, Line]] = []
    for group in groups:
        name = _cell_name(group.logs, names)
        group.cell_lines += _sheet_lines(group)
        unplaced += [
            (name, folder / group.model, line) for line in group.cell_lines + group.channel_lines if line.question
        ]
        names.add(name)
        others = [log for other in groups if other is not group for log in other.logs]
        parts.append(_cell_text(name, group, _patterns(group.logs, others)))
    text = "\n".join(parts)
    lines = enumerate(text.split("\n"))
    questions = tuple(
        OpenLine(next(index for index, shown in lines if shown == _rendered(line)), name, log, line)
        for name, log, line in unplaced
    )
    return Draft(text, folder / CONFIG_NAME, questions, folder / groups[0].model)
