"""One log for a notebook: a path or a DataFrame in, DataFrames out, by the same code as a run."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.run.cells import DEFAULT_CELL
from pipeline.run.check_one import processed_alone
from pipeline.run.finish import update_tables
from schemas.channels import TIME
from schemas.config.file import read_config
from schemas.errors import LogRefusedError, UsageError
from schemas.tables.checks import Verdict
from schemas.tables.logs import BY_URGENCY
from schemas.tables.samples import SAMPLES
from schemas.text import counted

_FRAME_SOURCE = "DataFrame"  # its name in messages and in `logs`
_NO_NAME = "Unnamed: "  # how pandas starts the name of a blank header field


@dataclass(frozen=True, repr=False, eq=False)
class Analysis:
    """One log's part of each table of a dataset, in SI."""

    verdict: Verdict
    samples: pd.DataFrame
    points: pd.DataFrame
    checks: pd.DataFrame
    findings: pd.DataFrame
    causes: pd.DataFrame
    logs: pd.DataFrame  # one row, with the diagnosis and the totals; or one for each sheet under sheet = "*"
    point_extras: pd.DataFrame

    def __repr__(self) -> str:
        lines = []
        for log in self.logs.fillna({"diagnosis_message": "", "corrections": ""}).to_dict("records"):
            if log["status"] != "processed":
                lines.append(log["reason"])
                continue
            size = f"{counted(log['rows'], 'row')}, {log['valid_rows']:,} valid"
            lines.append(f"{log['source']} (cell {log['cell']}, fuel {log['fuel']}): {size}")
            lines += [f"Corrected: {log['corrections']}."] if log["corrections"] else []
            lines.append(f"Verdict: {log['verdict']}. {log['diagnosis_message']}".strip())
        if serious := int((self.findings["severity"] != "info").sum()):
            lines.append(f"Warnings and errors in `findings`: {serious:,}.")
        return "\n".join(lines)


def analyse(
    log: str | PathLike[str] | pd.DataFrame, config: str | PathLike[str] | None = None, *, cell: str | None = None
) -> Analysis:
    """Processes one log as a run would, without Prefect, and keeps nothing on disk.

    Args:
        log: A log's path, or a DataFrame whose columns are named as a log's, such as "air_flow [kg/h]".
        config: The path of a dynogas.toml. For a file, by default the nearest in or above its folder.
        cell: The cell whose settings apply. By default the one that takes the file, or for a DataFrame the only one.

    Raises:
        schemas.errors.LogRefusedError: The log cannot be used. The message gives the cause and the fix.
        schemas.errors.UsageError: A path, the configuration or the cell's name is wrong.
    """
    config_path = None if config is None else _path(config, "`config` must be the path of a dynogas.toml")
    if not isinstance(log, pd.DataFrame):
        path = _path(log, "`log` must be a path or a pandas DataFrame")
        return _analyse_file(path, config_path, cell)
    with TemporaryDirectory() as folder:
        path = Path(folder) / _FRAME_SOURCE
        pq.write_table(_frame_as_log(log), path)
        return _analyse_file(path, config_path, _only_cell(config_path) if cell is None else cell)


def _path(given: object, wanted: str) -> Path:
    if not isinstance(given, str | PathLike):
        raise TypeError(f"{wanted}, not {type(given)}.")
    return Path(given).expanduser()


def _only_cell(config: Path | None) -> str | None:
    """A DataFrame has no path by which a cell could take it, and another cell's fuel would give wrong numbers."""
    names = list(read_config(config).cells) if config else []
    if len(names) > 1 and DEFAULT_CELL not in names:
        raise UsageError(
            f'{config}: it has the cells {", ".join(names)}. Say which the DataFrame is from, as in cell="{names[0]}".'
        )
    return names[0] if len(names) == 1 else None


def _analyse_file(path: Path, config: Path | None, cell: str | None) -> Analysis:
    with processed_alone(path, config, cell_name=cell, debug=True) as (dataset, records, _):
        verdicts = [record.results.conclusion.verdict for record in records if record.results]
        if not verdicts:
            raise LogRefusedError("\n".join(record.outcome.reason or "" for record in records))
        update_tables(dataset)
        paths = dataset.paths
        summaries = ("points", "checks", "findings", "causes", "logs", "point_extras")
        return Analysis(
            verdict=min(verdicts, key=BY_URGENCY.index),
            samples=pd.read_parquet(paths.root / SAMPLES.name),
            **{name: pd.read_parquet(paths.summary(name)) for name in summaries},
        )


def _frame_as_log(frame: pd.DataFrame) -> pa.Table:
    """The frame's columns, led by the named levels of its index as after `reset_index`. Names may repeat."""
    levels = [frame.index.get_level_values(number) for number in range(frame.index.nlevels)]
    levels = [level.to_timestamp() if isinstance(level, pd.PeriodIndex) else level for level in levels]
    # An index may repeat a column, as after `set_index(..., drop=False)`.
    named = [(level.name, level) for level in levels if level.name is not None and level.name not in frame.columns]
    columns = [(_label(name), _array(level)) for name, level in named]
    columns += [(_label(name), _array(values)) for name, values in frame.items()]
    # An index of times is the log's time whatever it is called. It goes last, so that no column's position changes.
    clocks = [level for level in levels if isinstance(level, pd.DatetimeIndex | pd.TimedeltaIndex)]
    columns += [(TIME, _array(clock)) for clock in clocks[:1]]
    return pa.Table.from_arrays([values for _, values in columns], names=[label for label, _ in columns])


def _label(name: Hashable) -> str:
    """Two levels are a name and its unit, as `read_csv(header=[0, 1])` gives them."""
    if not isinstance(name, tuple):
        return str(name)
    parts = [str(part).strip() for part in name if pd.notna(part) and not str(part).startswith(_NO_NAME)]
    *words, last = [part for part in parts if part] or [""]
    return f"{' '.join(words)} [{last.strip('[]')}]" if words else last


def _array(values: "pd.Index | pd.Series") -> pa.Array:
    """The values as they are, or else as text, which the reader parses field by field as it does a CSV."""
    with suppress(pa.ArrowException, OverflowError):  # such as numbers among text
        array = pa.array(values, from_pandas=True)
        if not pa.types.is_nested(array.type) and not pa.types.is_dictionary(array.type):
            return array
    return pa.array(
        [None if blank else str(field) for field, blank in zip(values, values.isna(), strict=True)], "string"
    )
