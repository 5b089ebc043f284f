"""The stretches of a time series that the cross-checks leave out, for shading."""

import math
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.context.ranges import MIN_EQUIVALENCE_RATIO
from pipeline.core.air import OREN_AIR
from pipeline.core.arrays import Array, Mask, quiet
from pipeline.points.engine_state import shows_no_exhaust
from pipeline.points.steady import runs, widened
from pipeline.timeseries.sampling import usual_step_s
from schemas.record import Results
from schemas.rules import Rule

_BUCKETS = 2000  # finer than a screen
_SHORTEST_STEP_S = 0.003  # a log of shorter buckets is over before its analysers have settled
_WITHOUT_EXHAUST = {Rule.ANALYSER_PURGE: "analysers off the exhaust", Rule.MISFIRE: "misfire"}
_GAS_COLUMNS = [f"x_{gas}_{part}" for gas in ("co2", "o2") for part in ("measured", "expected")]
REASONS = ("engine off", "fuel cut", *_WITHOUT_EXHAUST.values(), "no valid result", "analysers settling")


def left_out_stretches(samples: Path, x_column: str, results: Results) -> dict[str, Array]:
    """By reason, the start and end of each stretch in which most rows are left out for it."""
    spans: dict[Rule, tuple[int, int]] = {}
    for finding in results.findings:
        if (rule := Rule.of(finding)) in _WITHOUT_EXHAUST and rule and finding.first_row:
            # The first bench's finding comes first, and the cross-checks go by that one.
            spans.setdefault(rule, (finding.first_row, finding.last_row or finding.first_row))
    columns = list(
        {
            x_column,
            "row",
            "valid",
            "flags",
            "equivalence_ratio",
            *(_GAS_COLUMNS if spans.keys() & _WITHOUT_EXHAUST else ()),
        }
    )
    edges, marked = [], []
    with pq.ParquetFile(samples, read_dictionary=["flags"]) as file:
        width = math.ceil(file.metadata.num_rows / _BUCKETS)
        for group in range(file.num_row_groups):
            rows = file.read_row_group(group, columns, use_threads=False)
            x = rows[x_column].to_numpy().astype(np.float64)
            starts = np.arange(0, x.size, width)
            counts = np.add.reduceat(_reasons(rows, spans, results), starts, axis=1, dtype=np.int64)
            marked.append(2 * counts >= np.diff(starts, append=x.size))
            edges.append(np.fmin.reduceat(x, starts))
    edge = np.fmax.accumulate(np.append(np.concatenate(edges), x[-1]))
    by_reason = np.concatenate(marked, axis=1)
    step_s = max(usual_step_s(edge), _SHORTEST_STEP_S) if x_column == "elapsed_s" else math.inf
    is_settling = widened(np.logical_or.reduce(by_reason[:-1]), step_s) & ~by_reason.any(axis=0)
    stretches = {}
    for reason, is_marked in zip(REASONS, (*by_reason, is_settling), strict=True):
        ends = edge[np.column_stack(runs(is_marked, np.zeros_like(is_marked)))]
        if (known := ends[np.isfinite(ends).all(axis=1)]).size:
            stretches[reason] = known
    return stretches


def _reasons(rows: pa.Table, spans: dict[Rule, tuple[int, int]], results: Results) -> Mask:
    """By reason and row. A row has the first reason that applies."""
    flags, row = rows["flags"].combine_chunks(), rows["row"].to_numpy()
    names, name_of_row = [text.split(",") for text in flags.dictionary.to_pylist()], flags.indices.to_numpy()
    is_off = np.array([Rule.ENGINE_OFF.word in each for each in names])[name_of_row]
    marks = [is_off, rows["equivalence_ratio"].to_numpy() < MIN_EQUIVALENCE_RATIO]
    # A finding tells only its first and last row, so the rows between them are judged again.
    for rule in _WITHOUT_EXHAUST:
        first, last = spans.get(rule, (0, 0))
        is_within = (row >= first) & (row <= last)
        marks.append(is_within & _shows_no_exhaust(rows, results) if is_within.any() else is_within)
    stacked = np.array([*marks, ~rows["valid"].to_numpy()])
    stacked[1:] &= ~np.logical_or.accumulate(stacked, axis=0)[:-1]
    return stacked


@quiet
def _shows_no_exhaust(rows: pa.Table, results: Results) -> Mask:
    fuels = [fuel for key in ("fuel", "second_fuel") if isinstance(fuel := results.recipe.configuration.get(key), dict)]
    has_carbon = [fuel["carbon_mol_kg"] > 0 for fuel in fuels]
    return shows_no_exhaust({name: rows[name].to_numpy() for name in _GAS_COLUMNS}, OREN_AIR, has_carbon)
