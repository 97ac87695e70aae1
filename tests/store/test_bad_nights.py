import errno
import multiprocessing
import os
import signal
import threading

import h5py
import pytest

from labnoise import store
from labnoise.errors import InputError, StoreError
from labnoise.results import Results
from labnoise.store import Run, RunWriter
from tests.store.samples import assert_same, point, result, start

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def in_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join()
    return child.exitcode


def die_at_call(number):
    """Make this process kill itself just before its `number`th change to a folder or sync."""
    calls = iter(range(number - 1, -1, -1))

    def fatal(real):
        def call(*args, **options):
            if next(calls) == 0:
                os.kill(os.getpid(), signal.SIGKILL)
            return real(*args, **options)

        return call

    for name in ("fsync", "replace", "link", "unlink", "rmdir"):
        setattr(os, name, fatal(getattr(os, name)))


def complete(path, total, acknowledge=lambda: None):
    with RunWriter.resume(path) if path.exists() else start(path, total) as writer:
        missing = [index for index in range(total) if not writer.has_point(index)]
        for index in missing:
            writer.add_point(index, point(index))
            acknowledge()
        if missing or writer.status.state != "finished":
            writer.finish()


@forks
def test_a_kill_at_any_step_loses_no_acknowledged_point(tmp_path):
    for step in range(1, 200):
        path = tmp_path / str(step) / "run.h5"
        acknowledged = multiprocessing.RawValue("i", 0)

        def night(path=path, step=step, count=acknowledged):
            die_at_call(step)
            complete(path, 2, lambda: setattr(count, "value", count.value + 1))
            store.add_results(path, Results("f50", [result(0), result(1)]))

        status = in_child(night)
        assert status in (0, -signal.SIGKILL)
        assert (Run(path).points_done if path.exists() else 0) >= acknowledged.value
        complete(path, 2)
        assert_same(Run(path).measurement().points, [point(0), point(1)])
        assert list(path.parent.iterdir()) == [path]
        if status == 0:
            break
    assert 30 < step < 199


def test_a_reader_never_sees_a_point_vanish_while_the_run_is_written_and_merged(tmp_path):
    path = tmp_path / "run.h5"
    writer = start(path, total=25)

    def night():
        for index in range(25):
            writer.add_point(index, point(index))
        writer.finish()

    thread = threading.Thread(target=night)
    thread.start()
    seen = [0]
    while (run := Run(path)).status.state == "running":
        seen.append(run.points_done)
        if run.done:
            assert_same(run.point(run.done[-1]), point(run.done[-1]))
    thread.join()
    assert seen == sorted(seen)
    assert (run.status.state, run.points_done) == ("finished", 25)


def flip_a_byte(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)


@pytest.mark.parametrize("harm", [flip_a_byte, lambda file: file.write_bytes(b"")])
def test_a_damaged_part_is_reported_and_measured_again(tmp_path, harm):
    path = tmp_path / "run.h5"
    start(path, total=3, done=3).close()
    harm(tmp_path / "run.h5.parts" / "points.000001.h5")
    assert (Run(path).damaged, Run(path).done) == (["points/000001"], [0, 2])
    assert "points/000001 is damaged" in store.load_measurement(path).warnings[0]
    complete(path, 3)
    assert_same(Run(path).measurement().points, [point(index) for index in range(3)])
    assert [found.failure for found in Run(path).results().points] == [
        None,
        "Not extracted yet.",
        None,
    ]


@pytest.mark.parametrize(
    "name", ["run.h5", "run.h5.parts/run.setup.h5", "run.h5.parts/run.info.h5"]
)
def test_an_unfinished_run_survives_the_loss_of_either_copy_of_its_header(tmp_path, name):
    start(tmp_path / "run.h5", total=2, done=1).close()
    (tmp_path / name).write_bytes(b"\0" * 100)
    complete(tmp_path / "run.h5", 2)
    assert Run(tmp_path / "run.h5").setup.device.name == "µ-wave FET"


def test_a_changed_number_in_a_finished_run_is_found_and_measured_again(tmp_path):
    path = tmp_path / "run.h5"
    complete(path, 2)
    with h5py.File(path, "r+") as file:
        file["points/000001/readings/power_db"][3] += 0.001
    assert (Run(path).damaged, Run(path).done) == (["points/000001"], [0])
    with pytest.raises(InputError, match=r"points/000001 .* is damaged"):
        Run(path).point(1)
    complete(path, 2)
    assert_same(Run(path).point(1), point(1))


def test_an_unfinished_run_survives_the_loss_of_its_own_file(tmp_path):
    path = tmp_path / "run.h5"
    start(path, total=3, done=2).close()
    path.unlink()
    with pytest.raises(InputError, match="labnoise resume"):
        store.require_new(path)
    with RunWriter.resume(path) as writer:
        writer.add_point(2, point(2))
        writer.finish()
    assert_same(Run(path).measurement().points, [point(index) for index in range(3)])


def test_a_part_damaged_after_it_was_written_stops_the_merge_and_keeps_the_rest(tmp_path):
    with start(tmp_path / "run.h5", done=2) as writer:
        flip_a_byte(tmp_path / "run.h5.parts" / "points.000000.h5")
        with pytest.raises(StoreError, match="points/000000 is damaged"):
            writer.finish()
    assert Run(tmp_path / "run.h5").done == [1]


def test_a_full_disk_is_an_error_and_leaves_no_half_point(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with start(tmp_path / "run.h5", done=1) as writer:
        monkeypatch.setattr(os, "fsync", full)
        with pytest.raises(StoreError, match="No space left"):
            writer.add_point(1, point(1))
        assert not writer.has_point(1)
    assert Run(tmp_path / "run.h5").done == [0]
    assert not list(tmp_path.rglob("*.tmp"))


@forks
@pytest.mark.parametrize("room_bytes", [0, 3_000, 60_000, 400_000])
def test_running_out_of_room_in_the_merge_is_an_error_not_a_crash(tmp_path, room_bytes):
    path = tmp_path / "run.h5"
    start(path, total=4, done=4).close()

    def night():
        import resource

        with RunWriter.resume(path) as writer, pytest.raises(StoreError, match="Cannot write"):
            resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes))
            writer.finish()

    assert in_child(night) == 0
    assert Run(path).status.state == "interrupted"
    complete(path, 4)
    assert_same(Run(path).results().points, [result(index) for index in range(4)])
