"""From the configuration to each log's cell, and the fingerprint by which a change of its settings is noticed."""

import hashlib
import json
import math
from collections import ChainMap
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import cache, cached_property, partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from pipeline.context.cell import Cell
from pipeline.context.fuel_streams import FuelStream
from pipeline.core import CFR_1065_AIR, FUELS, OREN_AIR, Fuel, blend_fuels, find_fuel
from pipeline.ingest.channels.labels import key_of
from pipeline.ingest.channels.vocabulary import FUEL_NAMES
from pipeline.ingest.glance import Glance
from pipeline.system.files import path_matcher
from schemas.config.base import unknown_name
from schemas.config.cell import CellConfig
from schemas.config.file import Config, read_config
from schemas.config.fuel import FuelConfig
from schemas.config.instruments import Instrument
from schemas.config.overrides import (
    KeyTable,
    Override,
    overridden,
    refers_to_header,
    with_header_values,
    without_header_values,
)
from schemas.errors import UsageError
from schemas.record import Recipe
from schemas.versions import CALCULATION_VERSION, DYNOGAS_VERSION

DEFAULT_CELL = "default"
DEFAULT_FUEL = "diesel"
_NO_OXYGEN_DEMAND_MOL_KG = 1e-6  # water's demand is zero, give or take the rounding
_UNDATED = (
    "It has no date, and its cell has `overrides` that go by date. Name its column of timestamps or give its elapsed "
    "`time` a "
    "`start`; or else limit those overrides to the dated logs with `files`, and choose this log's settings by `files`."
)
_DRY_AIRS = {"oren": OREN_AIR, "cfr1065": CFR_1065_AIR}
_NO_PART_OF_IT: Any = {"files": True, "overrides": True, "companions": {"__all__": {"files"}}}
_TRACED_PACKAGES = ("numpy", "scipy", "pandas", "pyarrow", "pandera", "python-calamine", "asammdf", "npTDMS")


class TestCells:
    """The cells of one configuration file, or of none. Every fuel is checked at once, so a mistake stops the run."""

    def __init__(self, config_path: Path | None) -> None:
        self.config = read_config(config_path) if config_path else Config()
        self._claims = {name: path_matcher(cell.files) for name, cell in self.config.cells.items() if cell.files}
        self._cells: dict[str, Cell] = {}
        self._settled: dict[tuple[object, ...], Cell] = {}  # those that need no look at a log, by name and overrides
        self._matcher = cache(path_matcher)
        for table, names, build in (
            ("fuels", self.config.fuels, self._fuel),
            ("cells", self.config.cells, self._variants),
        ):
            for name in names:
                try:
                    build(name)
                except ValueError as error:
                    raise UsageError(f"{config_path}: {table}.{name}: {error}") from None

    def of(self, source: str, glance: Callable[[Cell, bool], Glance] | None = None) -> Cell:
        """The cell of a log, given its path within the inbox.

        `glance` is called for a log whose settings depend on its date or its header, and is told whether the date is
        needed. Without it, those settings are left out.
        """
        claimants = [name for name, matches in self._claims.items() if matches(source)]
        if len(claimants) > 1:
            conflict = f"The cells {' and '.join(claimants)} each claim it. Narrow their `files` patterns to one."
            return _with_conflict(self._cell(claimants[0], {}), conflict)
        folder, slash, _ = source.partition("/")
        name = claimants[0] if claimants else folder if slash else DEFAULT_CELL
        overrides = [own for own in self._overrides(name) if not own.files or self._matcher(own.files)(source)]
        if (key := (name, *map(id, overrides))) in self._settled:
            return self._settled[key]
        table = overridden(self.config.table(name), (own for own in overrides if not own.is_dated))
        cell = None
        try:
            cell = self._cell(name, without_header_values(table))
            is_dated = any(own.is_dated for own in overrides)
            if not (is_dated or refers_to_header(table)):
                return self._settled.setdefault(key, cell)
            if glance is None:
                return cell
            seen = glance(cell, is_dated)
            if seen.refusal or (is_dated and not seen.date):
                return _with_conflict(cell, seen.refusal or f"{_UNDATED} {seen.why_undated}".strip())
            if seen.date:
                start, zone = seen.date, cell.config.timezone
                table = overridden(self.config.table(name), (own for own in overrides if own.reaches(start, zone)))
            return self._cell(name, with_header_values(table, partial(self._header_value, seen)))
        except ValueError as cause:
            conflict = (
                f"Its settings cannot be used: {cause}. Correct the log, or set the key for it under `overrides`."
            )
            return _with_conflict(cell or self._cell(name, {}), conflict)

    def companions_of(self, source: str) -> list[tuple[Cell, str]]:
        """Each cell that takes this file as a companion's, with that companion's name."""
        return [(cell, name) for cell, name, files in self._companions if self._matcher(files)(source)]

    @cached_property
    def _companions(self) -> list[tuple[Cell, str, tuple[str, ...]]]:
        cells = [cell for name in self.config.cells for cell in self._variants(name)]
        found = {
            (cell.name, name, own.files): cell
            for cell in reversed(cells)
            for name, own in cell.config.companions.items()
        }
        return [(cell, name, files) for (_, name, files), cell in found.items()]

    def give_every_log_to(self, name: str) -> None:
        """Makes one of the configured cells take the logs wherever they lie."""
        self._claims = {name: lambda source: True}

    def is_configured(self, source: str) -> bool:
        """Whether the log's cell has a table in the configuration."""
        return self.of(source).name in self.config.cells

    def _overrides(self, name: str) -> tuple[Override, ...]:
        return self.config.cells[name].overrides if name in self.config.cells else ()

    def _variants(self, name: str) -> list[Cell]:
        """The cell as it stands, and under each of its overrides alone."""
        table = self.config.table(name)
        cells = [self._cell(name, without_header_values(overridden(table, ())))]
        for number, override in enumerate(self._overrides(name), 1):
            try:
                cells.append(self._cell(name, without_header_values(overridden(table, [override]))))
            except ValueError as error:
                raise ValueError(f"override {number}: {error}") from None
        return cells

    def _header_value(self, seen: Glance, key: str, name: str) -> str:
        text = seen.header_value(name, is_number=key not in ("fuel", "engine"))
        if key != "fuel":
            return text
        spelt = (fuel for fuel in self.config.fuels if key_of(fuel) == key_of(text))
        return text if text in self.config.fuels else next(spelt, FUEL_NAMES.get(text.lower(), text))

    def _cell(self, name: str, table: KeyTable) -> Cell:
        if (key := repr((name, table))) not in self._cells:
            config = _with_companions_instruments(self.config.cell(name, table))
            names = {"fuel_flow": config.fuel or DEFAULT_FUEL, "second_fuel_flow": config.second_fuel}
            streams = tuple(
                FuelStream(channel, self._fuel(fuel), self._states_lhv(fuel)) for channel, fuel in names.items() if fuel
            )
            for fuel in (stream.fuel for stream in streams):
                if fuel.oxygen_demand_mol_kg <= _NO_OXYGEN_DEMAND_MOL_KG or fuel.lhv_j_kg <= 0:
                    raise ValueError(f"'{fuel.name}' does not burn; choose a fuel, or blend it with one")
            air = _DRY_AIRS[config.dry_air]
            if config.ambient_co2 is not None:
                air = air.with_co2(config.ambient_co2)
            self._cells[key] = Cell(name, config, streams, air, _recipe_of(name, config, streams))
        return self._cells[key]

    def _states_lhv(self, fuel: str) -> bool:
        """Whether the configuration gives a heating value to this fuel, or to a part of its blend."""
        given = self.config.fuels.get(fuel)
        return given is not None and (given.lhv_j_kg is not None or any(map(self._states_lhv, given.blend or ())))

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


