"""Where a test's points lie in the plane of speed and load: along lines, or over an area that a map may fill.

A map is a Delaunay triangulation of the points, with speed and load scaled to their ranges. That fills the convex hull,
so slivers on the rim are removed, and so are triangles that bridge a dip in the full-load curve or the lowest loads.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.timeseries.arrays import Integers

# Speeds or loads that differ by less than this share of the highest were meant to be the same.
_SAME_SHARE = 0.015
# Scattered points run together without such gaps, so they are cut into bands of this share of the highest.
_WIDEST_SHARE = 0.06
_MIN_SPEED_RANGE = 0.15  # of the highest speed; a governor's droop is less
_MIN_LOAD_RANGE = 0.25  # of all the loads; a propeller curve climbs less than this within one band of speed
_MIN_SWEEPS, _MIN_FULL_SWEEPS = 3, 2  # speeds with a range of loads; and those among them with three loads or more
# A map is measured speed by speed, so its triangles should join neighbouring speeds rather than skip one.
_SPEED_STRETCH = 2.0
_FLATTEST_ANGLE_DEG = 160
_ON_THE_EDGE = 1e-9


@dataclass(frozen=True)
class Mesh:
    """Triangles that cover the measured area and no more. A point that was repeated is one node."""

    speed: Array
    load: Array
    node_of_point: Integers
    triangles: Integers  # three nodes each

    def means(self, values: Array) -> Array:
        """The points' values at the nodes."""
        return _means(self.node_of_point, values)


def settings_of(values: Array, highest: float | None = None) -> Integers:
    """Numbers the values from 0 upward, so that those of one setting of the dynamometer share a number."""
    highest = highest or float(np.abs(values).max()) or 1.0
    order = np.argsort(values)
    shares = values[order] / highest
    is_first = np.diff(shares, prepend=-np.inf) > _SAME_SHARE
    run = np.cumsum(is_first) - 1
    band = (shares - shares[is_first][run]) // _WIDEST_SHARE
    settings = np.empty(values.size, dtype=np.int64)
    settings[order] = np.cumsum(is_first | (np.diff(band, prepend=0) != 0)) - 1
    return settings


def has_speed_range(speed: Array) -> bool:
    """Whether the speed was varied on purpose."""
    return bool(np.ptp(speed) > _MIN_SPEED_RANGE * np.abs(speed).max())


def is_load_sweep(speeds: Integers, load: Array) -> Mask:
    """For each of the numbered speeds, whether the load was varied at it."""
    ranges = np.array([np.ptp(load[speeds == speed]) for speed in range(speeds.max() + 1)])
    return np.asarray(ranges > _MIN_LOAD_RANGE * max(np.ptp(load), _MIN_LOAD_RANGE * np.abs(load).max()))


def mesh_of(speed: Array, load: Array) -> Mesh | None:
    """None unless the points span an area. Those along a line or two, such as a propeller curve, do not."""
    if speed.size < 2 * _MIN_SWEEPS or not has_speed_range(speed):
        return None
    speeds, loads = settings_of(speed), np.zeros(speed.size, dtype=np.int64)
    for setting in range(speeds.max() + 1):
        loads[speeds == setting] = settings_of(load[speeds == setting], float(np.abs(load).max()))
    node_of_point = np.unique(speeds * speed.size + loads, return_inverse=True)[1]
    x, y, column = (_means(node_of_point, values) for values in (speed, load, speeds.astype(np.float64)))
    columns = np.rint(column).astype(np.int64)
    is_sweep = is_load_sweep(columns, y)
    if is_sweep.sum() < _MIN_SWEEPS or (np.bincount(columns)[is_sweep] > 2).sum() < _MIN_FULL_SWEEPS:
        return None

    from scipy.spatial import Delaunay

    across, up = (x - x.min()) / np.ptp(x), (y - y.min()) / np.ptp(y)
    places = _SPEED_STRETCH * across + 1j * up
    triangles = Delaunay(np.column_stack([places.real, places.imag])).simplices.astype(np.int64)
    triangles = _without_slivers(triangles, places)
    for sign in (1, -1):
        triangles = triangles[~_passes_above(triangles, across, sign * up, _tops(columns, is_sweep, across, sign * up))]
    return Mesh(x, y, node_of_point, triangles) if triangles.size else None


def _means(groups: Integers, values: Array) -> Array:
    return np.asarray(np.bincount(groups, values) / np.bincount(groups))


def _without_slivers(triangles: Integers, places: np.ndarray) -> Integers:
    """Peels flat triangles off the rim. Their long side would carry the values of its ends past the points between."""
    while True:
        start, end, apex = (np.roll(triangles, turn, axis=1) for turn in range(3))
        sides = np.minimum(start, end) * places.size + np.maximum(start, end)
        is_rim = np.bincount(sides.ravel())[sides] == 1
        angle = np.abs(np.angle((places[start] - places[apex]) / (places[end] - places[apex]), deg=True))
        is_sliver = (is_rim & (angle > _FLATTEST_ANGLE_DEG)).any(axis=1)
        if not is_sliver.any() or is_sliver.all():
            return triangles
        triangles = triangles[~is_sliver]


def _tops(columns: Integers, is_sweep: Mask, x: Array, y: Array) -> Integers:
    """The nodes of the upper edge: each speed's highest.

    A lone point between two sweeps says nothing of the edge that it is far from, so it counts only in the upper half.
    """
    members = [np.flatnonzero(columns == column) for column in range(is_sweep.size)]
    tops = np.array([nodes[y[nodes].argmax()] for nodes in members])
    middles = np.array([(y[nodes].min() + y[nodes].max()) / 2 for nodes in members])
    is_high = y[tops] >= np.interp(x[tops], x[tops][is_sweep], middles[is_sweep])
    is_between = (x[tops] > x[tops][is_sweep].min()) & (x[tops] < x[tops][is_sweep].max())
    return np.asarray(tops[is_high | ~is_between | (np.bincount(columns) > 1)])


def _passes_above(triangles: Integers, x: Array, y: Array, tops: Integers) -> Mask:
    """Marks the triangles with a side that bridges a dip of the upper edge, as a convex hull does."""
    start, end = triangles[..., None], np.roll(triangles, 1, axis=1)[..., None]
    spans = (x[start] - x[tops]) * (x[end] - x[tops]) < 0
    along = (x[tops] - x[start]) / np.where(spans, x[end] - x[start], 1.0)
    return np.asarray((spans & (y[start] + along * (y[end] - y[start]) > y[tops] + _ON_THE_EDGE)).any(axis=(1, 2)))
