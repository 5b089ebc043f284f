"""A log's test cell, with its fuel and air ready to use."""

from dataclasses import dataclass

from pipeline.core import DryAir, Fuel
from schemas.config.cell import CellConfig
from schemas.record import Recipe


@dataclass(frozen=True)
class Cell:
    name: str
    config: CellConfig
    fuel: Fuel
    air: DryAir
    recipe: Recipe
    conflict: str | None = None  # why the log cannot be given to one cell
