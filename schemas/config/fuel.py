"""A `[fuels.NAME]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from schemas.config.base import Section, typed_with_unit
from schemas.units.parse import Quantity

_Share = Annotated[float, typed_with_unit(Quantity.FRACTION), Field(ge=0, le=1)]


class FuelConfig(Section):
    """A fuel, given in exactly one way: a formula, atom ratios, mass fractions, or a blend."""

    formula: str | None = Field(None, description='A chemical formula, such as `"C2H5OH"`.')
    h_to_c: PositiveFloat | None = Field(None, description="Hydrogen atoms per carbon atom.")
    o_to_c: float = Field(0.0, ge=0, description="Oxygen atoms per carbon atom, with `h_to_c`.")
    n_to_c: float = Field(0.0, ge=0, description="Nitrogen atoms per carbon atom, with `h_to_c`.")
    s_to_c: float = Field(0.0, ge=0, description="Sulfur atoms per carbon atom, with `h_to_c`.")
    mass_fractions: dict[Literal["c", "h", "o", "n", "s"], _Share] | None = Field(
        None, description='Elements by mass, such as `{ c = "86.5 %", h = "13.5 %" }`.'
    )
    blend: dict[str, _Share] | None = Field(
        None, description='Shares of other fuels, such as `{ diesel = "93 %", b100 = "7 %" }`.'
    )
    blend_by: Literal["mass", "volume", "mole"] = Field("mass", description="`mass`, `volume` or `mole`.")
    lhv_j_kg: Annotated[float | None, typed_with_unit(Quantity.SPECIFIC_ENERGY)] = Field(
        None, alias="lhv", ge=1e6, le=125e6, description="Lower heating value."
    )
    density_kg_m3: Annotated[float | None, typed_with_unit(Quantity.DENSITY)] = Field(
        None, alias="density", gt=0, le=1500, description="Density at the meter; needed for fuel flow by volume."
    )

    @model_validator(mode="after")
    def _check_composition(self) -> Self:
        ways = (self.formula, self.h_to_c, self.mass_fractions, self.blend)
        if sum(way is not None for way in ways) != 1:
            raise ValueError("give exactly one of formula, h_to_c, mass_fractions and blend")
        if self.h_to_c is None and (self.o_to_c or self.n_to_c or self.s_to_c):
            raise ValueError("o_to_c, n_to_c and s_to_c go with h_to_c only")
        if self.blend is not None and abs(sum(self.blend.values()) - 1) > 0.005:
            raise ValueError(f"the shares of the blend add up to {sum(self.blend.values()):.1%}; make them 100 %")
        return self
