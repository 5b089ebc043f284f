"""Spreadsheets: .xlsx, .xlsb, .xls and .ods.

calamine.py, xls.py and ods.py each list a file's sheets as `Worksheet`s (sheet.py), and book.py chooses among them.
xlsx.py and xlsx_gaps.py read from the XML what calamine does not tell, and keep a sparse sheet small.
"""
