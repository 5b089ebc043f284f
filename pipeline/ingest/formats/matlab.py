"""MATLAB files. Each vector, also in a struct, is a column, and each scalar or text is a value above the table.

scipy reads versions 5 to 7 whole. Version 7.3 is HDF5, which matlab_hdf5.py walks with h5py.
"""

import struct
import warnings
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from pipeline.core.arrays import Array
from pipeline.ingest.channels.labels import is_named_after, unit_in_name
from pipeline.ingest.clock.pace import runs_forward, ticks_evenly
from pipeline.ingest.formats.recorder_library import raw_column_of
from pipeline.ingest.limits import MAX_COLUMNS, MAX_MATLAB_BYTES, SAMPLE_ROWS
from pipeline.ingest.multirate.recording import Recording, Track
from pipeline.ingest.source import HeaderValue, RawColumn, refusing_damage
from pipeline.ingest.table.grid import as_text
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError
from schemas.rules import Rule
from schemas.text import listed
from schemas.units.parse import Quantity, find_unit

MAX_DEPTH = 20  # of structs within structs
_MAX_MATRIX_COLUMNS = 100  # a wider matrix is a map, or a set of pressure traces
_HEADER_BYTES, _COMPRESSED = 128, 15  # as in MathWorks' "MAT-File Format"
_SAVE_AS_STRUCT = 'Save a table as a struct, with `table2struct(T, "ToScalar", true)`, and times as numbers.'

FieldPath = tuple[str, ...]


@dataclass(frozen=True)
class Variable:
    """A variable, or a field of a struct. `values` is a text, an array that can be sliced, or None if unreadable."""

    path: FieldPath
    values: Any


@dataclass(frozen=True)
class _Vector:
    path: FieldPath
    array: Any
    axis: int  # along which its samples run
    index: int = 0  # on the other axis

    def __len__(self) -> int:
        return int(self.array.shape[self.axis])

    def fields(self, first: int, count: int) -> RawColumn:
        rows = slice(first, first + count)
        return raw_column_of(np.asarray(self.array[(self.index, rows) if self.axis else (rows, self.index)]))


def _vectors(variable: Variable) -> list[_Vector]:
    """A matrix gives one vector for each of its columns, numbered as in `data_1`."""
    shape = variable.values.shape
    if len(shape) != 2 or not 0 < min(shape) <= _MAX_MATRIX_COLUMNS:
        return []
    axis, (*parents, name) = int(np.argmax(shape)), variable.path
    if min(shape) == 1:
        return [_Vector(variable.path, variable.values, axis)]
    return [_Vector((*parents, f"{name}_{index + 1}"), variable.values, axis, index) for index in range(min(shape))]


def _names(paths: list[FieldPath]) -> dict[FieldPath, str]:
    """Each one's own name where that is unique, and otherwise its dotted path."""
    counts = Counter(path[-1] for path in paths)
    return {path: path[-1] if counts[path[-1]] == 1 else ".".join(path) for path in paths}


def _clocks(vectors: list[_Vector], cell: CellConfig) -> dict[tuple[FieldPath, int], _Vector]:
    """The vectors of time, by their struct and length; none if there is only one, which is then a column like any."""
    clocks: dict[tuple[FieldPath, int], _Vector] = {}
    for vector in vectors:
        name = vector.path[-1]
        is_time = name == "t" or name.startswith(("t_", "time_")) or is_named_after(name, TIME)
        if (is_time or name == cell.channel(TIME).column) and _runs_as_clock(vector):
            clocks.setdefault((vector.path[:-1], len(vector)), vector)
    return clocks if len(clocks) > 1 else {}


def _runs_as_clock(vector: _Vector) -> bool:
    numbers = vector.fields(0, SAMPLE_ROWS).numbers
    is_plain = vector.path[-1] == "t" or is_named_after(vector.path[-1], TIME)
    return numbers is not None and (runs_forward if is_plain else ticks_evenly)(numbers)


def _clock_of(vector: _Vector, clocks: dict[tuple[FieldPath, int], _Vector]) -> _Vector | None:
    """The time of its length in its own struct, or else in the nearest one around it."""
    around = ((vector.path[:depth], len(vector)) for depth in reversed(range(len(vector.path))))
    return next((clocks[key] for key in around if key in clocks), None)


def _seconds(clock: _Vector, cell: CellConfig, first: int, count: int) -> Array:
    unit = find_unit(cell.channel(TIME).unit or unit_in_name(clock.path[-1], TIME), Quantity.TIME)
    numbers = clock.fields(first, count).numbers
    assert numbers is not None
    return numbers * (unit.scale if unit else 1.0)


def recording_of(version: str, variables: Iterable[Variable], cell: CellConfig) -> Recording:
    """The variables as channels. Raises LogRefusedError when none is a vector."""
    vectors: list[_Vector] = []
    scalars: dict[FieldPath, str] = {}
    unread = []
    for variable in variables:
        if isinstance(variable.values, str):
            scalars[variable.path] = variable.values.strip()
        elif variable.values is None or not (own := _vectors(variable)):
            unread.append(f"'{'.'.join(variable.path)}'")
        elif len(own[0]) == 1:
            scalars[variable.path] = as_text(np.asarray(variable.values[0, 0]).item())
        else:
            vectors += own
        if len(vectors) + len(scalars) + len(unread) > MAX_COLUMNS:
            raise LogRefusedError(f"It has over {MAX_COLUMNS:,} variables, which is the limit. Save fewer.")
    skipped = f"Objects, cell arrays and large matrices are not read: {listed(unread[:10])}. {_SAVE_AS_STRUCT}"
    if not vectors:
        raise LogRefusedError("It holds no vector of readings. " + (skipped if unread else "List it under `ignore`."))
    recording = _recording(version, vectors, scalars, cell)
    if unread:
        recording.findings.add(Rule.UNREAD_VARIABLES, skipped)
    return recording


