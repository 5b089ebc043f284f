"""The array conventions that every function in this package shares."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Values: TypeAlias = float | Array

# A block is small enough for a step's temporary arrays to stay in the processor's cache. Its length is not a power of
# two, because arrays of such a length compete for the same cache lines.
BLOCK_ROWS = 8200
# OpenBLAS shares a product of more multiplications than this among threads, which costs more than it saves.
_SINGLE_THREAD_PRODUCT = 262_144

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def quiet(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Silence numpy's floating-point warnings inside `function`, for which NaN is an ordinary answer."""

    @functools.wraps(function)
    def quietly(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return quietly


def as_array(values: Values) -> Array:
    """`values` as float64, so that dividing by zero follows numpy's rules and not Python's."""
    return np.asarray(values, dtype=np.float64)


def nan_unless(keep: Mask | np.bool_ | bool, values: Values) -> Array:
    """`values` where `keep` holds and NaN elsewhere. Scalars give a numpy scalar."""
    array, mask = as_array(values), np.asarray(keep)
    if mask.shape in ((), array.shape) and mask.all():
        return array[()]
    return np.where(mask, array, np.nan)[()]


def within(values: Values, low: float, high: float = np.inf) -> Array:
    """`values` with NaN outside the closed range."""
    array = as_array(values)
    return nan_unless((array >= low) & (array <= high), array)


def positive(values: Values) -> Array:
    """`values` with NaN where they are zero or negative."""
    array = as_array(values)
    return nan_unless(array > 0, array)


def flatten(values: Sequence[Values]) -> tuple[tuple[int, ...], list[Array]]:
    """The common shape of `values`, and each of them broadcast to it as one row. Scalars are not copied."""
    shape = np.broadcast_shapes(*(np.shape(value) for value in values))
    return shape, [np.broadcast_to(as_array(value), shape).reshape(-1) for value in values]


def unflatten(row: Array, shape: tuple[int, ...]) -> Array:
    """A row from `flatten` in its original shape. A scalar comes back as a numpy scalar."""
    return row.reshape(shape)[()]


def blocks(rows: int) -> Iterator[slice]:
    """Slices that cover `rows` rows, `BLOCK_ROWS` at a time."""
    _raise_mmap_threshold()
    return (slice(start, start + BLOCK_ROWS) for start in range(0, rows, BLOCK_ROWS))


@functools.cache
def _raise_mmap_threshold() -> None:
    """Frees one large allocation that was never touched, once in a process.

    Until then, glibc's malloc hands freed memory back to the system. Each block's temporary arrays are then paged in
    afresh, which can double the time.
    """
    np.empty(8 * 2**20, np.uint8)


def product(matrix: Array, columns: Array) -> Array:
    """`matrix @ columns` for a small matrix and many columns, on one thread."""
    width = _SINGLE_THREAD_PRODUCT // matrix.size
    result = np.empty((len(matrix), columns.shape[1]))
    for start in range(0, columns.shape[1], width):
        np.matmul(matrix, columns[:, start : start + width], out=result[:, start : start + width])
    return result


def dot(first: Array, second: Array) -> Array:
    """The scalar product of each column of `first` with the same column of `second`."""
    result: Array = np.einsum("ij,ij->j", first, second)
    return result


def horner(coefficients: Sequence[Values] | Array, x: Array) -> Array:
    """The polynomial with these coefficients, lowest power first, without a temporary for each term."""
    total: Array = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    total += coefficients[0]
    return total
