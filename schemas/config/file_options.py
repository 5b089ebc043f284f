"""The keys that say how a file is read."""

import re
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveInt, StrictBool, field_validator

from schemas.channels import (
    ANALYSERS,
    CHANNELS,
    FUEL_AMOUNTS,
    GAUGE_CHANNELS,
    STREAM_CHANNELS,
    TIME,
    Basis,
    Role,
    channels_with,
)
from schemas.config.base import Section, typed_with_unit, unknown_name
from schemas.config.formula import parse_formula
from schemas.units.parse import Quantity, Unit, parse_unit, split_quantity

EVERY_SHEET = EVERY_COLUMN = "*"
_DATE_DIRECTIVES = "YymdbBHIMSfpzZaA"
_SAME_FIELD = str.maketrans("ybBIZ", "YmmHz")


class MissingReferenceStateError(ValueError):
    """A flow of air or exhaust by volume does not say at which temperature and pressure it is counted."""


def channel_unit(channel: str, spelling: str) -> Unit:
    """The unit that a spelling means for this channel. Raises ValueError with the cause."""
    quantity = Quantity.TIME if channel == TIME else CHANNELS[channel].quantity
    if not spelling and quantity is not Quantity.RATIO:
        raise ValueError("no unit is stated")
    unit = parse_unit(spelling, quantity)
    is_fuel = channel in (*STREAM_CHANNELS, *FUEL_AMOUNTS)
    if unit.kind == "gauge" and channel not in GAUGE_CHANNELS:
        raise ValueError(f"'{spelling}' is a gauge pressure, where an absolute one is needed")
    if unit.kind == "carbon" and channel not in ("thc", "tailpipe_thc"):
        raise ValueError(f"'{spelling}' counts carbon atoms, which suits only `thc`")
    if unit.kind == "fuel_afr" and channel not in channels_with(Role.LAMBDA_SENSOR):
        raise ValueError(f"'{spelling}' is an air-fuel ratio, which suits only `lambda_sensor`")
    if unit.kind == "molar" and is_fuel:
        raise ValueError(f"'{spelling}' is a molar flow, where one by mass or volume is needed")
    if unit.kind == "volume" and not is_fuel and unit.reference is None and (unit.standard or channel != "air_flow"):
        raise MissingReferenceStateError(
            f"'{spelling}' is a volume flow, which has no density without its reference state "
            f'(such as "{spelling} at 20 degC, 101.325 kPa")'
        )
    return unit


class ChannelSource(Section):
    """Where a channel's values are. With no `column`, `header`, `value` or `formula`, it is found by its name."""

    column: PositiveInt | str | StrictBool | None = Field(
        None, description="A column's name without its unit, or its position; `false` when the rig has no such channel."
    )
    header: str | None = Field(None, description="The name of a value above the table.")
    value: str | float | None = Field(None, description='A constant, such as `"40 %"`.')
    formula: str | None = Field(
        None, description='Computes it from the numbers as logged, as in `"2 * MAF"`. It needs a `unit`.'
    )
    unit: str | None = Field(None, description="Supplies the unit, or overrides the one that the file states.")
    basis: Basis | None = Field(None, description="`wet`, `dry` or `chilled`. Never guessed for an analyser.")
    group: PositiveInt | str | None = Field(
        None,
        description="Chooses among repeated names: an MDF or TDMS group, or the column's cell in another header row.",
    )
    sentinels: tuple[float, ...] = Field((), description="Numbers that mean no reading in this channel, as logged.")
    date_column: PositiveInt | str | None = Field(
        None, description="For `time`: the column of dates, when `column` holds the time of day."
    )
    time_column: PositiveInt | str | None = Field(
        None, description="In a table with several columns of time: the one for this channel."
    )
    start: str | None = Field(
        None, description="For `time`: when the log starts, as a timestamp or the name of one in the log."
    )

    @property
    def is_absent(self) -> bool:
        """Whether the line says that the rig has no such channel, whatever its columns are called."""
        return self.column is False

    @field_validator("column")
    @classmethod
    def _true_means_by_name(cls, column: int | str | None) -> int | str | None:
        return None if column is True else column

    @field_validator("start", mode="before")
    @classmethod
    def _toml_date_is_text(cls, given: Any) -> Any:
        return given.isoformat() if hasattr(given, "isoformat") else given

    def check_source(self, channel: str) -> None:
        """Raises ValueError when the keys do not suit the channel."""
        try:
            self._check_keys(channel)
            if self.formula is not None:
                self._check_formula(channel, self.formula)
            if self.value is not None:
                self._check_constant(channel)
            elif self.unit is not None:
                channel_unit(channel, self.unit)
        except ValueError as cause:
            raise ValueError(f"{channel}: {cause}") from None

    def _check_keys(self, channel: str) -> None:
        if sum(place is not None for place in (self.column, self.header, self.value, self.formula)) > 1:
            raise ValueError("give only one of column, header and value, or a formula")
        if channel in (TIME, *FUEL_AMOUNTS) and (self.header is not None or self.value is not None):
            raise ValueError("it changes from row to row, so give its column")
        if channel != TIME and (self.date_column is not None or self.start is not None):
            raise ValueError("only time takes date_column and start")
        if self.time_column is not None and (channel == TIME or self.header is not None or self.value is not None):
            raise ValueError("only a channel in a column takes a time_column")
        if self.basis is not None and channel not in (*ANALYSERS, "air_flow"):
            raise ValueError("only a gas analyser and air_flow take a basis")
        if self.basis == "chilled" and channel == "air_flow":
            raise ValueError("the basis is wet or dry")

    def _check_formula(self, channel: str, text: str) -> None:
        if channel == TIME:
            raise ValueError('it takes no formula; give its column, with a unit such as "x10-2 s" to scale it')
        try:
            parse_formula(text)
        except ValueError as cause:
            raise ValueError(f"formula: {cause}") from None
        if self.unit is None and CHANNELS[channel].quantity is not Quantity.RATIO:
            raise ValueError(f'give the unit of the formula\'s result, as in unit = "{CHANNELS[channel].example_unit}"')

    def _check_constant(self, channel: str) -> None:
        declared = CHANNELS[channel]
        number, spelling = split_quantity(str(self.value))
        if spelling and self.unit:
            raise ValueError("give the unit in value or in unit, not in both")
        spelling = spelling or self.unit or ""
        try:
            unit = channel_unit(channel, spelling or "-")
        except ValueError:
            if spelling:
                raise
            raise ValueError(f'the constant has no unit; write it as in value = "{declared.example}"') from None
        low, high = declared.widest_limits
        if unit.kind in ("plain", "carbon") and not low <= number * unit.scale + unit.offset <= high:
            raise ValueError(
                f"a constant of {f'{number:g} {spelling}'.strip()} is impossible; "
                f'check its unit, as in value = "{declared.example}"'
            )


