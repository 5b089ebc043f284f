"""A log's record: everything about it except its samples. The summary tables are rebuilt from the records."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel

from schemas.channels import TIME, Basis
from schemas.tables.causes import CauseRow
from schemas.tables.checks import Check, Conclusion
from schemas.tables.cycles import CycleResult
from schemas.tables.findings import Finding
from schemas.tables.logs import Outcome, Overview
from schemas.tables.metadata import NamedValue
from schemas.tables.point_extras import ExtraAtPoints
from schemas.versions import FORMAT_VERSION

FIRST_INBOX = 1  # also that of every record from before inboxes were told apart


class ChannelOrigin(BaseModel, frozen=True):
    """Where in the file one channel came from."""

    origin: str  # for a person: "column 7 'MF_IA'", "'p_atm' above the table", "constant"
    config_key: str  # the TOML that selects it: 'column = "MF_IA"', 'header = "p_atm"'
    unit: str  # as the file or the configuration spells it
    basis: Basis | None = None
    constant: bool = False  # one value for the whole log
    # A flow that is worked out goes with these powers of other channels, as an orifice's does with 1 / sqrt(T).
    exponents: dict[str, float] = {}


class FileDescription(BaseModel, frozen=True):
    """How a file was read, as `dynogas check` and the report show it."""

    format: str
    details: dict[str, str]  # for a person: sheet, header row, encoding, separator, time base ...
    channels: dict[str, ChannelOrigin]
    columns: list[str]  # every column name in the file, to help when a channel is missing


class Recipe(BaseModel, frozen=True):
    """What decides the results besides the file's content."""

    cell: str
    configuration: dict[str, Any]  # the cell's effective keys and its fuel, in SI
    fingerprint: str  # of the cell, that configuration and the calculation version
    versions: dict[str, str]
    companions: list[str] = []  # the hashes of the companion files that were near enough in time to be tried

    @property
    def timezone(self) -> str:
        """The name of the zone that was configured when the log was processed."""
        return str(self.configuration["timezone"])


class EnginePoints(BaseModel, frozen=True):
    """A few of a log's judged points, by which its meters are set against the engine's other logs."""

    has_intake_pressure: bool  # without it, the density is that at the barometer
    has_egr: bool = False  # it is measured, and counted with the air
    is_metered: bool = False  # in the records of 0.2.0, the fuel of a transient is not the meter's
    speed_rpm: list[float]
    torque_nm: list[float]
    air_m3_s: list[float]  # at the intake state
    fuel_kg_s: list[float]
    lambda_ratio: list[float]  # of the exhaust, over that of the meters

    def is_like(self, other: "EnginePoints") -> bool:
        """Whether the two reckon their air in the same way."""
        return (self.has_intake_pressure, self.has_egr) == (other.has_intake_pressure, other.has_egr)


class IfPlaced(BaseModel, frozen=True):
    """What is in doubt once the engine's history has placed a log's fault on one cause."""

    spoilt: str  # in a sentence
    doubtful: str | None
    doubtful_points: dict[str, list[int]]  # the positions of the points, by their value of `doubtful`


class Results(BaseModel, frozen=True):
    """All that processing made of one content of a log, except its rows."""

    sha256: str
    # Of the file's content, unpacked if it is gzipped. Earlier releases gave neither, and a sheet has no size.
    content_sha256: str | None = None
    content_bytes: int | None = None
    processed_at: datetime
    recipe: Recipe
    overview: Overview
    reading: FileDescription
    ranges: dict[str, tuple[str, str]]  # each usable channel's lowest and highest good value, in the unit as logged
    bases: dict[str, Basis]
    delays_s: dict[str, float]
    # Dry (CO2, O2) of the log's fuel burnt completely, from plain air to stoichiometric.
    co2_o2_line: list[tuple[float, float]]
    conclusion: Conclusion
    findings: list[Finding]
    checks: list[Check]
    # By column of `points`, without log_id and cell; times are microseconds since 1970. Empty columns are left out.
    points: dict[str, list[int | float | None]]
    doubtful_points: list[str | None] = []  # The column `doubtful` of those points; empty when none is in doubt.
    point_extras: list[ExtraAtPoints] = []
    metadata: list[NamedValue] = []
    joined: dict[str, str] = {}  # the companion files that gave it readings: each one's source by its hash
    joined_companions: dict[str, str] = {}  # the name of each one's companion, by its hash
    disputed: list[str] = []  # the hashes of the companion files that gave different readings for the same time
    causes: list[CauseRow] = []  # as this log alone shows them
    # The start of the diagnosis, where the engine's history may tell which meter is off, or a leak.
    open_question: str | None = None
    if_placed: dict[str, IfPlaced] = {}  # by each cause that the open question leaves
    engine_points: EnginePoints | None = None
    cycle: CycleResult | None = None

    def narrowed_to(self, suspect: str | None) -> "Results":
        """These results with `doubtful` as the tables have it, given the log's suspect there."""
        if (placed := self.if_placed.get(suspect or "")) is None:
            return self
        names = {position: names for names, positions in placed.doubtful_points.items() for position in positions}
        of_points = [names.get(position) for position in range(len(self.points.get("point", ())))]
        conclusion = self.conclusion.model_copy(update={"doubtful": placed.doubtful})
        return self.model_copy(update={"conclusion": conclusion, "doubtful_points": of_points})

    def channel_rows(self) -> list[tuple[str, str, str, str]]:
        """Each channel's name, origin, unit with basis, and range, as text for a person."""
        rows = []
        for name, read in self.reading.channels.items():
            ends = self.ranges.get(name, () if name == TIME else ("not usable",))
            unit = f"{read.unit} {read.basis}" if read.basis else read.unit
            rows.append((name, read.origin, unit, " to ".join(dict.fromkeys(ends))))
        return rows


class LogRecord(BaseModel, frozen=True):
    """The content of one file in `records/`. Its field names are part of the dataset's format."""

    format_version: int = FORMAT_VERSION
    log_id: str
    inbox: int = FIRST_INBOX  # its number in the dataset's inboxes.json
    outcome: Outcome
    recipe: Recipe
    results: Results | None = None  # of the last content that could be processed
    traceback: str | None = None  # when the log was refused because dynogas itself failed
    # When this content first got this verdict or was first refused, if it has only been processed again since.
    outcome_since: datetime | None = None

    @property
    def cell(self) -> str:
        """The cell under which the log's rows are filed."""
        return (self.results or self).recipe.cell
