"""The keys that say which weighted cycle a cell's logs follow."""

from typing import Annotated

from pydantic import Field

from schemas.config.base import Section, typed_with_unit
from schemas.units.parse import Quantity


class CycleOptions(Section):
    """A cell's keys for a weighted cycle."""

    rated_speed_rpm: Annotated[float | None, typed_with_unit(Quantity.SPEED)] = Field(
        None, alias="rated_speed", gt=0, description="The speed to which a cycle's modes refer."
    )
