"""MATLAB files of version 7.3, through h5py. A struct is a group, and `MATLAB_class` tells what a data set holds."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pipeline.ingest.formats.matlab import MAX_DEPTH, FieldPath, Variable, recording_of
from pipeline.ingest.limits import MAX_RESAMPLED_ROWS
from pipeline.ingest.multirate.recording import Recording
from pipeline.ingest.source import refusing_damage
from schemas.config.cell import CellConfig

_NUMBER_CLASSES = {"double", "single", "logical"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}
_LONGEST_TEXT = 10_000


def _class_of(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "struct" if isinstance(node, h5py.Group) else "double")
    return name.decode(errors="replace") if isinstance(name, bytes) else str(name)


def _values(node: Any) -> Any:
    """A data set as a text or an array; None for anything else, and for one whose data lie in another file."""
    if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or node.dtype.kind not in "biuf":
        return None
    if _class_of(node) == "char" and node.size in node.shape and node.size <= _LONGEST_TEXT:
        return node[()].astype("<u2").tobytes().decode("utf-16-le", "replace")
    if _class_of(node) not in _NUMBER_CLASSES or node.size > MAX_RESAMPLED_ROWS:
        return None
    return node if node.ndim >= 2 else np.reshape(node[()], (-1, 1))


def _variables(group: Any, path: FieldPath, seen: set[Any]) -> Iterator[Variable]:
    for name in group:
        # A link may lead to another file, and the names with # are MATLAB's own storage.
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        node = group[name]
        if not isinstance(node, h5py.Group):
            yield from () if node.attrs.get("MATLAB_empty") else [Variable((*path, name), _values(node))]
        elif _class_of(node) == "struct" and len(path) < MAX_DEPTH and node.id not in seen:
            seen.add(node.id)
            yield from _variables(node, (*path, name), seen)
        else:
            yield Variable((*path, name), None)


@contextmanager
def open_matlab_hdf5(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Recording]:
    """Opens a MATLAB file of version 7.3."""
    with ExitStack() as stack:
        with refusing_damage("MATLAB file"):
            file = stack.enter_context(h5py.File(stack.enter_context(path.open("rb")), "r"))
            recording = recording_of("7.3", _variables(file, (), set()), cell)
        yield recording
