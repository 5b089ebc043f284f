"""A column that is none of dynogas's channels changes nothing, wherever it stands in a clean log."""

import random
from datetime import timedelta

import pytest

from tests.support.other_columns import BY_ROW, LEVELS, START
from tests.support.reading import read

ROWS = 30
READINGS = {
    "air_flow [kg/h]": [200 + 100 * (row // 10) + row % 3 for row in range(ROWS)],
    "fuel_flow [kg/h]": [5 + 3 * (row // 10) + row % 4 / 10 for row in range(ROWS)],
    "co2_dry [%]": [5 + row / 10 for row in range(ROWS)],
    "speed [rpm]": [1500 + row % 5 for row in range(ROWS)],
}
CELL = 'analyser_basis = "dry"\n[channels]\nbaro_pressure = { value = "99 kPa" }\ndew_point = { value = "9 degC" }'
# What stands above the table, and the log's own time.
CLEAN_LOGS = {
    "elapsed": (f"Start: {START}\n", {"Time [s]": list(range(ROWS))}),
    "timestamps": ("", {"Time": [START + timedelta(seconds=row) for row in range(ROWS)]}),
    "points": ("", {}),
}


def outcome(above, columns):
    lines = zip(*([label, *values] for label, values in columns), strict=True)
    log = read(above + "".join(",".join(map(str, line)) + "\n" for line in lines), CELL)
    elapsed_s = log.elapsed_s.tolist() if "time" in log.channels else None
    warnings = [finding.message for finding in log.log.findings if finding.severity != "info"]
    return {name: log[name].tolist() for name in log.blocks[0].values}, elapsed_s, log.times, warnings


def readings(level, rng):
    """Constant, noisy or rising. A rising column is the likeliest to pass for a clock."""
    shape = rng.choice([lambda row: 1, lambda row: rng.uniform(0.98, 1.02), lambda row: 1 + row / 200])
    return [round(level * shape(row), 4) for row in range(ROWS)]


def additions(rng, has_time):
    yield from ([(label, readings(level, rng))] for label, level in LEVELS.items())
    for group in BY_ROW:
        # In a log without a time, a column that is called Time is its time.
        if has_time or not any(label.startswith("Time [") for label in group):
            yield [(label, [value(row, row) for row in range(ROWS)]) for label, value in group.items()]


@pytest.mark.parametrize("kind", CLEAN_LOGS)
def test_another_column_changes_no_result_and_brings_no_warning(kind):
    rng, (above, time) = random.Random(kind), CLEAN_LOGS[kind]
    clean = [*time.items(), *READINGS.items()]
    expected = outcome(above, clean)
    assert expected[-1] == []
    changed = []
    for added in additions(rng, bool(time)):
        position = rng.randint(0, len(clean))
        if outcome(above, [*clean[:position], *added, *clean[position:]]) != expected:
            changed.append((added[0][0], position))
    assert not changed, str(changed)


@pytest.mark.parametrize("kind", CLEAN_LOGS)
def test_nor_do_all_of_them_together(kind):
    rng, (above, time) = random.Random(kind), CLEAN_LOGS[kind]
    clean = [*time.items(), *READINGS.items()]
    columns = clean + [(label, readings(level, rng)) for label, level in LEVELS.items()]
    rng.shuffle(columns)
    assert outcome(above, columns) == outcome(above, clean)
