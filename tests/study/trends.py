"""How often a trend is raised, on series of biases."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa

from pipeline.history.trends import find_trends
from schemas.tables.checks import CHECKS
from schemas.tables.logs import LOGS


def nightly_tables(biases, check="co2", hours_apart=24):
    """`logs` and `checks` for cells with these biases, by cell."""
    start = datetime(2025, 1, 1, 20, tzinfo=UTC)
    rows = [
        {"log_id": f"{cell}-{night}", "cell": cell, "check": check, "bias": bias}
        | {"start_time": start + timedelta(hours=hours_apart * night), "difference": 0.1 * bias, "limit": 0.0025}
        for cell, series in biases.items()
        for night, bias in enumerate(series)
    ]
    return tuple(pa.Table.from_pylist(rows, schema=table.arrow_schema) for table in (LOGS, CHECKS))


def trend_rates(seed, cells):
    """30 nights with 0.3 % of scatter. The changes reach 2 %, so no log is near failing."""
    rng, night = np.random.default_rng(seed), np.arange(30)
    shapes = {
        "no change": 0.0 * night,
        "one bad night of 20 %": 0.2 * (night == 27),
        "a step of 2 %, three nights ago": 0.02 * (night >= 27),
        "a drift of 2 % over 15 nights": 0.02 * np.maximum(night - 14, 0) / 15,
    }
    found = {}
    for name, shape in shapes.items():
        biases = {f"cell{n}": shape + rng.uniform(-0.005, 0.005) + rng.normal(0, 0.003, 30) for n in range(cells)}
        found[name] = (len(find_trends(*nightly_tables(biases))), cells)
    return found
