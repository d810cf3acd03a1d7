import errno
import os

import numpy as np
import pytest

from mpath_edge.errors import MpathError
from mpath_edge.streams.writing import Format, appending, open_writer


def rows(*steps):
    return {"step": np.array(steps, dtype=int), "cause": ["x"] * len(steps)}


def write(path, *steps, append=True, complete=True):
    writer = open_writer(str(path), None, append=append, live=True)
    try:
        writer.write(rows(*steps))
    finally:
        writer.close(complete)


@pytest.fixture
def fill_disk(monkeypatch):
    def write_a_little(file, content):
        os.write(file.fileno(), content[:3])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    return lambda: monkeypatch.setattr(appending, "write_all", write_a_little)


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_a_file_cut_at_any_byte_keeps_its_whole_lines_and_goes_on(tmp_path, name):
    path, expected = tmp_path / name, tmp_path / f"expected-{name}"
    write(path, 0, 1)
    whole = path.read_bytes()
    for size in range(len(whole) + 1):
        kept = max(whole[:size].count(b"\n") - name.endswith(".csv"), 0)
        write(expected, *range(kept), 7, append=False)
        for zeros in (0, 100_000):
            path.write_bytes(whole[:size] + bytes(zeros))
            write(path, 7)
            assert path.read_bytes() == expected.read_bytes()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("out.csv", b"step,cause,more\n1,x,y\nhalf"),
        ("out.csv", b"my only notes"),
        ("out.jsonl", b'{"step": 1, "event": "start"}\n'),
        ("out.jsonl", b"step,cause\n"),
        ("out.json", b'{"settings": 1}'),
    ],
)
def test_a_file_of_other_rows_is_left_alone(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(MpathError, match="other columns"):
        write(tmp_path / name, 1)
    assert (tmp_path / name).read_bytes() == content


def test_earlier_results_are_replaced_only_by_complete_ones(tmp_path):
    path = tmp_path / "out.csv"
    write(path, 0)
    write(path, 1, append=False, complete=False)
    assert path.read_text() == "step,cause\n0,x\n"
    write(path, 2, append=False)
    assert path.read_text() == "step,cause\n2,x\n"
    assert list(tmp_path.iterdir()) == [path]


def test_a_live_run_outlasts_a_full_disk(tmp_path, fill_disk, monkeypatch, caplog):
    writer = open_writer(str(tmp_path / "out.csv"), None, append=True, live=True)
    writer.write(rows(0))
    fill_disk()
    writer.write(rows(1, 2))
    writer.write(rows(3))
    monkeypatch.undo()
    writer.write(rows(4))
    writer.close(True)
    assert (tmp_path / "out.csv").read_text() == "step,cause\n0,x\n4,x\n"
    assert writer.lost == 3
    assert caplog.text.count("No space left") == 1


def test_a_recording_stops_at_a_full_disk(tmp_path, fill_disk):
    writer = open_writer(str(tmp_path / "out.csv"), None, append=True, live=False)
    fill_disk()
    with pytest.raises(MpathError, match="Free some space"):
        writer.write(rows(0))
    writer.close(False)


@pytest.mark.parametrize(
    "rotate", [lambda path: path.rename(f"{path}.1"), lambda path: os.truncate(path, 0)]
)
def test_a_rotated_file_starts_again_with_its_header(tmp_path, rotate):
    path = tmp_path / "out.csv"
    writer = open_writer(str(path), None, append=True, live=True)
    writer.write(rows(0))
    rotate(path)
    writer.write(rows(1))
    writer.close(True)
    assert path.read_text() == "step,cause\n1,x\n"


@pytest.mark.parametrize("append", [True, False])
def test_two_runs_cannot_share_an_output(tmp_path, append):
    first = open_writer(str(tmp_path / "out.csv"), None, append=True, live=True)
    with pytest.raises(MpathError, match="Another run"):
        write(tmp_path / "out.csv", 1, append=append)
    first.close(True)


def test_an_unknown_extension_needs_a_format(tmp_path):
    with pytest.raises(MpathError, match="--format"):
        write(tmp_path / "out.xlsx", 1)
    writer = open_writer(str(tmp_path / "out.dat"), Format.CSV, append=False, live=False)
    writer.write(rows())
    writer.close(True)
    assert (tmp_path / "out.dat").read_text() == "step,cause\n"
