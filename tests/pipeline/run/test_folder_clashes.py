import pytest

from pipeline.run.cell_config import TestCells
from pipeline.run.folder_clashes import holding_back_clashes
from pipeline.run.planner import one_by_one, process_inbox
from pipeline.store.dataset import open_dataset
from tests.support.logs import write_log

CELLS = ["Cell", "Other", "cell"]


@pytest.mark.parametrize(("is_case_ignored", "folders"), [(False, CELLS), (True, ["Other"])])
def test_cells_that_differ_in_case_are_held_back_only_where_case_is_ignored(tmp_path, is_case_ignored, folders):
    inbox, out, sources = tmp_path / "inbox", tmp_path / "out", [f"{cell}/a.csv" for cell in CELLS]
    for rows, source in enumerate(sources, 3):
        write_log(inbox / source, rows=rows)
    with open_dataset(out) as dataset:
        if is_case_ignored:
            (out / ".DYNOGAS").symlink_to(".dynogas")
        attempt_all = holding_back_clashes(one_by_one, dataset.paths, CELLS)
        summary = process_inbox(dataset, TestCells(None), inbox, sources, attempt_all)
    assert sorted(folder.name for folder in out.glob("samples/*")) == folders
    assert sum("Cell and cell would share a folder" in told for told in summary.failures) == len(CELLS) - len(folders)
