"""Which columns belong to a second bench or a NOx sensor. A lone bench is the first one, wherever it samples."""

from collections.abc import Sequence

from pipeline.ingest.channels.labels import WantedNames, is_named_after, key_of
from pipeline.ingest.channels.vocabulary import is_downstream
from pipeline.ingest.source import FileColumn
from schemas.channels import GASES, NOX_SENSORS, SECOND_BENCH_GASES, TAILPIPE_GASES, tailpipe
from schemas.config.cell import CellConfig

_NOX_ANALYSERS = ("nox", tailpipe("nox"))


def open_to(channel: str, named: Sequence[FileColumn], cell: CellConfig) -> list[FileColumn]:
    """Those of the columns with this channel's name that it may take without a line.

    A configuration that reads the tailpipe as its first bench, or uses such a column in another way, keeps its meaning.
    """
    if not named or channel in cell.channels or channel not in (*TAILPIPE_GASES, *NOX_SENSORS):
        return list(named)
    lines = [cell.channel(gas) for gas in GASES]
    if channel in TAILPIPE_GASES and any(is_downstream(str(line.column or line.formula or "")) for line in lines):
        return []
    wanted = WantedNames(cell)
    in_use = {key_of(name) for name in wanted.configured}
    return [
        column
        for column in named
        if column.position not in wanted.positions and in_use.isdisjoint(map(key_of, (column.name, column.label)))
    ]


def misplaced(options: Sequence[tuple[str, str]]) -> set[tuple[str, str]]:
    """Of these pairs of a column's name and a channel that it may be, those that put it on the wrong instrument."""
    sensors = {name for name, channel in options if channel in NOX_SENSORS}
    if any(channel in _NOX_ANALYSERS and name not in sensors for name, channel in options):
        wrong = {(name, channel) for name, channel in options if name in sensors and channel in _NOX_ANALYSERS}
        wrong |= {(name, "nox_sensor") for name in sensors if is_downstream(name)}
    else:  # Only an analyser's channel gives a mass, so sensors stand in for analysers that are lacking.
        wrong = {(name, channel) for name, channel in options if channel in NOX_SENSORS}
    left = [option for option in options if option not in wrong]
    if _has_two_benches(left):
        return wrong | {(name, channel) for name, channel in left if channel in GASES and is_downstream(name)}
    return wrong | {(name, channel) for name, channel in left if channel in TAILPIPE_GASES}


def _has_two_benches(options: Sequence[tuple[str, str]]) -> bool:
    """Whether a gas is measured at both places, or a column beside a first bench has a tailpipe channel's very name."""
    first = {channel for name, channel in options if channel in GASES and not is_downstream(name)}
    second = {channel for _, channel in options if channel in TAILPIPE_GASES}
    is_named = any(is_named_after(name, channel) for name, channel in options if channel in second)
    return any(gas in first and tailpipe(gas) in second for gas in SECOND_BENCH_GASES) or (bool(first) and is_named)
