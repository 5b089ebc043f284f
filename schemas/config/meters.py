"""The keys of the meters whose readings are no flow yet: an orifice or air box, and a burette."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from schemas.config.base import Section, typed_with_unit
from schemas.units.parse import Quantity

_Length = typed_with_unit(Quantity.LENGTH)


class Orifice(Section):
    """A sharp-edged orifice that draws air at the ambient state."""

    diameter_m: Annotated[float, _Length] = Field(alias="diameter", gt=0, le=2, description="Its bore.")
    discharge_coefficient: float = Field(ge=0.3, le=1, description="From its calibration; near 0.6.")
    pipe_diameter_m: Annotated[float | None, _Length] = Field(
        None, alias="pipe_diameter", description="Bore of the pipe ahead of it. An air box has none."
    )

    @model_validator(mode="after")
    def _check_pipe(self) -> Self:
        if self.pipe_diameter_m is not None and self.pipe_diameter_m <= self.diameter_m:
            raise ValueError("pipe_diameter must be larger than diameter")
        return self


class MeterOptions(Section):
    """A cell's keys for such meters."""

    orifice: Orifice | None = Field(
        None,
        description='For `air_pressure_drop`: `{ diameter = "75 mm", discharge_coefficient = 0.6 }`, and '
        "`pipe_diameter` unless it is an air box.",
    )
    burette_volume_m3: Annotated[float | None, typed_with_unit(Quantity.VOLUME)] = Field(
        None, alias="burette_volume", gt=0, le=0.1, description='For `fuel_time`: the timed volume, such as `"10 mL"`.'
    )
