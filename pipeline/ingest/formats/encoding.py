"""A text file, packed or not and in any encoding, as chunks of whole UTF-8 lines."""

import codecs
import gzip
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

from pipeline.ingest.limits import GZIP_RATIO_FROM_BYTES, MAX_GZIP_BYTES, MAX_GZIP_RATIO, MAX_LINE_BYTES
from pipeline.ingest.source import refusing_damage
from schemas.errors import LogRefusedError

GZIP_MAGIC = b"\x1f\x8b"
WESTERN = "cp1252"

_CHUNK_BYTES = 2**20  # stays in the processor's cache while it is parsed
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "cp932", "cp949", "cp950", "cp850")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")


def unpacked(path: Path) -> Generator[bytes]:
    """The file's bytes, through gzip if need be."""
    with path.open("rb") as file:
        if file.peek(2)[:2] != GZIP_MAGIC:
            yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
            return
        size = 0
        with refusing_damage("gzip file"), gzip.GzipFile(fileobj=file) as packed:
            while chunk := packed.read(_CHUNK_BYTES):
                size += len(chunk)
                if size > min(MAX_GZIP_BYTES, max(GZIP_RATIO_FROM_BYTES, MAX_GZIP_RATIO * file.tell())):
                    raise LogRefusedError(
                        f"The gzip file unpacks to more than {MAX_GZIP_BYTES >> 30} GB or {MAX_GZIP_RATIO} times its "
                        "size, which is the limit. If it is a log, unpack it first."
                    )
                yield chunk


def first_bytes(path: Path) -> bytes:
    """The start of the file's content, unpacked if need be."""
    with closing(unpacked(path)) as chunks:
        return next(chunks, b"")


def find_encoding(head: bytes, configured: str | None, names: list[str]) -> str:
    """The encoding that the file marks, else the configured one, else one in which `names` can be found."""
    if marked := next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None):
        return marked
    if configured:
        return codecs.lookup(configured).name.removesuffix("-sig")
    even, odd = head[0:2000:2], head[1:2000:2]
    for text, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and text.count(0) < 0.1 * len(text):
            return encoding
    if head.isascii() or not _STRAY_BYTES.search(codecs.utf_8_decode(head, "surrogateescape", False)[0]):
        return "utf-8"
    clues = [name.casefold() for name in names if not name.isascii()]

    def fit(code_page: str) -> tuple[int, bool]:
        text = head[: 2**17].decode(code_page, "replace").casefold()
        return sum(clue in text for clue in clues), any(degree in text for degree in ("°c", "°f", "℃"))

    return max(_CODE_PAGES, key=fit)


def _as_utf8(chunk: bytes, encoding: str) -> bytes:
    if chunk.isascii():
        return chunk
    if encoding not in ("utf-8", WESTERN):
        return chunk.decode(encoding, "replace").encode()
    # Files that were edited on two systems mix these two.
    text = chunk.decode("utf-8", "surrogateescape").replace("\ufeff", "")
    return _STRAY_BYTES.sub(lambda m: m[0].encode("utf-8", "surrogateescape").decode(WESTERN, "replace"), text).encode()


def _narrowed(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
    except UnicodeError:
        raise LogRefusedError(f"The text is not {encoding}. Correct `encoding`, or leave it out.") from None


def line_chunks(path: Path, encoding: str) -> Generator[bytes]:
    """The file as UTF-8, in chunks that each end with a line's end, except perhaps the last."""
    is_wide = encoding.startswith(("utf-16", "utf-32"))

    def cleaned(chunk: bytes) -> bytes:
        if b"\0" in chunk or b"\x1a" in chunk:  # padding after a power cut, and the DOS end-of-file mark
            chunk = re.sub(rb"[\0\x1a]+", b" ", chunk)
        return _as_utf8(chunk, "utf-8" if is_wide else encoding)

    rest = b""
    with closing(unpacked(path)) as chunks:
        for chunk in _narrowed(chunks, encoding) if is_wide else chunks:
            # A final CR may be half of a CR LF.
            end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
            if end:
                yield cleaned(b"".join((rest, memoryview(chunk)[:end])))
                rest = chunk[end:]
            else:
                rest = cleaned(rest + chunk) if not chunk.strip(b"\0") else rest + chunk
            if len(rest) > MAX_LINE_BYTES:
                raise LogRefusedError(
                    f"A line is longer than {MAX_LINE_BYTES >> 20} MB, which is the limit. "
                    "Export the log with one row on each line."
                )
    if rest:
        yield cleaned(rest)
