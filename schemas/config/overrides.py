"""The keys of a cell that differ between its logs: `overrides`, and values that stand above a log's table."""

from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from datetime import date, datetime, time
from typing import Any, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from schemas.channels import TIME
from schemas.config.file_options import ChannelSource, ReadingOptions
from schemas.config.instruments import Drift

KeyTable = dict[str, Any]  # a table as the file spells it

_PLACES = {"column", "header", "value", "formula"}  # a channel's line has one of these
_OF_THE_PLACE = {"unit", "group", "date_column", "time_column"}
# A log's date is known only once it has been read, so a date cannot choose how to read it.
_READING_KEYS = {field.alias or name for name, field in ReadingOptions.model_fields.items()} - {"analyser_basis"} | {
    "timezone"
}
_READING_KEYS_OF_A_CHANNEL = ChannelSource.model_fields.keys() - {"value", "basis"}


class Override(BaseModel):
    """One `[[cells.NAME.overrides]]` table: which logs it reaches, and any of the cell's keys."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)

    since: datetime | date | None = Field(
        None, alias="from", description="Applies to logs that start on or after this."
    )
    until: datetime | date | None = Field(
        None, description="Applies to logs that start up to this; a date includes its day."
    )
    files: tuple[str, ...] = Field((), description="Applies to logs whose paths in the inbox match these patterns.")

    @field_validator("since", "until", mode="before")
    @classmethod
    def _quotes_are_forgiven(cls, given: Any) -> Any:
        if isinstance(given, str):
            return (datetime if ":" in given else date).fromisoformat(given)
        if not isinstance(given, date):
            raise ValueError("give a date, as in 2026-03-04, or a date and time, as in 2026-03-04 14:00:00")
        return given

    @field_validator("files", mode="before")
    @classmethod
    def _one_pattern_needs_no_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.is_dated or self.files):
            raise ValueError("say which logs it reaches, with `from`, `until` or `files`")
        if "overrides" in self.keys:
            raise ValueError("an override cannot hold `overrides`")
        if "expect_every" in self.keys:
            raise ValueError("`expect_every` holds for the whole cell, so put it into the cell's own table")
        if self.since and self.until and not self.reaches(_moment(self.since, time.min, "UTC"), "UTC"):
            raise ValueError("`until` is before `from`")
        if self.is_dated and (key := next(self._reading_keys(), None)):
            raise ValueError(f"`{key}` decides how a file is read, so choose its logs by `files` alone, without a date")
        return self

    @property
    def keys(self) -> KeyTable:
        """The cell's keys that it sets."""
        return self.model_extra or {}

    @property
    def is_dated(self) -> bool:
        return bool(self.since or self.until)

    def reaches(self, start: datetime, zone: str) -> bool:
        """Whether a log that starts then is within its dates, which are in this zone unless they state one."""
        is_after = not self.since or _moment(self.since, time.min, zone) <= start
        return is_after and (not self.until or start <= _moment(self.until, time.max, zone))

    def _reading_keys(self) -> Iterator[str]:
        yield from sorted(self.keys.keys() & _READING_KEYS)
        for name, line in _lines(self.keys).items():
            reading = line.keys() if name == TIME else line.keys() & _READING_KEYS_OF_A_CHANNEL
            yield from (f"channels.{name}.{key}" for key in reading if key != "unit" or "value" not in line)


def _moment(given: datetime | date, time_of_day: time, zone: str) -> datetime:
    moment = given if isinstance(given, datetime) else datetime.combine(given, time_of_day)
    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(zone))


def _lines(table: KeyTable) -> dict[str, KeyTable]:
    channels = table.get("channels")
    lines = channels.items() if isinstance(channels, dict) else ()
    return {name: line if isinstance(line, dict) else {"column": line} for name, line in lines}


def overridden(table: KeyTable, overrides: Iterable[Override]) -> KeyTable:
    """The cell's table with each override laid over it in turn."""
    table = {key: value for key, value in table.items() if key != "overrides"}
    for override in overrides:
        table = _laid_over(table, override.keys)
    return table


def _laid_over(table: KeyTable, keys: KeyTable) -> KeyTable:
    """A channel or a companion keeps the keys that are not given anew."""
    merged = table | keys
    if _lines(keys):
        merged["channels"] = lines = _lines(table)
        for name, line in _lines(keys).items():
            replaced = _PLACES | _OF_THE_PLACE if line.keys() & _PLACES else set()
            lines[name] = {key: value for key, value in lines.get(name, {}).items() if key not in replaced} | line
    if isinstance(given := keys.get("companions"), dict):
        known = table.get("companions", {})
        merged["companions"] = known | {
            name: _laid_over(known.get(name, {}), own) if isinstance(own, dict) else own for name, own in given.items()
        }
    return merged


def _references(table: KeyTable) -> Iterator[tuple[KeyTable, str, KeyTable | None]]:
    """Each `{ header = "NAME" }`: the table that holds it, its key, and for a value of `drift`, the channel's line."""
    companions = table.get("companions")
    owners = (
        [table, *(own for own in companions.values() if isinstance(own, dict))]
        if isinstance(companions, dict)
        else [table]
    )
    places: list[tuple[KeyTable, str, KeyTable | None]] = [(table, key, None) for key in ("fuel", "engine")]
    for line in (line for owner in owners for line in _lines(owner).values()):
        places += [(line["drift"], key, line) for key in line["drift"]] if isinstance(line.get("drift"), dict) else []
    for holder, key, line_of_drift in places:
        if isinstance(given := holder.get(key), dict):
            if given.keys() != {"header"} or not isinstance(given["header"], str):
                raise ValueError(
                    f'{key}: give a value, or the name of one above the table, as in {{ header = "NAME" }}'
                )
            yield holder, key, line_of_drift


def refers_to_header(table: KeyTable) -> bool:
    """Whether any value is to be taken from above the log's table."""
    return next(_references(table), None) is not None


def with_header_values(table: KeyTable, look_up: Callable[[str, str], str]) -> KeyTable:
    """The table with each `{ header = "NAME" }` replaced by `look_up(key, NAME)`."""
    table = deepcopy(table)
    for holder, key, _ in _references(table):
        holder[key] = look_up(key, holder[key]["header"])
    return table


def without_header_values(table: KeyTable) -> KeyTable:
    """The table without the keys that only a log can fill in, so that the rest can be checked beforehand."""
    table = deepcopy(table)
    for holder, key, line in _references(table):
        if line is None:
            del holder[key]
        elif "drift" in line:
            Drift.check_keys(line.pop("drift"))
    return table
