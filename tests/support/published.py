"""The values printed in the publications, beside ours. `python -m tests.support.published` rewrites their page."""

import functools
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


def page():
    lines = [
        "# Published and computed values",
        "",
        "Each row is a test: the computed value must lie within the tolerance of the published one or, where that is "
        "misprinted, of the corrected one. `python -m tests.support.published` writes this page. Oren's article prints "
        "no numbers; its closed forms are written out in a test and equal our element balance to 1e-12.",
    ]
    for section in sections():
        lines += ["", f"## {section.title}", "", section.basis, ""]
        lines += ["| Quantity | Published | Computed | Tolerance |", "| --- | ---: | ---: | ---: |"]
        for row in section.rows:
            decimals = min(len(row.printed.partition(".")[2]) + 1, 1 if abs(row.expected) > 1000 else 9)
            printed = row.printed if row.corrected is None else f"{row.printed}, should be {row.corrected:g}"
            tolerance = np.format_float_positional(row.tolerance, trim="-")
            # The nudge keeps a value that ends in exactly 5 from rounding differently on another machine.
            lines.append(f"| {row.what} | {printed} | {row.computed * (1 + 1e-12):.{decimals}f} | {tolerance} |")
        if section.misprints:
            lines += ["", "Misprints:", "", *(f"- {misprint}" for misprint in section.misprints)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
