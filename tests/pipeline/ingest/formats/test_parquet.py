import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tests.support.reading import close, read, refusal


def parquet(table):
    saved = io.BytesIO()
    pq.write_table(table, saved)
    return saved.getvalue()


def test_units_come_from_names_or_metadata_and_zones_are_kept():
    moment = 1_709_629_200  # 09:00 UTC
    table = pa.table(
        {
            "time": pa.array([moment, None], pa.timestamp("s", "Europe/Berlin")),
            "air_flow_kg_h": [36, None],
            "speed [rpm]": ["900", "ERR"],
            "x": [[1], []],
        }
    )
    table = table.append_column(pa.field("torque", pa.float32(), metadata={"unit": "Nm"}), [np.float32([1.5, np.inf])])
    log = read(parquet(table), 'timezone = "Asia/Tokyo"')
    assert log.times == ["2024-03-05T09:00:00", "NaT"]
    assert [log[name] for name in ("air_flow", "speed", "torque")] == [close([n, np.nan]) for n in (0.01, 900, 1.5)]


def test_a_truncated_file_is_refused():
    assert "Parquet file is damaged" in refusal(parquet(pa.table({"a": [1]}))[:-9])
