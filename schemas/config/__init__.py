"""`dynogas.toml` as pydantic models.

`file` reads the whole file. Its `cell` tables take their keys from `file_options`, `instruments`, `meters` and `cycle`,
which knows the `standard_cycles`, and `overrides` changes them by date or by file. `fuel` is a `[fuels]` table. `base`
has what all of them share: values with units, and the message for an unknown key.
"""
