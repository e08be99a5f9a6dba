import errno
import os
import stat

import pytest

from edge.base.atomic import writing
from edge.base.errors import InputError


def write(path, data=b"new", **options):
    with writing(path, **options) as file:
        file.write(data)


def test_a_file_keeps_its_mode_and_owner_unless_it_is_private(tmp_path):
    write(path := tmp_path / "file")
    path.chmod(0o640)
    owner = 1234 if os.geteuid() == 0 else os.geteuid()
    os.chown(path, owner, -1)
    write(path)
    assert (stat.S_IMODE(path.stat().st_mode), path.stat().st_uid) == (0o640, owner)
    write(path, private=True)
    assert (stat.S_IMODE(path.stat().st_mode), path.stat().st_uid) == (0o600, os.geteuid())


def test_the_folder_is_synced_after_the_rename(tmp_path, monkeypatch):
    synced = []

    def fsync(descriptor):
        synced.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), (tmp_path / "file").exists()))

    monkeypatch.setattr(os, "fsync", fsync)
    write(tmp_path / "file")
    assert synced == [(False, False), (True, True)]


def test_a_failed_rename_never_becomes_a_copy(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EBUSY, "Device or resource busy")

    write(path := tmp_path / "file", b"old")
    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, refuse)
    with pytest.raises(InputError, match="busy"):
        write(path)
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


def test_a_killed_writers_part_is_cleared_and_a_living_ones_is_not(tmp_path):
    (tmp_path / ".myoedge-0badf00d.part").write_text("half")
    with writing(tmp_path / "outer") as file:
        file.write(b"outer")
        write(tmp_path / "inner")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "outer": b"outer",
        "inner": b"new",
    }


def test_a_header_that_cannot_be_written_leaves_its_old_signal(tmp_path):
    write(tmp_path / "signal", b"old")
    with pytest.raises(InputError), writing(tmp_path / "header"):
        write(tmp_path / "signal")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"signal": b"old"}
