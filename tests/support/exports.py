"""Exports, read back by programs other than those that wrote them."""

import csv

import openpyxl

from pipeline.export import Selection, export_dataset


def exported(dataset, target, tables=(), **selection):
    """Each sheet's rows by its name, or a CSV's rows. A row is a dict by label, and the first holds the units."""
    export_dataset(dataset, target, Selection(**selection), tables, print)
    if target.suffix == ".csv":
        with target.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(target)}
    return {name: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]] for name, rows in sheets.items()}
