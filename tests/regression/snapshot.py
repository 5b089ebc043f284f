"""`make snapshot`: renews the kept numbers, verdicts and findings of the sample dataset.

The snapshot is dynogas's own output. It shows that a result changed, and not that it is right.
"""

import json
import math
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from schemas.versions import CALCULATION_VERSION
from tests.regression.results import read_results
from tests.support.logs import SAMPLE_DATA, run_night

SNAPSHOT = Path(__file__).with_name("sample_snapshot.json")

# Other processors round differently, and an iteration can then stop a step earlier.
_RELATIVE_TOLERANCE = 1e-5
_ABSOLUTE_TOLERANCE = 1e-12
_KEPT_DIGITS = 8
# Sentences may be reworded without recalculating every log. `make compare` lists them.
_SENTENCES = ["message", "diagnosis_message", "evidence", "reason"]
_LONG_TABLES = ("samples", "points", "extras")


def take_snapshot(dataset):
    """The dataset's results by name. A column of a long table is kept as its count and two means."""
    snapshot = {}
    for (log, table), rows in sorted(read_results(dataset).items()):
        rows = rows.drop(columns=_SENTENCES, errors="ignore").dropna(axis=1, how="all")
        for name, column in rows.items():
            if table in _LONG_TABLES:
                snapshot[f"{log}: {table}: {name}"] = _digest(column)
            else:
                known = column.dropna().items()
                snapshot |= {f"{log}: {table}: {name}, {label}": [_plain(value)] for label, value in known}
    return snapshot


def _digest(column):
    """The second mean is weighted by position, so it notices values that move from one row to another."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return [int(column.count()), str(column.min()), str(column.max())]
    if not pd.api.types.is_numeric_dtype(column):
        return [f"{count} x {text}" for text, count in sorted(column.value_counts().items())]
    values = column.to_numpy(float, na_value=np.nan)
    known = np.flatnonzero(~np.isnan(values))
    return [known.size, _plain(values[known].mean()), _plain(np.average(np.abs(values[known]), weights=known + 1))]


def _plain(value):
    return float(f"{value:.{_KEPT_DIGITS}g}") if isinstance(value, int | float | np.number) else str(value)


def differences(kept, taken):
    """The results that differ between two snapshots, as lines."""
    names = sorted(kept.keys() | taken.keys())
    pairs = ((name, kept.get(name, []), taken.get(name, [])) for name in names)
    return [f"{name}: {old} -> {new}" for name, old, new in pairs if not _agree(old, new)]


def _agree(old, new):
    return len(old) == len(new) and all(map(_is_close, old, new))


def _is_close(old, new):
    if isinstance(old, str) or isinstance(new, str):
        return old == new
    return math.isclose(old, new, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE)


def read_snapshot(path=SNAPSHOT):
    """The calculation version that made the snapshot, and its results."""
    results = json.loads(path.read_text(encoding="utf-8"))
    return results.pop("calculation_version"), results


def renew(taken, version, path=SNAPSHOT):
    """Writes the snapshot, and returns what changed. Refuses changed results under the same version."""
    kept_version, kept = read_snapshot(path)
    changed = differences(kept, taken)
    if changed and version <= kept_version:
        advice = "These results changed. If that is meant, raise CALCULATION_VERSION first, so that datasets follow."
        sys.exit("\n".join([*changed, advice]))
    entries = ({"calculation_version": version} | taken).items()
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries)
    path.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
    return changed


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        run_night(SAMPLE_DATA, Path(folder))
        changed = renew(take_snapshot(Path(folder)), CALCULATION_VERSION)
    print(*changed, f"The snapshot is renewed. Results that changed: {len(changed)}.", sep="\n")
