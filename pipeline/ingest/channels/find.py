"""Finds a column, or a value above the table, by the name that the configuration gives."""

from collections.abc import Callable, Sequence
from difflib import get_close_matches

from pipeline.ingest.channels.labels import is_named_after, key_of, quantity_of, tidy, toml_text, words_of
from pipeline.ingest.source import FileColumn, HeaderValue, Source, UnusableChannelError
from pipeline.ingest.table.field_kinds import is_value
from schemas.errors import LogRefusedError
from schemas.rules import Rule
from schemas.units.parse import measures_something_else


def nearest_name(name: str, known: list[str]) -> str | None:
    """The known name that is most like this one, if any is."""
    by_key = {key_of(other): other for other in known if other}
    return next((by_key[key] for key in get_close_matches(key_of(name), by_key, n=1, cutoff=0.5)), None)


def _in_group(columns: Sequence[FileColumn], group: int | str | None) -> list[FileColumn]:
    return [c for c in columns if group is None or str(group).casefold() in map(str.casefold, c.groups)]


def _caseless(name: str) -> str:
    return tidy(name).casefold()


def _only(columns: list[FileColumn], key: str) -> FileColumn:
    columns = [column for column in columns if not column.aside] or columns
    if len(columns) == 1:
        return columns[0]
    places = ", ".join(f"{c.position + 1}" + (f" ({c.groups[0]})" if c.groups else "") for c in columns[:20])
    fix = (
        f"Choose one by its position, as in `{key} = {{ column = {columns[0].position + 1} }}`."
        if key
        else "In a formula, write the name with its unit, or choose by `group`."
    )
    raise LogRefusedError(f"The name '{columns[0].name}' occurs {len(columns)} times, at positions {places}. {fix}")


def column_called(source: Source, name: str, group: int | str | None, key: str = "") -> FileColumn | None:
    """The column of this name. It fits in any letter case, and with other punctuation only when none fits as it is."""
    columns = _in_group(source.columns, group)
    forms: list[Callable[[str], str]] = [tidy] if source.is_case_sensitive else []
    forms += [_caseless, lambda text: " ".join(words_of(text))]
    for form in forms:
        wanted = form(name)
        if wanted and (found := [column for column in columns if wanted in (form(column.name), form(column.label))]):
            return _only(found, key)
    return None


def configured_column(source: Source, key: str, wanted: int | str, group: int | str | None = None) -> FileColumn:
    """The column that the line `key` asks for, by position or by name."""
    if isinstance(wanted, int):
        if wanted > len(source.columns):
            raise UnusableChannelError(
                f"there is no column {wanted}, as the file has {len(source.columns)}. Correct the line for `{key}`."
            )
        return source.columns[wanted - 1]
    if column := column_called(source, wanted, group, key):
        return column
    nearest = nearest_name(wanted, [column.name for column in source.columns])
    where = "" if group is None else f" in group '{group}'"
    fix = f"The nearest name is in `{key} = {toml_text(nearest)}`." if nearest else f"Correct the line for `{key}`."
    if not wanted.isascii() and Rule.ASSUMED_ENCODING in source.findings:
        fix += " If the file's names look garbled, set `encoding`."
    raise UnusableChannelError(f"there is no column '{wanted}'{where}. {fix}")


def named_columns(columns: Sequence[FileColumn], channel: str, group: int | str | None) -> list[FileColumn]:
    """The columns that are named after the channel."""
    return [column for column in _in_group(columns, group) if not column.aside and is_named_after(column.name, channel)]


def only_named(found: list[FileColumn], channel: str) -> FileColumn | None:
    """The one column that was found by the channel's name, if any. Several are an error."""
    if len({key_of(column.name) for column in found}) > 1:
        options = " or ".join(map(str, found[:10]))
        raise UnusableChannelError(
            f"it could be {options}. Choose one, as in `{channel} = {toml_text(found[0].name)}`."
        )
    return _only(found, channel) if found else None


def _only_header_value(header_values: list[HeaderValue], channel: str) -> HeaderValue:
    numbers = [value for value in header_values if is_value(value.text)]
    if len({value.text for value in numbers}) != 1:
        held = " and ".join(f"'{value.text}'" for value in (numbers or header_values[-1:])[:5])
        raise UnusableChannelError(
            f"'{header_values[0].name}' above the table holds {held}, where one number is needed. "
            f'Correct the log, or give a constant, as in `{channel} = {{ value = "..." }}`.'
        )
    return max(numbers, key=lambda value: bool(value.unit))


def header_values_called(source: Source, name: str) -> list[HeaderValue]:
    """The values above the table that have this name, with or without their unit."""
    return [e for e in source.header_values if key_of(name) in (key_of(e.name), key_of(e.name + e.unit))]


def configured_header_value(source: Source, channel: str, name: str) -> HeaderValue:
    """The number above the table that a channel's `header` names."""
    if found := header_values_called(source, name):
        return _only_header_value(found, channel)
    nearest = nearest_name(name, [value.name for value in source.header_values if is_value(value.text)])
    fix = f"The nearest name is in `{channel} = {{ header = {toml_text(nearest)} }}`." if nearest else (
        f'Correct the line, or give a constant, as in `{channel} = {{ value = "..." }}`.'
    )  # fmt: skip
    raise UnusableChannelError(f"there is no value named '{name}' above the table. {fix}")


def named_header_value(source: Source, channel: str) -> HeaderValue | None:
    """The number above the table that is named after the channel, if there is one."""
    named = (value for value in source.header_values if is_value(value.text) and is_named_after(value.name, channel))
    found = [value for value in named if not measures_something_else(value.unit, quantity_of(channel))]
    return _only_header_value(found, channel) if found else None
