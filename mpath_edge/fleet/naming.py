"""A name for each recording's result that collides with nothing."""

import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from mpath_edge.fleet.recordings import Recording
from mpath_edge.streams.writing import Format

# Leaves room for a number and the ending within the usual 255 bytes.
_MOST_NAME_BYTES = 200


def result_file(name: str, format: Format) -> str:
    return f"{name}.result.{format.value}"


def name_results(
    recordings: Sequence[Recording], folder: Path, earlier: Mapping[str, str]
) -> dict[str, str]:
    """Add to the `earlier` names, by recording. New ones mirror the recordings' own folders."""
    names = dict(earlier)
    # Some disks do not tell upper from lower case.
    taken = {name.casefold() for name in names.values()}
    places = [Path(os.path.normpath(recording.shown.absolute())) for recording in recordings]
    root = os.path.commonpath([place.parent for place in places])
    for recording, place in zip(recordings, places, strict=True):
        if str(recording.path) in names:
            continue
        for name in _candidates(place.relative_to(root)):
            files = (folder / result_file(name, format) for format in Format)
            if name.casefold() not in taken and not any(map(os.path.lexists, files)):
                names[str(recording.path)] = name
                taken.add(name.casefold())
                break
    return names


def _candidates(relative: Path) -> Iterator[str]:
    stem = Path(relative.name.removesuffix(".gz")).stem
    short = os.fsencode(stem)[:_MOST_NAME_BYTES].decode(errors="ignore")
    name = (relative.parent / (short.lstrip(".") or "recording")).as_posix()
    yield name
    yield from (f"{name}-{number}" for number in itertools.count(2))
