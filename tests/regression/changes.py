"""What differs between two sets of results, as lines for a person."""

import numpy as np
import pandas as pd

from tests.regression.results import KEYS

# Of a column's largest value. The same arithmetic in another order differs by less than this.
_ROUNDING = 1e-9
# What a line shows of a row that came or went.
_SHOWN = ("status", "severity", "verdict", "cause", "value", "message", "evidence", "reason")


def changes(before, after, every_row=False):
    """Compares two outputs of `read_results`. A changed column of rows or points is one line, unless `every_row`."""
    lines = []
    for log, table in sorted(before.keys() | after.keys()):
        old, new = (side.get((log, table), pd.DataFrame()) for side in (before, after))
        found = _table_changes(old, new, every_row or table in KEYS or table == "logs")
        lines += [f"{log}: {table}: {line}" for line in found]
    return lines


def _table_changes(old, new, every_row):
    for word, rows in (("gone", old[~old.index.isin(new.index)]), ("new", new[~new.index.isin(old.index)])):
        if every_row:
            yield from (f"{word}: {label}: {_in_brief(row)}" for label, row in rows.iterrows())
        elif len(rows):
            yield f"{word}: {rows.index[0]} to {rows.index[-1]}"

    # A column that one side lacks counts as null there, so a new column is listed only where it holds something.
    labels, columns = old.index.intersection(new.index, sort=False), old.columns.union(new.columns, sort=False)
    old, new = (side.reindex(index=labels, columns=columns) for side in (old, new))
    for column in columns:
        was, now = old[column], new[column]
        changed = labels[_differs(was, now)]
        if every_row:
            yield from (f"{column}, {label}: {_shown(was[label])} -> {_shown(now[label])}" for label in changed)
        elif len(changed):
            label = _most_changed(was[changed], now[changed])
            extent = f"{len(changed)} of {len(labels)} rows"
            yield f"{column}, {extent}, most in {label}: {_shown(was[label])} -> {_shown(now[label])}"


def _are_numbers(was, now):
    return all(pd.api.types.is_any_real_numeric_dtype(side) for side in (was, now))


def _differs(was, now):
    if _are_numbers(was, now):
        was, now = was.to_numpy(float, na_value=np.nan), now.to_numpy(float, na_value=np.nan)
        largest = np.max(np.abs(was), initial=0.0, where=np.isfinite(was))
        return ~np.isclose(was, now, rtol=0.0, atol=_ROUNDING * largest, equal_nan=True)
    return np.array([_shown(old) != _shown(new) for old, new in zip(was, now, strict=True)], dtype=bool)


def _most_changed(was, now):
    """A value that came or went counts as the largest change."""
    return (was - now).abs().fillna(np.inf).idxmax() if _are_numbers(was, now) else was.index[0]


def _in_brief(row):
    return " | ".join(str(row[name]) for name in _SHOWN if pd.notna(row.get(name)))


def _shown(value):
    if pd.isna(value):
        return "null"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
