"""The file formats, each declared once. A file is opened in the format that its first bytes show.

Each format's module has an opener that yields a `Source`. delimited.py reads text, with encoding.py, blank_lines.py
and the modules that bear its name. mdf.py, tdms.py, lvm.py and matlab.py describe their channels as tracks, which
`multirate` resamples.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from tempfile import TemporaryDirectory

from pipeline.ingest.formats.encoding import GZIP_MAGIC, find_encoding, first_bytes, unpacked
from pipeline.ingest.source import Source
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError

# Takes the file, its test cell's keys, and a folder for temporary files.
Opener = Callable[[Path, CellConfig, Path], AbstractContextManager[Source]]

_CONTROL_BYTES = bytes({*range(1, 32)} - {*b"\t\n\r\f\x1a\x1b"})
_MAX_CONTROL_SHARE = 0.02  # text may hold a few control codes; a binary file holds about a tenth
_SNIFFED_BYTES = 8192
# A line of text may begin with "<", but then no markup follows.
_MARKUP = re.compile(
    rb'\s*(?:\{\s*"|\[\s*\{|mime-version:|(?=<).*?<(?:\?xml|!doctype|html|table|tr|body)\b)', re.I | re.S
)


@dataclass(frozen=True)
class Format:
    """A kind of file that can hold a log."""

    name: str  # as in a sentence
    starts: tuple[bytes, ...]  # what such a file begins with; for text, after decoding
    opener: str  # "module:function" within this package, imported only when needed, so that start-up stays short
    is_text: bool = False
    sheet_lister: str | None = None  # like `opener`, for a format whose files can hold several logs
    extra: tuple[str, str] | None = None  # the optional install that it needs, and a module that this brings


# The first that fits is taken, so delimited text, which may begin with anything, comes last.
FORMATS = (
    Format(
        "a workbook",
        (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
        "workbook.book:open_workbook",
        sheet_lister="workbook.book:log_sheets",
    ),
    Format("Parquet", (b"PAR1",), "parquet:open_parquet"),
    Format("ASAM MDF", (b"MDF     ", b"UnFinMF "), "mdf:open_mdf", extra=("mdf", "asammdf")),
    Format("NI TDMS", (b"TDSm",), "tdms:open_tdms", extra=("tdms", "nptdms")),
    Format("MATLAB", (b"MATLAB 5.0 MAT-file",), "matlab:open_matlab"),
    Format("MATLAB 7.3", (b"MATLAB 7.3 MAT-file",), "matlab_hdf5:open_matlab_hdf5", extra=("mat", "h5py")),
    Format("LabVIEW .lvm", (b"LabVIEW Measurement",), "lvm:open_lvm", is_text=True),
    Format("delimited text", (b"",), "delimited:open_delimited", is_text=True),
)


@contextmanager
def open_source(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Source]:
    """The file as a `Source`. Raises LogRefusedError when it is in no known format."""
    file_format = _format_of(first_bytes(path), cell)
    if file_format.extra and find_spec(file_format.extra[1]) is None:
        extra = file_format.extra[0]
        raise LogRefusedError(
            f'Reading {file_format.name} files needs an extra. Install it with `pip install "dynogas[{extra}]"`.'
        )
    opener: Opener = resolve_name(f"{__name__}.{file_format.opener}")
    with ExitStack() as stack:
        if not file_format.is_text:
            scratch = Path(stack.enter_context(TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True)))
            path = _seekable(path, scratch)
        yield stack.enter_context(opener(path, cell, scratch))


def sheets_of(path: Path, cell: CellConfig, scratch: Path) -> dict[str, str]:
    """The file's sheets that the cell takes as logs, each with a digest of its values; none in most formats."""
    if (lister := _format_of(first_bytes(path), cell).sheet_lister) is None:
        return {}
    with TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as folder:
        return dict(resolve_name(f"{__name__}.{lister}")(_seekable(path, Path(folder)), cell, Path(folder)))


def _format_of(head: bytes, cell: CellConfig) -> Format:
    if binary := next((known for known in FORMATS if not known.is_text and head.startswith(known.starts)), None):
        return binary
    head = head[:_SNIFFED_BYTES]
    text = head.decode(find_encoding(head, cell.encoding, []), "replace").lstrip("\ufeff").encode()
    if len(text) - len(text.translate(None, _CONTROL_BYTES)) > _MAX_CONTROL_SHARE * len(text) + 2:
        *others, last = (known.name for known in reversed(FORMATS))
        raise LogRefusedError(
            f"The file is not {', '.join(others)} or {last}. Export it as one of these, or list it under `ignore`."
        )
    if _MARKUP.match(text):
        raise LogRefusedError(
            "The file is XML, HTML or JSON, whatever its name says. Open it and save it as CSV or .xlsx, or list it "
            "under `ignore`."
        )
    return next(known for known in FORMATS if known.is_text and text.startswith(known.starts))


def _seekable(path: Path, scratch: Path) -> Path:
    """The file itself, or an unpacked copy of a gzip file: the binary formats' libraries need to seek."""
    with path.open("rb") as file:
        if file.read(len(GZIP_MAGIC)) != GZIP_MAGIC:
            return path
    with (scratch / "unpacked").open("wb") as copy:
        copy.writelines(unpacked(path))
    return scratch / "unpacked"
