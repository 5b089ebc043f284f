"""The values printed in the publications, beside ours. `python -m tests.support.published` rewrites their page."""

import functools
import sys
from pathlib import Path

import numpy as np

from tests.support import published_cycles, published_flames, published_gases

PAGE = Path(__file__).parents[2] / "docs" / "published-values.md"


@functools.cache
def sections():
    return [
        published_gases.naca_examples(),
        published_flames.mcallister_examples(),
        published_flames.mcallister_heating_values(),
        published_flames.torii_table_4(),
        published_flames.torii_heats(),
        published_gases.cfr_water(),
        published_cycles.cfr_composites(),
        published_gases.naca_table_3(),
        published_gases.guha_table_3(),
        published_gases.guha_table_4(),
    ]


def shown_rows(section):
    """All of a worked example. Of a table, the row that is nearest to its tolerance, and every misprinted one."""
    if section.title.endswith("examples"):
        return section.rows
    worst = max(section.rows, key=lambda row: abs(row.computed - row.expected) / row.tolerance)
    return [row for row in section.rows if row is worst or row.corrected is not None]


def page(every_row=False):
    lines = [
        "# Published and computed values",
        "",
        "Each published value is a test: ours must lie within the tolerance of it or, if it is misprinted, of the "
        "corrected value. Worked examples are shown whole. Of a table, the page shows the row that is nearest to its "
        "tolerance, and any misprint. `python -m tests.support.published` writes this page; with `--all` it prints "
        "every row. Oren's article has no numbers, so a test compares [his closed forms](methods.md#composition).",
    ]
    for section in sections():
        rows = section.rows if every_row else shown_rows(section)
        count = "" if len(rows) == len(section.rows) else f" All {len(section.rows)} values are tested."
        lines += ["", f"## {section.title}", "", section.basis + count, ""]
        lines += ["| Quantity | Published | Computed | Tolerance |", "| --- | ---: | ---: | ---: |"]
        for row in rows:
            decimals = min(len(row.printed.partition(".")[2]) + 1, 1 if abs(row.expected) > 1000 else 9)
            printed = row.printed if row.corrected is None else f"{row.printed}, should be {row.corrected:g}"
            tolerance = np.format_float_positional(row.tolerance, trim="-")
            # The nudge keeps a value that ends in exactly 5 from rounding differently on another machine.
            lines.append(f"| {row.what} | {printed} | {row.computed * (1 + 1e-12):.{decimals}f} | {tolerance} |")
        if section.misprints:
            lines += ["", "Misprints:", "", *(f"- {misprint}" for misprint in section.misprints)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    if "--all" in sys.argv:
        print(page(every_row=True))
    else:
        PAGE.write_text(page(), encoding="utf-8")
