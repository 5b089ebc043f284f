"""A log's test cell, with its fuel and air ready to use."""

from dataclasses import dataclass

from pipeline.context.fuel_streams import FuelStream
from pipeline.core import DryAir, Fuel
from schemas.config.cell import CellConfig
from schemas.record import Recipe


@dataclass(frozen=True)
class Cell:
    """A test cell as one log sees it."""

    name: str
    config: CellConfig
    streams: tuple[FuelStream, ...]  # the fuels, of which the main one comes first
    air: DryAir
    recipe: Recipe
    conflict: str | None = None  # why the log cannot be given one cell and one set of keys

    @property
    def fuel(self) -> Fuel:
        """The main fuel."""
        return self.streams[0].fuel

    @property
    def second_fuel(self) -> Fuel | None:
        return self.streams[1].fuel if self.streams[1:] else None
