"""Every table of the dataset, by its name."""

from schemas.tables.causes import CAUSES
from schemas.tables.checks import CHECKS
from schemas.tables.extras import EXTRAS
from schemas.tables.findings import FINDINGS
from schemas.tables.logs import LOGS
from schemas.tables.metadata import METADATA
from schemas.tables.point_extras import POINT_EXTRAS
from schemas.tables.points import POINTS
from schemas.tables.samples import SAMPLES
from schemas.tables.trends import TRENDS

TABLES = {
    table.name: table
    for table in (POINTS, POINT_EXTRAS, LOGS, CHECKS, CAUSES, FINDINGS, METADATA, TRENDS, SAMPLES, EXTRAS)
}
PER_LOG_TABLES = (SAMPLES, EXTRAS)  # each log has a file of its own; the other tables are one file each
