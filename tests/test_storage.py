import errno
import os
from pathlib import Path

import pytest

from divrate import InputError
from divrate.common.storage import WriteError, write_files


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_failure_leaves_every_file_as_it_was(tmp_path):
    (tmp_path / "old").write_text("kept")
    with pytest.raises(InputError, match="a part of its path is a file"):
        write_files({tmp_path / "old": "new", tmp_path / "old" / "below": "impossible"})
    assert contents(tmp_path) == {"old": "kept"}


@pytest.mark.parametrize("error", [PermissionError(errno.EACCES, "denied"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing", range(6))
def test_any_rename_may_fail(tmp_path, monkeypatch, failing, error):
    write_files({tmp_path / name: "old" for name in "abd"})
    replace, calls = Path.replace, iter(range(99))

    def unreliable(path, target):
        if next(calls) == failing:
            raise error
        if (tmp_path / "d").exists() and (tmp_path / "d").read_text() == "old":
            assert (tmp_path / "a").read_text() == "old"
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", unreliable)
    changes = {"a": "new", "b": None, "c": "new", "d": "new"}
    with pytest.raises((WriteError, KeyboardInterrupt)):
        write_files({tmp_path / name: text for name, text in changes.items()})
    assert contents(tmp_path) == dict.fromkeys("abd", "old")
    write_files({tmp_path / name: text for name, text in changes.items()})
    assert contents(tmp_path) == dict.fromkeys("acd", "new")


def test_a_full_disk_is_named(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(WriteError, match="no room on the disk") as refusal:
        write_files({tmp_path / "a": "text"})
    assert (refusal.value.disk_full, contents(tmp_path)) == (True, {})
