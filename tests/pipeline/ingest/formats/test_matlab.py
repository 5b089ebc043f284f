"""Files that scipy writes, and those of version 7.3 as h5py writes them after MATLAB's layout."""

import io
import random
import struct
import zlib

import numpy as np
import pytest
import scipy.io

from schemas.errors import LogRefusedError
from tests.support.logs import process
from tests.support.reading import close, read, refusal

SECONDS = np.arange(5.0)


def version_5(variables, **options):
    saved = io.BytesIO()
    scipy.io.savemat(saved, variables, **options)
    return saved.getvalue()


def version_7_3(variables, edit=None):
    h5py, saved = pytest.importorskip("h5py"), io.BytesIO()

    def add(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, own in value.items():
                add(node, field, own)
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.array([[*map(ord, value)]], "u2").T), "char"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).astype(float).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(saved, "w", userblock_size=512) as file:
        for name, value in variables.items():
            add(file, name, value)
        if edit:
            edit(file)
    return b"MATLAB 7.3 MAT-file".ljust(512) + saved.getvalue()[512:]


both_versions = pytest.mark.parametrize("write", [version_5, version_7_3])


@both_versions
def test_struct_fields_are_columns_and_scalars_stand_above_the_table(write, tmp_path):
    run = {"time_s": SECONDS, "MAF": 300 + SECONDS, "fuel": {"data": np.full(5, 10), "unit": "kg/h"}}
    (tmp_path / "log.mat").write_bytes(write({"run": run, "p_amb": 991.125, "dew_point_degC": 10, "operator": "JS"}))
    config = """[cells.default.channels]
        air_flow = { column = "MAF", unit = "kg/h" }
        fuel_flow = "run.fuel.data"
        baro_pressure = { header = "p_amb", unit = "hPa" }"""
    samples = process(tmp_path / "log.mat", config).samples
    assert samples.exhaust_flow_kg_s.to_numpy() * 3600 == close(310 + SECONDS)
    assert (samples.elapsed_s.tolist(), samples.baro_pressure_pa[0]) == ([0, 1, 2, 3, 4], close(99_112.5))


@both_versions
def test_a_repeated_name_goes_by_its_path_and_letter_case_counts(write):
    variables = {"left": {"m": SECONDS}, "right": {"m": 2 * SECONDS}, "t": SECONDS, "T": 400 + SECONDS}
    cell = """[channels]
        air_flow = { formula = "left.m + right.m", unit = "kg/s" }
        time = { column = "t", unit = "s" }
        exhaust_temp = { column = "T", unit = "K" }"""
    log = read(write(variables), cell)
    assert (log["air_flow"], log["exhaust_temp"], log.elapsed_s) == (
        close(3 * SECONDS),
        close(400 + SECONDS),
        close(SECONDS),
    )


@both_versions
def test_each_struct_goes_by_its_own_time(write):
    slow_s = np.array([0.0, 2, 4])
    variables = {"a": {"time": SECONDS, "air_flow_kg_s": SECONDS}, "b": {"time": slow_s, "torque_Nm": 10 * slow_s}}
    log = read(write(variables))
    assert (log["torque"], "assumed_time" in log.rules) == (close(10 * SECONDS), True)


@both_versions
def test_vectors_of_other_lengths_are_never_paired(write):
    contents = write({"air_flow_kg_s": SECONDS, "curve": np.arange(9), "oil": SECONDS})
    assert "sampled apart" in refusal(contents, 'channels.torque = { column = "curve", unit = "Nm" }')
    extras = read(contents, 'extras = "*"').blocks[0].extras.to_pandas()
    assert extras.groupby("channel").value.count().to_dict() == {"curve": 0, "oil": 5}


@both_versions
def test_a_matrix_gives_numbered_columns(write):
    log = read(
        write({"data": np.column_stack([SECONDS, 2 * SECONDS])}), 'channels.torque = { column = "data_2", unit = "Nm" }'
    )
    assert log["torque"] == close(2 * SECONDS)


def test_an_array_of_structs_is_a_table_of_points():
    points = np.array([("idle", 0.02), ("full", 0.2)], [("mode", "O"), ("air_flow_kg_s", "O")])
    log = read(version_5({"points": points}, do_compression=True), 'extras = ["mode"]')
    assert (log["air_flow"], log.blocks[0].extras["text"].to_pylist()) == (close([0.02, 0.2]), ["idle", "full"])


def test_what_cannot_be_read_is_named():
    assert "table2struct" in refusal(version_5({"map": np.zeros((3, 3, 3))}))
    log = read(version_5({"map": np.zeros((3, 3, 3)), "air_flow_kg_s": SECONDS}))
    assert "'map'" in log.finding("unread_variables").message


def test_a_variable_that_unpacks_beyond_the_limit_is_refused_unread():
    packed = zlib.compress(struct.pack("<II", 14, 3 * 2**30))
    assert "limit" in refusal(version_5({}) + struct.pack("<II", 15, len(packed)) + packed)


def test_nothing_is_read_from_another_file(tmp_path):
    h5py = pytest.importorskip("h5py")
    (tmp_path / "other.mat").write_bytes(version_7_3({"x": SECONDS}))

    def link(file):
        file["torque_Nm"] = h5py.ExternalLink(tmp_path / "other.mat", "x")
        file.create_dataset("speed_rpm", (5, 1), float, external=[(str(tmp_path / "other.mat"), 0, 40)])
        file["loop"] = file

    assert set(read(version_7_3({"air_flow_kg_s": SECONDS}, link)).channels) == {"air_flow"}


@both_versions
def test_a_file_that_is_cut_short_is_refused(write):
    contents = write({"run": {"air_flow_kg_s": SECONDS, "name": "a"}})
    for end in random.Random(0).sample(range(130, len(contents) - 8), 20):
        with pytest.raises(LogRefusedError):
            read(contents[:end])
