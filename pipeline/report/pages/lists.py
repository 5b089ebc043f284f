"""Every log of a cell as data for the browser, which filters and sorts the list and shows a screenful of it."""

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.report.html import data_script
from pipeline.report.local_time import MINUTE_FORMAT
from schemas.tables.display import cause_label
from schemas.text import visible


def list_script(cell: str, logs: pa.Table, zone: str) -> str:
    """The script of one cell's list. The index loads those of all the cells."""
    local = logs["time"].cast(pa.timestamp("us", tz=zone))
    data = {
        "zone": zone,
        "ids": logs["log_id"].to_pylist(),
        "sources": list(map(visible, logs["source"].to_pylist())),
        "times": pc.strftime(local, MINUTE_FORMAT).to_pylist(),
        "isDated": pc.is_valid(logs["start_time"]).cast(pa.int8()).to_pylist(),
        "points": logs["points"].to_pylist(),
        "rows": logs["rows"].to_pylist(),
        "validRows": logs["valid_rows"].to_pylist(),
        **{name: _coded(logs[name]) for name in ("word", "fuel", "engine", "sentence", "corrections")},
        "suspect": _coded(pc.if_else(pc.equal(logs["status"], "processed"), logs["suspect"], ""), cause_label),
    }
    return data_script("logsOfCell", visible(cell), data)


def _coded(texts: pa.ChunkedArray, shown: Callable[[str], str] = visible) -> dict[str, list[object]]:
    """Many logs share a text, so each is written once."""
    coded = texts.fill_null("").combine_chunks().dictionary_encode()
    return {"texts": list(map(shown, coded.dictionary.to_pylist())), "of": coded.indices.to_pylist()}
