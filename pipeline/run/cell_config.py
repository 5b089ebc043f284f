"""From the configuration to each log's cell, with its fuel and air ready to use."""

from dataclasses import replace
from pathlib import Path

from pipeline.context.cell import Cell
from pipeline.context.file_patterns import path_matcher
from pipeline.context.fuel_streams import FuelStream
from pipeline.core import CFR_1065_AIR, FUELS, OREN_AIR, Fuel, blend_fuels, find_fuel
from pipeline.run.fingerprint import recipe_of, with_conflict
from schemas.config.base import unknown_name
from schemas.config.file import Config, read_config
from schemas.config.fuel import FuelConfig
from schemas.errors import UsageError

DEFAULT_CELL = "default"
DEFAULT_FUEL = "diesel"
_NO_OXYGEN_DEMAND_MOL_KG = 1e-6  # water's demand is zero, give or take the rounding
_DRY_AIRS = {"oren": OREN_AIR, "cfr1065": CFR_1065_AIR}


class TestCells:
    """The cells of one configuration file, or of none. Every fuel is checked at once, so a mistake stops the run."""

    def __init__(self, config_path: Path | None) -> None:
        self.config = read_config(config_path) if config_path else Config()
        self._claims = {name: path_matcher(cell.files) for name, cell in self.config.cells.items() if cell.files}
        self._cells: dict[str, Cell] = {}
        for table, names, build in (("fuels", self.config.fuels, self._fuel), ("cells", self.config.cells, self._cell)):
            for name in names:
                try:
                    build(name)
                except ValueError as error:
                    raise UsageError(f"{config_path}: {table}.{name}: {error}") from None

    def of(self, source: str) -> Cell:
        """The cell of a log, given its path within the inbox."""
        claimants = [name for name, matches in self._claims.items() if matches(source)]
        if len(claimants) > 1:
            conflict = f"The cells {' and '.join(claimants)} each claim it. Narrow their `files` patterns to one."
            return with_conflict(self._cell(claimants[0]), conflict)
        folder, slash, _ = source.partition("/")
        return self._cell(claimants[0] if claimants else folder if slash else DEFAULT_CELL)

    def is_configured(self, source: str) -> bool:
        """Whether the log's cell has a table in the configuration."""
        return self.of(source).name in self.config.cells

    def _cell(self, name: str) -> Cell:
        if name not in self._cells:
            config = self.config.cell(name)
            fuel = self._fuel(config.fuel or DEFAULT_FUEL)
            if fuel.oxygen_demand_mol_kg <= _NO_OXYGEN_DEMAND_MOL_KG or fuel.lhv_j_kg <= 0:
                raise ValueError(f"'{fuel.name}' does not burn; choose a fuel, or blend it with one")
            air = _DRY_AIRS[config.dry_air]
            if config.ambient_co2 is not None:
                air = air.with_co2(config.ambient_co2)
            streams = (FuelStream("fuel_flow", fuel),)
            self._cells[name] = Cell(name, config, streams, air, recipe_of(name, config, streams))
        return self._cells[name]

    def _fuel(self, name: str, within: tuple[str, ...] = ()) -> Fuel:
        if name in within:
            raise ValueError(f"the blend '{name}' contains itself")
        if name in self.config.fuels:
            given = self.config.fuels[name]
            parts = [(self._fuel(part, (*within, name)), share) for part, share in (given.blend or {}).items()]
            return _configured_fuel(name, given, parts)
        if (built_in := find_fuel(name)) is None:
            raise unknown_name("fuel", name, [*self.config.fuels, *FUELS])
        return built_in


def _configured_fuel(name: str, given: FuelConfig, parts: list[tuple[Fuel, float]]) -> Fuel:
    stated = given.model_dump(include={"lhv_j_kg", "density_kg_m3"}, exclude_none=True)
    if given.formula is not None:
        return Fuel.from_formula(given.formula, name=name, **stated)
    if given.h_to_c is not None:
        return Fuel.from_atom_ratios(given.h_to_c, given.o_to_c, given.n_to_c, given.s_to_c, name=name, **stated)
    if given.mass_fractions is not None:
        stated.update(given.mass_fractions.items())
        return Fuel.from_mass_fractions(name=name, **stated)
    return replace(blend_fuels(parts, by=given.blend_by, name=name), **stated)
