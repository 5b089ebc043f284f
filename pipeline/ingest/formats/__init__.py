"""Opens a file in the format that its first bytes show."""

import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.ingest.formats.delimited import DelimitedText
from pipeline.ingest.formats.encoding import GZIP_MAGIC, find_encoding, first_bytes, unpacked
from pipeline.ingest.source import Source, refusing_damage
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError

_ZIP, _OLE, _PARQUET, _TDMS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"TDSm"
_MDF = (b"MDF     ", b"UnFinMF ")
_CONTROL_BYTES = bytes({*range(1, 32)} - {*b"\t\n\r\f\x1a\x1b"})
_FORMATS = "delimited text, a workbook, Parquet, LabVIEW .lvm, ASAM MDF or NI TDMS"


def _require(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise LogRefusedError(
            f'Reading {extra.upper()} files needs an extra. Install it with `pip install "dynogas[{extra}]"`.'
        )


def _open_text(path: Path, head: bytes, cell: CellConfig) -> Source:
    text = head[:8192].decode(find_encoding(head[:8192], cell.encoding, []), "replace").lstrip("\ufeff")
    start = text.encode()
    if len(start) - len(start.translate(None, _CONTROL_BYTES)) > 0.02 * len(start) + 2:
        raise LogRefusedError(f"The file is not {_FORMATS}. Export it as one of these, or list it under `ignore`.")
    if text.lstrip().lower().startswith(("<?xml", "<html", "<!doctype", "<table", '{"', "[{")):
        raise LogRefusedError("The file is XML, HTML or JSON. Save it as CSV or .xlsx, or list it under `ignore`.")
    if text.startswith("LabVIEW Measurement"):
        from pipeline.ingest.formats.lvm import LabViewText

        return LabViewText(path, cell)
    return DelimitedText(path, cell)


def _open_binary(path: Path, head: bytes, cell: CellConfig, folder: Path, stack: ExitStack) -> Source:
    if head.startswith(_PARQUET):
        from pipeline.ingest.formats.parquet import ParquetTable

        return ParquetTable(stack.enter_context(path.open("rb")))
    if head.startswith(_MDF):
        _require("asammdf", "mdf")
        from pipeline.ingest.formats.mdf import open_mdf

        return stack.enter_context(open_mdf(path, cell, folder))
    if head.startswith(_TDMS):
        _require("nptdms", "tdms")
        from pipeline.ingest.formats.tdms import open_tdms

        return stack.enter_context(open_tdms(path, cell))
    if head.startswith(_ZIP):
        with refusing_damage("workbook"), zipfile.ZipFile(path) as archive:
            if not any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist()):
                raise LogRefusedError("The file is a zip archive, not a workbook. Unpack it into the inbox.")
    from pipeline.ingest.formats.workbook import Workbook

    return Workbook(path, cell)


@contextmanager
def open_source(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Source]:
    head = first_bytes(path)
    if not head.startswith((_ZIP, _OLE, _PARQUET, _TDMS, *_MDF)):
        yield _open_text(path, head, cell)
        return
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True)))
        with path.open("rb") as file:
            is_packed = file.read(2) == GZIP_MAGIC
        if is_packed:
            with (folder / "unpacked").open("wb") as copy:
                copy.writelines(unpacked(path))
            path = folder / "unpacked"
        yield _open_binary(path, head, cell, folder, stack)
