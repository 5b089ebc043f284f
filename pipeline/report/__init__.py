"""The dataset as static HTML.

`build` finds the pages that are out of date and has `pages` write them. A page takes its figures from `plots`, and
becomes a file through `html` and the Jinja `templates`. The scripts in `static` draw and filter in the browser.
Pages and plots share a log's `points` in engineers' units, their `envelope`, a cell's `changes` and its `local_time`.
"""

from pipeline.report.build import Page, PageMapper, update_report

__all__ = ["Page", "PageMapper", "update_report"]
