"""Synthetic recordings, and ways to look at a replay of them."""

import csv
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from tests.streams.rigs import wait_for
from tests.support import noise

CHANNELS = ("a", "=b", "c")


def write_recording(path, rows=40, *, seed=0, fault_at=None):
    samples = noise(rows, 3, seed=seed)
    if fault_at is not None:
        samples[fault_at:, 1] += 50
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    table = np.column_stack([np.arange(rows), samples])
    np.savetxt(path, table, "%.7g", ",", header=",".join(["time", *CHANNELS]), comments="")
    return Path(path)


def summary(folder="out"):
    with Path(folder, "summary.csv").open(newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def statuses(folder="out"):
    return {file: row["status"] for file, row in summary(folder).items()}


def outputs(folder="out"):
    """What a user sees in the folder."""
    files = (path for path in Path(folder).rglob("*") if ".replay" not in path.parts)
    return {str(path.relative_to(folder)): path.read_bytes() for path in files if path.is_file()}


def descendants(pid):
    found = []
    for thread in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            found += map(int, thread.read_text().split())
    return found + [grandchild for child in found for grandchild in descendants(child)]


def worker_midway(ancestor, recording):
    """Wait for the process below `ancestor` that reads `recording` and has written results."""

    def find():
        for pid in descendants(ancestor):
            with suppress(OSError):
                files = [link.readlink() for link in Path(f"/proc/{pid}/fd").iterdir()]
                drafts = [file for file in files if file.parent.name == "drafts"]
                if Path(os.path.realpath(recording)) in files and any(map(os.path.getsize, drafts)):
                    return pid
        return None

    return wait_for(find)


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except OSError:
        return True
