"""A `[cells.NAME]` table, and the keys that a cell inherits from the top of the file."""

from functools import cache
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, field_validator, model_validator

from schemas.channels import CHANNELS, TIME
from schemas.config.base import Section, typed_with_unit, unknown_name
from schemas.config.cycle import CycleOptions
from schemas.config.file_options import EVERY_SHEET, ChannelSource, ReadingOptions
from schemas.config.instruments import CheckOptions, Instrument, refuse_bare_numbers
from schemas.config.meters import MeterOptions
from schemas.config.overrides import Override
from schemas.units.parse import Quantity

_MAX_AMBIENT_CO2 = 0.02  # nobody could work in the cell


def known_timezone(name: str) -> str:
    """Returns the name if it is a time zone's, and raises ValueError if not."""
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise unknown_name("time zone", name, sorted(available_timezones())) from None
    return name


class SharedOptions(Section):
    """Keys that may stand at the top of the file, for every cell, or in one cell."""

    timezone: Annotated[str, AfterValidator(known_timezone)] = Field(
        "UTC", description="The time zone of timestamps that state none."
    )
    flame: bool = Field(True, description="Compute the adiabatic flame temperature.")
    property_model: Literal["nasa", "guha"] = Field("nasa", description="`nasa` or `guha`, for the property columns.")
    dry_air: Literal["oren", "cfr1065"] = Field("oren", description="Dry air composition: `oren` or `cfr1065`.")
    ambient_co2: Annotated[float | None, typed_with_unit(Quantity.MOLE_FRACTION, _MAX_AMBIENT_CO2)] = Field(
        None, ge=0, le=_MAX_AMBIENT_CO2, description='Measured CO2 of the dry intake air, such as `"420 ppm"`.'
    )
    water_gas_constant: float = Field(3.5, gt=0, description="Equilibrium constant that sets CO and H2 when rich.")


class ChannelConfig(Instrument, ChannelSource):
    """One line of `[cells.NAME.channels]`."""

    @model_validator(mode="before")
    @classmethod
    def _bare_value_is_a_column(cls, given: Any) -> Any:
        return {"column": given} if isinstance(given, str | int) else given


class _FileKeys(ReadingOptions):
    """Which files are meant, and where their channels are."""

    files: tuple[str, ...] = Field((), description="Patterns of the files, relative to the inbox.")
    channels: dict[str, ChannelConfig] = Field({}, description="Where each channel is, and what measures it.")

    @field_validator("files", mode="before")
    @classmethod
    def _one_pattern_needs_no_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("channels", mode="before")
    @classmethod
    def _check_bare_numbers(cls, given: Any) -> Any:
        for name, line in given.items() if isinstance(given, dict) else ():
            if name in CHANNELS and isinstance(line, dict):
                refuse_bare_numbers(CHANNELS[name], line)
        return given

    @field_validator("channels")
    @classmethod
    def _check_channels(cls, channels: dict[str, ChannelConfig]) -> dict[str, ChannelConfig]:
        for name, channel in channels.items():
            if name != TIME and name not in CHANNELS:
                raise unknown_name("channel", name, [TIME, *CHANNELS])
            channel.check_source(name)
            channel.check_instrument(name)
        return channels

    def channel(self, name: str) -> ChannelConfig:
        """The channel's line, or an empty one."""
        return self.channels.get(name) or _empty_line()

    def looks_for(self, name: str) -> bool:
        """Whether the channel is read from a file that holds it."""
        return not self.channels[name].is_absent if name in self.channels else self.find_channels


class Companion(_FileKeys):
    """One `[cells.NAME.companions.NAME]` table: an instrument that logs to files of its own."""

    timezone: Annotated[str, AfterValidator(known_timezone)] | None = Field(
        None, description="The zone of its timestamps. The cell's when not given."
    )
    clock_offset_s: Annotated[float | None, typed_with_unit(Quantity.TIME)] = Field(
        None, alias="clock_offset", description="How far its clock is ahead of the logs'. Estimated when not given."
    )

    @model_validator(mode="after")
    def _check_companion(self) -> Self:
        if not self.files:
            raise ValueError('give its files, as in files = ["ftir/*.csv"]')
        if self.extras or self.sheet == EVERY_SHEET:
            raise ValueError('a companion takes neither `extras` nor sheet = "*"')
        if constant := next((name for name, line in self.channels.items() if line.value or line.header), None):
            raise ValueError(f"{constant}: a companion's channel is a column; put a constant on the cell's own line")
        return self

    def reading(self, cell: "CellConfig") -> "CellConfig":
        """The keys by which its files are read."""
        keys = {name: getattr(self, name) for name in _FileKeys.model_fields}
        absent = {name: line for name, line in cell.channels.items() if line.is_absent and name != TIME}
        inherited = {
            "timezone": self.timezone or cell.timezone,
            "analyser_basis": self.analyser_basis or cell.analyser_basis,
            "find_channels": self.find_channels if "find_channels" in self.model_fields_set else cell.find_channels,
            "channels": absent | self.channels,
        }
        return CellConfig().model_copy(update=keys | inherited)


@cache
def _empty_line() -> ChannelConfig:
    return ChannelConfig()


class CellConfig(CycleOptions, MeterOptions, CheckOptions, _FileKeys, SharedOptions):
    """One `[cells.NAME]` table."""

    fuel: str | None = Field(None, description="A name from `[fuels]`, or a built-in fuel. `diesel` when not given.")
    second_fuel: str | None = Field(None, description="The same for the fuel that `second_fuel_flow` meters.")
    expect_every_s: Annotated[float | None, typed_with_unit(Quantity.TIME)] = Field(
        None,
        alias="expect_every",
        gt=0,
        exclude=True,  # it changes no result, so it stays out of the records and their fingerprint
        description='A longer time without a log needs attention, as in `"3 d"`.',
    )
    overrides: tuple[Override, ...] = Field((), description="Other values of these keys for some of the cell's logs.")
    companions: dict[str, Companion] = Field({}, description="Instruments that log to files of their own, by name.")
