"""An analyser's range, where its column's name states one."""

import re

_NUMBER_AND_UNIT = r"(\d+(?:[.,]\d+)?)\s*(ppm|(?:vol\.? ?)?%)"
_RANGE = re.compile(
    rf"(?:(?<![a-z])(?:fs|full[ _]?scale|range|mb|max)[\s_:=]*|(?<![\d.])0\s*(?:-|\.\.+|to)\s*){_NUMBER_AND_UNIT}", re.I
)


def named_range(label: str) -> tuple[str, float] | None:
    """The top of the range in the likes of `CO2 [FS: 20000 ppm]` or `CO 0-1 %`, as written and as a mole fraction."""
    if (parts := _RANGE.search(label)) is None:
        return None
    return f"{parts[1]} {parts[2]}", float(parts[1].replace(",", ".")) * (1e-6 if parts[2].lower() == "ppm" else 1e-2)
