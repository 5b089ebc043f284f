"""One sheet as a CSV: a row of labels, a row of units, then the rows."""

import codecs
import re
from datetime import datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pipeline.export.sheets import ExportSheet, Field

# A spreadsheet takes no notice of a CSV's quotes, and makes what it can of each field.
_FORMULA_START = r"[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20]"  # also in the full-width forms of East Asian keyboards
_MONTHS = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?"
)
_WEEKDAYS = "(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
_NOT_KEPT_AS_TEXT = re.compile(
    "|".join(
        (
            rf"{_FORMULA_START}.+",
            rf"(?=.*\d)([\d\W]|[etz]|[ap]m|{_MONTHS}|{_WEEKDAYS})+",  # numbers, amounts, dates and times
            r"\s*(true|false|#.+)\s*",  # truth values and errors
            r"\s*([a-z]+://|www\.|mailto:|\\\\).*",  # links
        )
    ),
    re.IGNORECASE | re.DOTALL,
)
# Where the list separator is a semicolon, a spreadsheet starts a new cell at one in the middle of a field.
_FORMULA_WITHIN = re.compile(rf"(?<=[;\t\r\n])(?={_FORMULA_START})")


def write_csv(path: Path, sheet: ExportSheet) -> None:
    """Writes UTF-8 with a byte-order mark, without which Excel garbles the degree sign."""
    options = pyarrow.csv.WriteOptions(include_header=False)
    heads = {field.column.name: _heading(field) for field in sheet.fields}
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8)
        pyarrow.csv.write_csv(pa.table(heads, pa.schema((name, pa.string()) for name in heads)), file, options)
        for batch in sheet.batches():
            columns = [_for_spreadsheets(field, batch[field.column.name]) for field in sheet.fields]
            pyarrow.csv.write_csv(pa.table(columns, batch.column_names), file, options)


def _heading(field: Field) -> list[str | None]:
    """An extra channel's name and unit are a log's own text."""
    return [as_inert_text(field.display.label), as_inert_text(field.display.unit) or None]


def as_inert_text(text: str) -> str:
    """The text, with an apostrophe wherever a spreadsheet would begin a formula, a link, a number or a date."""
    return ("'" if _NOT_KEPT_AS_TEXT.fullmatch(text) else "") + _FORMULA_WITHIN.sub("'", text)


def _for_spreadsheets(field: Field, values: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    if field.column.type is datetime and not field.decimals:  # Excel hides the date of a time with a fraction
        return values.cast(pa.timestamp("s"))
    if field.column.type is not str:
        return values
    encoded = pc.dictionary_encode(values.combine_chunks())
    return pa.array(map(as_inert_text, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)
