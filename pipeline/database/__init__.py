"""A copy of the summary tables in PostgreSQL, for dashboards. Parquet stays the truth.

`address` checks where to connect, and keeps the password out of every message. `update` does the rest in one
transaction: `layout` makes the tables and `views` from the declarations, `versions` tells which logs may have changed,
and `rows` replaces those of their rows that did. Every module needs psycopg, which is the extra `postgres`.
"""
