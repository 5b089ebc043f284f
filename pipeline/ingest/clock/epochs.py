"""Numbers that are dates: Unix and LabVIEW seconds, and a spreadsheet's serial days."""

EXCEL_1970_DAYS = 25_569
LABVIEW_1970_S = 2_082_844_800  # LabVIEW counts from 1904
# Logs from 1990 to about 2050 fall into these ranges, and no test lasts long enough for its elapsed time to.
_EXCEL_DAYS = (32_874, 55_153)
_UNIX_S = (6.3e8, 2.6e9)


def is_unix_time(seconds: float) -> bool:
    """Whether the number is a likely date as seconds since 1970."""
    return _UNIX_S[0] < seconds < _UNIX_S[1]


def is_labview_time(seconds: float) -> bool:
    """Whether the number is a likely date as seconds since 1904."""
    return is_unix_time(seconds - LABVIEW_1970_S)


def is_serial_date(days: float) -> bool:
    """Whether the number is a likely date as a spreadsheet counts them."""
    return _EXCEL_DAYS[0] < days < _EXCEL_DAYS[1]
