"""From the paths that a user names to the recordings that they stand for."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".lvm", ".log", ".jsonl", ".ndjson", ".npy", ".gz")


@dataclass(frozen=True)
class Recording:
    # As the user named it, for messages and the table.
    shown: Path
    # Absolute and free of links, so that it means the same to every worker and in every run.
    path: Path


def find_recordings(paths: Iterable[Path]) -> list[Recording]:
    """In the order given, once each. A folder stands for the recordings anywhere below it."""
    found: dict[Path, Recording] = {}
    for named in paths:
        for shown in _below(named) if os.path.isdir(named) else [named]:  # noqa: PTH112
            path = Path(os.path.realpath(shown))
            found.setdefault(path, Recording(shown, path))
    return list(found.values())


def _below(folder: Path) -> Iterator[Path]:
    unreadable: list[OSError] = []
    for parent, folders, files in os.walk(folder, onerror=unreadable.append):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(files):
            if name.lower().endswith(_SUFFIXES) and not name.startswith("."):
                yield Path(parent, name)
    # These fail like any bad file, and so are not passed over in silence.
    yield from (Path(error.filename) for error in unreadable)
