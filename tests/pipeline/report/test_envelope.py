import numpy as np
import pytest

from pipeline.report.envelope import mesh_of

SPEEDS = np.linspace(1000, 4000, 7)
SWEEP = np.linspace(0.1, 1, 6)


def area(mesh):
    x, y = mesh.speed[mesh.triangles].T, mesh.load[mesh.triangles].T
    return np.abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])).sum() / 2


@pytest.mark.parametrize("seed", range(30))
def test_a_map_stays_under_any_full_load_curve_and_fills_most_of_it(seed):
    rng = np.random.default_rng(seed)
    full, size = rng.uniform(150, 400, SPEEDS.size), 10.0 ** rng.integers(-3, 4)
    speed, load = np.repeat(SPEEDS, SWEEP.size), size * np.outer(full, SWEEP).ravel()
    mesh = mesh_of(speed + rng.normal(0, 2, speed.size), load)
    weights = rng.dirichlet([0.3] * 3, 200).T
    x, y = mesh.speed[mesh.triangles] @ weights, mesh.load[mesh.triangles] @ weights / size
    # A speed that is 6 rpm off moves the steepest curve by 3 Nm.
    assert (y <= np.interp(x, SPEEDS, full) + 3).all()
    assert (y >= np.interp(x, SPEEDS, 0.1 * full) - 3).all()
    assert area(mesh) / size > 0.93 * np.trapezoid(0.9 * full, SPEEDS)


def test_a_lone_point_in_a_hollow_of_the_full_load_curve_bounds_the_map():
    speed, load = np.repeat([1000.0, 2000, 3000], 3), np.tile([0.0, 200, 400], 3)
    mesh = mesh_of(np.append(speed, 1500), np.append(load, 300))
    assert area(mesh) <= 2000 * 400 - 1000 * 100 / 2


def test_points_near_idle_are_not_bridged_to_full_load():
    speed, load = np.repeat([1000.0, 2000, 3000], 3), np.tile([0.0, 200, 400], 3)
    mesh = mesh_of(np.append(speed, [600, 800]), np.append(load, [0, 20]))
    assert area(mesh) <= 2000 * 400 + 200 * (20 + 400) / 2 + 200 * 20 / 2


def test_repeated_points_are_averaged():
    speed, load = np.repeat([1000.0, 2000, 3000], 3), np.tile([100.0, 200, 300], 3)
    mesh = mesh_of(np.concatenate([speed, speed + 1]), np.concatenate([load, load - 1]))
    assert mesh.means(np.repeat([1.0, 3.0], 9)).tolist() == [2.0] * 9


DENSE = np.linspace(600, 2000, 300)
LINES = {
    "one speed": (np.full(20, 1500.0), np.linspace(0, 400, 20)),
    "a governor's droop": (np.repeat([1500.0, 1530, 1560], 6), np.tile(400 * SWEEP, 3)),
    "a propeller curve": (SPEEDS, SPEEDS**2),
    "a propeller curve, up and down": (np.tile(SPEEDS, 2), np.concatenate([SPEEDS**2, 1.04 * SPEEDS**2])),
    "a dense propeller curve": (DENSE, DENSE**2),
    "a full-load curve": (SPEEDS, np.array([200.0, 320, 400, 400, 380, 330, 120])),
    "one torque": (SPEEDS, 200 + np.arange(7.0) % 2),
    "full load and one sweep": (np.append(SPEEDS, [4000] * 6), np.append([400.0] * 7, 400 * SWEEP)),
    "two speeds and idle": (np.array([2200.0] * 4 + [1400] * 3 + [700]), np.array([8.0, 6, 4, 1, 10, 7, 5, 0])),
}


@pytest.mark.parametrize("name", LINES)
def test_points_along_lines_give_no_map(name):
    assert mesh_of(*LINES[name]) is None
