import errno
import os
import stat

import pytest

from pipeline.store.atomic import move, remove, replacing
from schemas.paths import DatasetPaths


def test_a_move_flushes_every_folder_whose_entries_it_depends_on(tmp_path, monkeypatch):
    source, target, flushed = tmp_path / "staged", tmp_path / "table/cell/log", []
    source.mkdir()
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.append((os.fstat(descriptor).st_ino, target.exists())))
    move(source, target)
    after = [(folder.stat().st_ino, True) for folder in target.parents[:3]]
    assert flushed == [(target.stat().st_ino, False), *after]


@pytest.mark.parametrize(("call", "number"), [("open", errno.EACCES), ("fsync", errno.EINVAL)])
def test_a_move_works_where_folders_cannot_be_flushed(tmp_path, monkeypatch, call, number):
    def refuse(*_):
        raise OSError(number, "not for folders")

    (tmp_path / "a").touch()
    monkeypatch.setattr(os, call, refuse)
    move(tmp_path / "a", tmp_path / "b")
    assert (tmp_path / "b").exists()


def test_a_disk_that_fails_to_flush_is_not_passed_over(tmp_path, monkeypatch):
    def fail(descriptor):
        assert stat.S_ISDIR(os.fstat(descriptor).st_mode)
        raise OSError(errno.EIO, "disk failed")

    (tmp_path / "a").touch()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="disk failed"):
        move(tmp_path / "a", tmp_path / "b")


@pytest.mark.parametrize("name", ["folder", "folder/file"])
def test_a_delete_outlasts_a_virus_scanner(tmp_path, monkeypatch, name):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder/file").touch()
    unlink, refusals = os.unlink, [PermissionError(errno.EACCES, "in use")]

    def unlink_unless_held(*arguments, **options):
        if refusals:
            raise refusals.pop()
        unlink(*arguments, **options)

    monkeypatch.setattr(os, "unlink", unlink_unless_held)
    remove(tmp_path / name)
    remove(tmp_path / name)
    assert not refusals
    assert not (tmp_path / name).exists()


def test_a_file_is_on_the_disk_before_it_replaces_another(tmp_path, monkeypatch):
    paths, target, flushed = DatasetPaths(tmp_path), tmp_path / "table", []
    paths.staging.mkdir(parents=True)
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.append((os.fstat(descriptor).st_ino, target.exists())))
    with replacing(paths, target) as staged:
        staged.write_text("rows")
    assert flushed[0] == (target.stat().st_ino, False)
