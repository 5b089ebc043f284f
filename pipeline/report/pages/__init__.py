"""The report's pages and what they list.

`overview` writes the index and the cells' pages, with the `lists` of their logs. `log` writes one log's page, which
opens with its key `figures` and hands its points to the browser through `points_script`.
"""
