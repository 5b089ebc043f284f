"""Many logs: what is new, and what became of each. `run`, its dry run, `check` and `analyse` all go this way.

1. `inbox` finds the folder, its configuration and its files.
2. `jobs` gives each file its hashes (`contents`), its settings (`cells`) and its `companions`' files.
3. `identity` settles which of the dataset's tests each file is. `places` knows the inboxes, and what has left them.
4. `plan` makes a decision for each file, and writes nothing.
5. `night` carries the plan out through the `recorder`, or prints it. `notices` and `outcome` tell what happened.
6. `finish` brings the summary tables and the report up to date.

`check_one` is a night of one log, and `forget` takes logs out.
"""
