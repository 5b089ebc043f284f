"""The keys that say which weighted cycle a cell's logs follow."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from schemas.config.base import Section, typed_with_unit
from schemas.config.standard_cycles import STANDARD_CYCLES
from schemas.units.parse import Quantity, common_units, parse_quantity

_NAMED_SPEEDS = ("rated", "intermediate", "idle")
_WEIGHT_ROUNDING = 0.0101  # three weights of 0.33 are meant as thirds


class Setting(NamedTuple):
    """A mode's speed or load: in the quantity's held unit, or as a share of the engine's own."""

    value: float
    is_share: bool


def _setting(text: str, quantity: Quantity) -> Setting:
    is_share = text.endswith("%")
    try:
        return Setting(parse_quantity(text, Quantity.FRACTION if is_share else quantity), is_share)
    except ValueError:
        names = '"rated", "intermediate", "idle", ' if quantity is Quantity.SPEED else ""
        raise ValueError(
            f"'{text}' is not a {quantity.label}; give {names}a share such as \"75 %\", "
            f"or a value with a unit such as {common_units(quantity)[0]}"
        ) from None


def check_weights(weights: Sequence[float]) -> None:
    """Raises ValueError unless they sum to 1, since a mode is then missing or mistyped."""
    if abs(sum(weights) - 1) > _WEIGHT_ROUNDING:
        raise ValueError(
            f"the weights sum to {sum(weights):.4g}, and must sum to 1; check them, and add any mode left out"
        )


class Mode(Section):
    """One line of a cycle's `modes`."""

    speed: str = Field(description="`rated`, `intermediate`, `idle`, a share of the rated speed, or a speed.")
    torque: str | None = Field(None, description="A share of the full load at that speed, or a torque.")
    power: str | None = Field(None, description="A share of the rated power, or a power.")
    weight: Annotated[float, typed_with_unit(Quantity.FRACTION)] = Field(gt=0, description="Its weighting factor.")

    @field_validator("speed", "torque", "power", mode="before")
    @classmethod
    def _as_text(cls, given: Any) -> str:
        text = str(given).strip()
        return text.lower() if text.lower() in _NAMED_SPEEDS else text

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_idle:
            if (self.torque or self.power) and self.load.value:
                raise ValueError("idle has no load; leave it out, or give the mode's speed in rpm")
            return self
        if bool(self.torque) == bool(self.power):
            raise ValueError('give either `torque` or `power`, as in torque = "75 %"')
        if self.speed_setting.value <= 0 or self.load.value < 0:
            raise ValueError("the speed must be more than zero, and the load zero or more")
        if self.load.is_share and self.torque and not (self.is_intermediate or self.speed_setting == (1, True)):
            raise ValueError(f"the full load at {self.speed} is not known; give the torque in Nm, or a `power`")
        if self.load.is_share and self.power and self.is_intermediate:
            raise ValueError("at the intermediate speed, give a `torque`, or the power in kW")
        return self

    @property
    def is_idle(self) -> bool:
        return self.speed == "idle"

    @property
    def is_intermediate(self) -> bool:
        return self.speed == "intermediate"

    @property
    def speed_setting(self) -> Setting:
        """A named speed is the whole of itself."""
        return Setting(1.0, True) if self.speed in _NAMED_SPEEDS else _setting(self.speed, Quantity.SPEED)

    @property
    def load(self) -> Setting:
        """The torque or the power, whichever is given."""
        return _setting(self.torque, Quantity.TORQUE) if self.torque else _setting(self.power or "0 %", Quantity.POWER)

    @property
    def label(self) -> str:
        """For a person: "rated speed, 75 % load"."""
        if self.is_idle:
            return "idle"
        speed = f"{self.speed} speed" if self.speed_setting.is_share else self.speed
        noun = (" load" if self.torque else " power") if self.load.is_share else ""
        return f"{speed}, {self.torque or self.power}{noun}"


class Cycle(Section):
    """A cycle's modes, in the order of their numbers."""

    name: str = Field("custom", min_length=1, description="For `logs.cycle`.")
    modes: tuple[Mode, ...] = Field(description="The modes and their weights.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_weights([mode.weight for mode in self.modes])
        if not any(mode.load.value for mode in self.modes):
            raise ValueError("no mode has a load, so there is no power to weigh")
        seen: dict[object, int] = {}
        for number, mode in enumerate(self.modes, start=1):
            place = mode.is_idle or (mode.is_intermediate, mode.speed_setting, bool(mode.torque), mode.load)
            if seen.setdefault(place, number) != number:
                raise ValueError(f"modes {seen[place]} and {number} are the same; make them one, with both weights")
        return self


class CycleOptions(Section):
    """A cell's keys for a weighted cycle."""

    cycle: Cycle | None = Field(
        None, description=f"A [weighted cycle](cycles.md): `{'`, `'.join(STANDARD_CYCLES)}`, or a table of modes."
    )
    rated_speed_rpm: Annotated[float | None, typed_with_unit(Quantity.SPEED)] = Field(
        None, alias="rated_speed", gt=0, description="The speed to which a cycle's modes refer."
    )
    intermediate_speed_rpm: Annotated[float | None, typed_with_unit(Quantity.SPEED)] = Field(
        None, alias="intermediate_speed", gt=0, description="A cycle's intermediate speed."
    )
    intermediate_torque_nm: Annotated[float | None, typed_with_unit(Quantity.TORQUE)] = Field(
        None, alias="intermediate_torque", gt=0, description="Full load at that speed."
    )
    idle_speed_rpm: Annotated[float | None, typed_with_unit(Quantity.SPEED)] = Field(
        None, alias="idle_speed", gt=0, description="A cycle's idle speed."
    )

    @field_validator("cycle", mode="before")
    @classmethod
    def _as_table(cls, given: Any) -> Any:
        if isinstance(given, list):
            return {"modes": given}
        if isinstance(given, dict):
            if str(given.get("name")).upper() in STANDARD_CYCLES:
                raise ValueError(f"'{given['name']}' is a built-in cycle; give your own modes another name")
            return given
        return standard_cycle(str(given))


def standard_cycle(name: str) -> Cycle:
    """A built-in cycle, by its name in any case. Raises ValueError."""
    known = name.strip().upper()
    if known not in STANDARD_CYCLES:
        raise ValueError(f"unknown cycle '{name}'; give one of {', '.join(STANDARD_CYCLES)}, or your own modes")
    return Cycle.model_validate({"name": known, "modes": STANDARD_CYCLES[known]})
