"""Real operating points are never dropped, whatever their labels and order. Their true statistics still are."""

import random
import statistics

import pytest

from tests.support.reading import close, read
from tests.support.workbooks import workbook

NAMES = (
    *("Min", "Max", "min", "MAX", "Minimum", "Maximum", "Max.", "Mean", "Average", "Avg", "Median", "Total", "Sum"),
    *("SD", "Std", "Count", "Mittel", "Idle", "Full load", "Centre", "CP", "Rated", "Point", "Date", "Summary", "#3"),
    *("CH4", "H2", "NH3", "CO2", "Air flow", "Power", "Speed", "N", "rpm", "s", "C", "x", "-", "n/a", "100%", ""),
)
LABEL_COLUMNS = ("Point", "Load [%]", "Mode")
HEADER = ("Rail [bar]", "EGR valve [%]", "speed [rpm]", "torque [Nm]", "air_flow [kg/h]", "fuel_flow [kg/h]")


def point(speed, torque, rng):
    """Set points, and flows that follow them with 1 % of scatter."""
    air = (0.07 * speed + speed * torque / 4000) * rng.gauss(1, 0.01)
    fuel = (0.5 + speed * torque / 44_000) * rng.gauss(1, 0.01)
    return [speed // 2, torque // 10, speed, torque, round(air, 1), round(fuel, 2)]


def design(rng):
    """A load sweep, or a factorial design with its centre point, which holds the means of the set points."""
    sweep = [(1500, torque) for torque in range(50, 50 * rng.randint(4, 8), 50)]
    factorial = [(1200, 100), (2000, 100), (1200, 200), (2000, 200), (1600, 150)]
    points = [point(speed, torque, rng) for speed, torque in rng.choice([sweep, factorial])]
    return rng.sample(points, len(points)) if rng.random() < 0.5 else points


def labelled(points, rng):
    """The table with no labels, with names, or with numbers and a few names; and with blank lines here and there."""
    share_named = rng.choice([None, 0.25, 1.0])
    rows = [[*HEADER] if share_named is None else [rng.choice(LABEL_COLUMNS), *HEADER]]
    for number, values in enumerate(points, 1):
        rows += [[]] * (number > 1 and rng.random() < 0.25)
        label = [] if share_named is None else [rng.choice(NAMES) if rng.random() < share_named else number]
        rows.append([*label, *values])
    return rows


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def sheet(rows):
    return workbook(Data=rows)


@pytest.mark.parametrize(("write", "trials"), [(csv, 300), (sheet, 40)])
def test_real_points_are_never_dropped(write, trials):
    rng = random.Random(trials)
    for _ in range(trials):
        points = design(rng)
        rows = labelled(points, rng)
        assert read(write(rows))["air_flow"] * 3600 == close([values[4] for values in points]), csv(rows)


STATISTICS = {"Average": statistics.mean, "SD": statistics.stdev, "Min": min, "Max": max, "Total": sum}


def test_their_statistics_are_left_out_in_any_order():
    """The statistics come from Python's own module, from more digits than the table shows."""
    rng = random.Random(1)
    for _ in range(100):
        points = design(rng)
        exact = [[*values[:4], values[4] + rng.uniform(-0.04, 0.04), values[5]] for values in points]
        rows = [["Point", *HEADER], *([number, *values] for number, values in enumerate(points, 1))]
        rows += [[]] * rng.randint(0, 1)
        for name in rng.sample(sorted(STATISTICS), rng.randint(1, 5)):
            rows.append([name, *(round(STATISTICS[name](column), 2) for column in zip(*exact, strict=True))])
        log = read(csv(rows))
        assert (log.rows, "doubtful_row" in log.rules) == (len(points), False), csv(rows)
