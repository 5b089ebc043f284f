"""`dynogas export`: a dataset's tables as a workbook or a CSV, in engineers' units."""

from pipeline.export.selection import Selection
from pipeline.export.write import export_dataset

__all__ = ["Selection", "export_dataset"]
