import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.report.plots.thinning import thinned_series


def test_peaks_dips_and_gaps_survive(tmp_path):
    y = np.random.default_rng(1).normal(size=200_003)
    y[[77_777, 200_002]] = 50, -40
    y[100_000:103_000] = np.nan
    columns = {"row": np.arange(1, len(y) + 1), "y": pa.array(y, from_pandas=True), "none": pa.nulls(len(y), "double")}
    pq.write_table(pa.table(columns), tmp_path / "samples", row_group_size=65_536)
    ((rows, kept),) = thinned_series(tmp_path / "samples", "row", ["y", "none"]).values()
    assert len(rows) < 1300
    assert (rows[np.nanargmax(kept)], np.nanmax(kept), rows[-1], kept[-1]) == (77_778, 50, 200_003, -40)
    assert np.isnan(kept[(rows > 100_000) & (rows <= 103_000)]).all()
    assert np.isnan(kept).any()
    assert (np.diff(rows) > 0).all()