def _with_companions_instruments(config: CellConfig) -> CellConfig:
    """The steps after reading know one line for each channel, so a companion's delays and accuracies go there."""
    channels = dict(config.channels)
    # Where two companions have a line for one channel, the first by name gives it.
    lines = ChainMap(*(companion.channels for _, companion in sorted(config.companions.items())))
    for name, line in lines.items():
        if given := {key: getattr(line, key) for key in line.model_fields_set & Instrument.model_fields.keys()}:
            channels[name] = config.channel(name).model_copy(update=given)
    return config.model_copy(update={"channels": channels})


def _recipe_of(name: str, config: CellConfig, streams: Sequence[FuelStream]) -> Recipe:
    """What a cell's results rest on. A log is processed again when the recipe's fingerprint changes."""
    # A stream's fuel is filed under its channel's name without "_flow", which is also its key in the configuration.
    fuels = {stream.channel.removesuffix("_flow"): _as_data(stream.fuel) for stream in streams}
    # Which files a cell claims changes no result. Nor does a default, so a release that adds a key reprocesses nothing.
    chosen = config.model_dump(mode="json", exclude=_NO_PART_OF_IT, exclude_defaults=True)
    return Recipe(
        cell=name,
        configuration=config.model_dump(mode="json", exclude=_NO_PART_OF_IT, exclude_none=True) | fuels,
        fingerprint=_digest(name, chosen, *fuels.values(), CALCULATION_VERSION),
        versions=_versions(),
    )


def _as_data(fuel: Fuel) -> dict[str, Any]:
    return {key: None if _is_nan(value) else value for key, value in asdict(fuel).items()}


def _with_conflict(cell: Cell, conflict: str) -> Cell:
    """The cell for a log that several cells claim. Its fingerprint changes once the conflict is gone."""
    recipe = cell.recipe.model_copy(update={"fingerprint": _digest(conflict)})
    return replace(cell, recipe=recipe, conflict=conflict)


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


@cache
def _versions() -> dict[str, str]:
    versions = {"dynogas": DYNOGAS_VERSION, "calculations": str(CALCULATION_VERSION)}
    for package in _TRACED_PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            continue
    return versions