def _recording(version: str, vectors: list[_Vector], scalars: dict[FieldPath, str], cell: CellConfig) -> Recording:
    names, clocks = _names([*(vector.path for vector in vectors), *scalars]), _clocks(vectors, cell)
    vectors = [vector for vector in vectors if clocks.get((vector.path[:-1], len(vector))) is not vector]
    alone = Counter(vector.path[:-1] for vector in vectors if not is_named_after(vector.path[-1], TIME))
    tracks = []
    for vector in vectors:
        parent, clock = vector.path[:-1], _clock_of(vector, clocks)
        # A struct that holds one signal may state its unit, as in `air.data` and `air.unit`.
        stated = (scalars.get((*parent, key), "") for key in ("unit", "units", "Unit", "Units"))
        unit = (
            next(filter(None, stated), "") if alone[parent] == 1 and not is_named_after(vector.path[-1], TIME) else ""
        )
        times_s = partial(_seconds, clock, cell) if clock else None
        groups = (".".join(parent) or "top level",)
        key = clock.path if clock else len(vector)
        tracks.append(Track(names[vector.path], unit, groups, len(vector), vector.fields, times_s, key))
    recording = Recording(f"MATLAB {version}", tracks, None, cell)
    paths = {names[vector.path]: ".".join(vector.path) for vector in vectors}
    # The dotted path names a column too, even where its own name would do.
    recording.columns = [
        column if column is recording.time_column else replace(column, label=paths[column.label])
        for column in recording.columns
    ]
    recording.header_values = [HeaderValue(names[path], "", text, as_written=text) for path, text in scalars.items()]
    recording.decimal, recording.is_case_sensitive = ".", True
    if not cell.channel(TIME).unit and not all(unit_in_name(clock.path[-1], TIME) for clock in clocks.values()):
        message = (
            "The vectors of time state no unit, and were read as seconds. If they are not, give `time` its `unit`."
        )
        recording.findings.add(Rule.ASSUMED_TIME, message, TIME)
    return recording


def _flattened(path: FieldPath, value: Any) -> Iterator[Variable]:
    """The variables within one that scipy has read."""
    if type(value) is not np.ndarray or len(path) > MAX_DEPTH:  # objects, functions and sparse matrices
        yield Variable(path, None)
    elif not value.size:
        return
    elif value.dtype.names:
        yield from _fields_of(path, value.ravel())
    elif value.dtype.kind == "U":
        yield Variable(path, str(value[0]) if value.size == 1 else np.char.strip(value).reshape(-1, 1))
    elif value.dtype.kind == "O":
        yield Variable(path, _gathered(value.ravel()) if value.size in value.shape else None)
    else:
        yield Variable(path, value if value.dtype.kind in "biuf" else None)


def _fields_of(path: FieldPath, structs: np.ndarray) -> Iterator[Variable]:
    """In an array of structs, a field that holds one value in each is a column. Other fields go by their index."""
    for name in structs.dtype.names or ():
        if len(structs) == 1:
            yield from _flattened((*path, name), structs[name][0])
        elif (column := _gathered(structs[name])) is not None:
            yield Variable((*path, name), column)
        else:
            for number, value in enumerate(structs[name], 1):
                yield from _flattened((*path[:-1], f"{path[-1]}_{number}", name), value)


def _gathered(cells: np.ndarray) -> np.ndarray | None:
    """Cells that each hold one number or one text, or nothing, as a column."""
    if not all(type(own) is np.ndarray and own.size <= 1 and own.dtype.kind in "biufU" for own in cells):
        return None
    if any(own.dtype.kind == "U" for own in cells):
        return np.array([[str(own.item()) if own.size else ""] for own in cells])
    return np.array([[float(own.item()) if own.size else np.nan] for own in cells])


def _unpacked_bytes(path: Path) -> int:
    """What the variables take in memory, by the sizes that their tags state."""
    total = 0
    with path.open("rb") as file:
        order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            inner = zlib.decompressobj().decompress(file.read(1024), 8) if kind == _COMPRESSED else tag
            total += struct.unpack(f"{order}II", inner)[1]
            file.seek(end)
    return total


@contextmanager
def open_matlab(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Recording]:
    """Opens a MATLAB file of version 5, 6 or 7."""
    with refusing_damage("MATLAB file"), warnings.catch_warnings(action="ignore"):
        if _unpacked_bytes(path) > MAX_MATLAB_BYTES:
            raise LogRefusedError(
                f"The MATLAB file unpacks to more than {MAX_MATLAB_BYTES >> 30} GB, which is the limit. Save it with "
                "`-v7.3`, which is read piece by piece."
            )
        loaded = scipy.io.loadmat(str(path), appendmat=False)
    named = ((name, value) for name, value in loaded.items() if not name.startswith("__"))
    yield recording_of("5", (own for name, value in named for own in _flattened((name,), value)), cell)
