"""Workbooks of each kind. A merge is (first row, last row, first column, last column), from 0."""

import io
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt


class Percent(float):
    """A number that is shown as a percentage."""


class TimeOfDay(float):
    """A number of days that is shown as a time of day."""


_FORMATS = {Percent: "0%", TimeOfDay: "hh:mm:ss"}


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[-1])
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def _cells(rows):
    return {(top, left): value for top, row in enumerate(rows) for left, value in enumerate(row) if value is not None}


def xlsx(rows, merges=(), more=()):
    def edit(sheet):
        for (top, left), value in (_cells(rows) | dict(more)).items():
            sheet.cell(top + 1, left + 1, value).number_format = _FORMATS.get(type(value), "General")
        for top, bottom, left, right in merges:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)

    return workbook(edit, Data=[])


def xls(rows, merges=(), more=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for (top, left), value in (_cells(rows) | dict(more)).items():
        if value == "#DIV/0!":
            sheet.row(top).set_cell_error(left, value)
        else:
            sheet.write(top, left, value, xlwt.easyxf(num_format_str=_FORMATS.get(type(value))))
    for merge in merges:
        sheet.merge(*merge)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def ods(rows, merges=(), more=()):
    """Written by hand after OASIS OpenDocument 1.3, part 3, section 9.1."""
    cells = _cells(rows) | dict(more)
    spans = {(top, left): (bottom - top + 1, right - left + 1) for top, bottom, left, right in merges}
    xml, next_row = "", 0
    for top in sorted({top for top, _ in cells}):
        xml += f'<t:table-row t:number-rows-repeated="{top - next_row}"><t:table-cell/></t:table-row>' * (
            top > next_row
        )
        xml, next_row, next_column = xml + "<t:table-row>", top + 1, 0
        for left in sorted(left for row, left in cells if row == top):
            xml += f'<t:table-cell t:number-columns-repeated="{left - next_column}"/>' * (left > next_column)
            value, (height, width), next_column = cells[top, left], spans.get((top, left), (1, 1)), left + 1
            kind = "percentage" if isinstance(value, Percent) else "float"
            typed = 'o:value-type="string"' if isinstance(value, str) else f'o:value-type="{kind}" o:value="{value}"'
            xml += f'<t:table-cell {typed} t:number-rows-spanned="{height}" t:number-columns-spanned="{width}">'
            xml += f"<x:p>{escape(str(value))}</x:p></t:table-cell>"
        xml += "</t:table-row>"
    spaces = {"o": "office", "t": "table", "x": "text"}
    names = " ".join(f'xmlns:{key}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for key, name in spaces.items())
    body = f'<o:body><o:spreadsheet><t:table t:name="Data">{xml}</t:table></o:spreadsheet></o:body>'
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<o:document-content {names}>{body}</o:document-content>")
    return saved.getvalue()
