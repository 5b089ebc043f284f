"""The tables of the dataset, one module each, and all of them `by_name`.

A table is a tuple of `column` records. Its Arrow schema, its `pandera_schemas` and its page of the data dictionary are
made from those. `display` gives each column the label and the unit that the report and the workbook show.
"""