class ReadingOptions(Section):
    """A cell's keys for files on which detection is not enough."""

    sheet: PositiveInt | str | None = Field(
        None,
        description='The workbook sheet, by name or position; `"*"` takes each sheet as a log of its own.',
    )
    header_row: int | None = Field(None, ge=0, description="The row of the column names; 0 when there is none.")
    date_format: str | None = Field(
        None, description='How timestamps are written: as in `"%d/%m/%Y %H:%M:%S"`, or `"excel"` or `"epoch"`.'
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, for numbers such as 1,234.")
    encoding: str | None = Field(None, description='The text encoding, such as `"cp1252"`.')
    sentinels: tuple[float, ...] = Field((), description="Numbers that mean no reading, such as `[-9999, 655.35]`.")
    analyser_basis: Basis | None = Field(
        None, description="The basis of every analyser whose own line and column name give none."
    )
    find_channels: bool = Field(
        True,
        description="With `false`, only the channels that have a line are read, and none is found by its name alone.",
    )
    extras: tuple[PositiveInt | str, ...] | dict[str, PositiveInt | str] = Field(
        (),
        description='Other columns to carry into `extras/`: `["Mode"]`, renamed as `{ coolant = "T_w" }`, or `"*"` '
        "for every column that is not a channel.",
    )
    group: PositiveInt | str | None = Field(
        None, description="The only MDF or TDMS group to read, by name or position."
    )
    time_base: str | None = Field(
        None,
        description="The rows of an MDF, TDMS or .lvm file: the name of a channel whose samples they are, or an "
        'interval such as `"0.1 s"`. The first flow channel\'s samples when not given.',
    )
    max_gap_s: Annotated[float | None, typed_with_unit(Quantity.TIME)] = Field(
        None,
        alias="max_gap",
        gt=0,
        description="The longest gap between a channel's samples that is bridged. By default five of its intervals.",
    )
    hold: tuple[str, ...] = Field(
        (), description='Channels whose last reading is held until the next, such as `["baro_pressure"]`.'
    )

    @field_validator("hold")
    @classmethod
    def _known_channels(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := [name for name in names if name not in CHANNELS]:
            raise unknown_name("channel", unknown[0], list(CHANNELS))
        return names

    @field_validator("extras", mode="before")
    @classmethod
    def _one_extra_needs_no_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @property
    def takes_every_column(self) -> bool:
        """Whether every column that is not a channel is an extra."""
        return isinstance(self.extras, tuple) and EVERY_COLUMN in self.extras

    @property
    def extra_columns(self) -> dict[str, int | str]:
        """The column of each extra channel that is listed, by the name that it has in `extras/`."""
        if isinstance(self.extras, dict):
            return self.extras
        listed = (column for column in self.extras if column != EVERY_COLUMN)
        return {column if isinstance(column, str) else f"column_{column}": column for column in listed}

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            b"text".decode(name, "replace")
        except (LookupError, ValueError):
            raise ValueError(f"unknown encoding '{name}'; use a name such as utf-8, utf-16, cp1252 or gbk") from None
        return name

    @field_validator("date_format")
    @classmethod
    def _known_date_format(cls, text: str) -> str:
        fields = "".join(re.findall(r"%-?(.?)", text.replace("%%", "")))
        is_known = fields and not text.endswith("%") and all(letter in _DATE_DIRECTIVES for letter in fields)
        if text not in ("excel", "epoch") and not (is_known and len({*fields.translate(_SAME_FIELD)}) == len(fields)):
            directives = " ".join(f"%{letter}" for letter in _DATE_DIRECTIVES)
            raise ValueError(f'write it as in "%d/%m/%Y %H:%M:%S", using each of {directives} at most once')
        return text

    @field_validator("time_base")
    @classmethod
    def _positive_interval(cls, text: str) -> str:
        if interval_of(text) is not None and not (interval_of(text) or 0) >= 1e-6:
            raise ValueError('the interval must be at least 1 us, as in "0.1 s"')
        return text


def interval_of(time_base: str) -> float | None:
    """The seconds in a `time_base` such as "0.1 s" or "10 Hz", or None when it names a channel."""
    try:
        number, spelling = split_quantity(time_base)
        if spelling.lower() == "hz":
            return 1 / number if number else 0.0
        return number * parse_unit(spelling, Quantity.TIME).scale
    except ValueError:
        return None
