import re
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.paths import DatasetPaths, cell_folder, log_id_of


def test_an_id_is_readable_and_never_changes():
    # The suffix is the start of `printf 'cell_1/Prüfung 3.csv' | sha256sum`.
    assert log_id_of("cell_1/Prüfung 3.csv") == "cell_1-Prufung-3-70594334"


def test_paths_that_look_alike_get_ids_that_differ_in_any_case():
    paths = ["a/b.csv", "a-b.csv", "a/b.xlsx", "A/B.csv", "a b.csv", "试验.csv", "测试.csv"]
    assert len({log_id_of(path).lower() for path in paths}) == len(paths)


@settings(derandomize=True)
@given(st.text(max_size=300) | st.sampled_from(["..", ".", "../x", "/etc", "a=b", "_a", "CON", "a.", "C:\\x"]))
def test_no_name_leaves_its_folder_or_hides_from_readers(name):
    path = DatasetPaths(Path("/out")).rows("samples", name, log_id_of(f"{name}x.csv"))
    assert path.resolve().parents[1] == Path("/out/samples")
    for part in path.parts[-2:]:
        assert not re.search(r'^[._]|[=\\:*?"<>|]|[. ]$|^CON$', part)
        assert len(part.encode()) <= 255


def test_an_ordinary_cell_keeps_its_name():
    assert cell_folder("Prüfstand 3") == "Prüfstand 3"
