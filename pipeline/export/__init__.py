"""`dynogas export`: a dataset's tables as a workbook or a CSV, in engineers' units.

`write` leads. `selection` chooses the logs, `stored` reads their rows, and `sheets` converts those to the units and the
`columns` that an engineer reads, with `extra_columns` beside the points. `workbook` and `csv_file` write the sheets.
"""

from pipeline.export.selection import Selection
from pipeline.export.write import export_dataset

__all__ = ["Selection", "export_dataset"]
