"""How time and peak memory grow with the length of a workbook and of an MDF file."""

import tempfile
from pathlib import Path

import numpy as np
import xlsxwriter
from asammdf import MDF, Signal

from tests.benchmarks.workload import cost_of, make_log

WORKBOOK_ROWS, MDF_ROWS, ROUNDS = 10_000, 200_000, 2


def measure():
    short_book, long_book = _costs(_save_workbook, ".xlsx", WORKBOOK_ROWS)
    short_mdf, long_mdf = _costs(_save_mdf, ".mf4", MDF_ROWS)
    return [
        ("A workbook of 100,000 rows over 10,000: time", long_book.cpu_s / short_book.cpu_s, "at most 11"),
        ("An MDF file of 2 million rows over 200,000: time", long_mdf.cpu_s / short_mdf.cpu_s, "at most 11"),
        ("The same: peak memory", long_mdf.peak_mb / short_mdf.peak_mb, "at most 1.5"),
    ]


def _costs(save, ending, rows):
    """Of a log of this many rows and of one ten times as long."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [save(make_log(length), Path(folder) / f"{length}{ending}") for length in (rows, 10 * rows)]
        rounds = [[cost_of(path, save_like=save) for path in paths] for _ in range(ROUNDS)]
    best = [min(costs, key=lambda cost: cost.cpu_s) for costs in zip(*rounds, strict=True)]
    assert [(cost.valid_rows, cost.verdict) for cost in best] == [(rows, "pass"), (10 * rows, "pass")]
    return best


def _save_workbook(log, path):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm:ss.000"}) as book:
        sheet = book.add_worksheet()
        for position, name in enumerate(log.column_names):
            sheet.write_column(0, position, [name, *log[name].to_pylist()])
    return path


def _save_mdf(log, path):
    """As a recorder writes it: compressed, and with the analysers in a group of their own."""
    stamps = log["time"].to_numpy()
    times_s = (stamps - stamps[0]) / np.timedelta64(1, "s")
    signals = [
        Signal(log[label].to_numpy(), times_s, label.split()[1].strip("[]"), label.split()[0])
        for label in log.column_names[1:]
    ]
    analysers = [signal for signal in signals if signal.name.endswith(("_dry", "_wet"))]
    with MDF() as file:
        file.append(signals[: -len(analysers)])
        file.append(analysers)
        return file.save(path, compression=2)
