"""A dataset's results by log and table. It reads only the Parquet files, so it suits a dataset of any release."""

import pandas as pd

# What tells the rows of one log apart. Rows of the other tables go by their position.
KEYS = {
    "checks": ["check"],
    "causes": ["rank"],
    "findings": ["rule", "channel"],
    "metadata": ["name"],
    "trends": ["check"],
}
# These say when and by what a result was made, or only repeat whose it is.
_NOT_RESULTS = ["log_id", "source", "sha256", "processed_at", "calculation_version"]


def read_results(dataset):
    """Every table's rows, by (log, table). A trend belongs to a cell and not to a log."""
    logs = pd.read_parquet(dataset / "logs.parquet")
    source_of = dict(zip(logs.log_id, logs.source, strict=True))
    tables = [(path.stem, pd.read_parquet(path)) for path in sorted(dataset.glob("*.parquet"))]
    for name in ("samples", "extras"):
        tables += [(name, pd.read_parquet(path)) for path in sorted(dataset.glob(f"{name}/*/*.parquet"))]

    results = {}
    for name, table in tables:
        owners = table.log_id.map(source_of) if "log_id" in table else "cell " + table.cell
        for owner, rows in table.groupby(owners.rename("owner")):
            results[owner, name] = _labelled(name, rows)
    return results


def _labelled(name, rows):
    """The rows under labels that stay the same when another row comes or goes."""
    repeated = [] if name == "logs" else ["cell"]
    rows = rows.drop(columns=_NOT_RESULTS + repeated, errors="ignore").reset_index(drop=True)
    if name not in KEYS:
        return rows.set_axis([f"row {number + 1}" for number in rows.index])
    keys = rows[KEYS[name]].apply(lambda row: " ".join(map(str, row.dropna())), axis=1)
    repeats = keys.groupby(keys).cumcount()
    labels = [f"{key} #{repeat + 1}" if repeat else key for key, repeat in zip(keys, repeats, strict=True)]
    return rows.drop(columns=KEYS[name]).set_axis(labels)
