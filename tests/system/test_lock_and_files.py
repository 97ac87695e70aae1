import sys

import pytest

from labnoise.system import files
from labnoise.system.lock import FileLock


def test_a_lock_has_one_holder_who_can_be_named(tmp_path):
    first, second = FileLock(tmp_path / "lock"), FileLock(tmp_path / "lock")
    assert first.acquire()
    first.leave_note("a long note")
    first.leave_note("first")
    assert second.is_held() and not second.acquire(0) and second.note() == "first"
    first.release()
    assert second.acquire(0)
    second.release()


def test_looking_at_a_lock_writes_nothing(tmp_path):
    lock = FileLock(tmp_path / "folder" / "lock")
    assert not lock.is_held() and lock.note() == "" and not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
def test_a_lock_is_never_made_through_a_link(tmp_path):
    (tmp_path / "lock").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(OSError, match="link"):
        FileLock(tmp_path / "lock").acquire()
    assert not (tmp_path / "elsewhere").exists()


def test_a_file_that_is_not_written_to_its_end_replaces_nothing(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError), files.replacing(path) as draft:
        draft.write_text("half")
        raise ZeroDivisionError
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
