"""The output folder: whose files are in it, and which results are finished."""

import hashlib
import io
import json
import os
import shutil
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mpath_edge.errors import MpathError
from mpath_edge.files import refuse_overwrite, sync, write_atomically
from mpath_edge.fleet.naming import name_results, result_file
from mpath_edge.fleet.recordings import Recording
from mpath_edge.fleet.table import COLUMNS
from mpath_edge.fleet.task import Findings, Success
from mpath_edge.streams.locks import try_lock
from mpath_edge.streams.writing import Format

_FORMAT_VERSION = 1
_RESULT_BEGINNINGS = (b"step,", b'{"step": ')
_SUMMARY_BEGINNING = ",".join(COLUMNS[:3]).encode()


class OutputFolder:
    """Holds a lock until `close`. Only this process puts results in place, never a worker."""

    def __init__(self, path: Path, format: Format) -> None:
        self.summary = path / "summary.csv"
        self._path = Path(os.path.realpath(path))
        self._format = format
        self._own = self._path / ".replay"
        self.drafts = self._own / "drafts"
        if self.summary.exists() and not _begins_with(self.summary, _SUMMARY_BEGINNING):
            raise MpathError(
                f"{self.summary} is not a replay's summary, and would be overwritten. "
                "Choose another folder."
            )
        try:
            self.drafts.mkdir(parents=True, exist_ok=True)
            self._lock = io.FileIO(self._own / "lock", "a")
        except OSError as error:
            raise MpathError(
                f"Cannot write to the folder {path}: {error.strerror}. Choose another folder."
            ) from error
        if not try_lock(self._lock):
            self._lock.close()
            raise MpathError(
                f"Another replay is writing to {path}. Wait, or choose another folder."
            )
        self._names: dict[str, str] = _read(self._own / "names.json").get("names", {})

    def without_own_files(self, recordings: Sequence[Recording]) -> list[Recording]:
        """Leave out what earlier replays wrote here, which a wildcard easily takes in."""
        results = {
            self._path / result_file(name, format)
            for name in self._names.values()
            for format in Format
        }
        summary = Path(os.path.realpath(self.summary))
        return [
            recording
            for recording in recordings
            if not (path := recording.path).is_relative_to(self._own)
            and path != summary
            and not (path in results and _begins_with(path, _RESULT_BEGINNINGS))
        ]

    def reserve_names(self, recordings: Sequence[Recording], model: Path) -> None:
        """On disk before any result is, so that no interruption leaves a result unaccounted for."""
        self._names = name_results(recordings, self._path, self._names)
        inputs = {Path(os.path.realpath(model)), *(recording.path for recording in recordings)}
        for recording in recordings:
            result = self._path / self.result_of(recording)
            if (real := Path(os.path.realpath(result))) in inputs:
                refuse_overwrite(result, [real])
        _write(self._own / "names.json", {"names": self._names})

    def result_of(self, recording: Recording) -> str:
        return result_file(self._names[str(recording.path)], self._format)

    def finished(self, recording: Recording, fingerprint: str) -> Findings | None:
        receipt = _read(self._receipt(recording))
        try:
            result = (self._path / self.result_of(recording)).stat()
            if [receipt["fingerprint"], receipt["bytes"]] == [fingerprint, result.st_size]:
                return Findings(**receipt["findings"])
        except (KeyError, OSError, TypeError):
            pass
        return None

    def keep(self, recording: Recording, fingerprint: str, success: Success) -> None:
        result, receipt = self._path / self.result_of(recording), self._receipt(recording)
        try:
            size = success.draft.stat().st_size
            result.parent.mkdir(parents=True, exist_ok=True)
            # An earlier receipt must never vouch for this result.
            receipt.unlink(missing_ok=True)
            success.draft.replace(result)
            sync(result.parent)
        except OSError as error:
            raise MpathError(
                f"Cannot write {result}: {error.strerror}. Check the folder and its free space."
            ) from error
        findings = asdict(success.findings)
        _write(receipt, {"fingerprint": fingerprint, "bytes": size, "findings": findings})

    def close(self) -> None:
        shutil.rmtree(self.drafts, ignore_errors=True)
        self._lock.close()

    def _receipt(self, recording: Recording) -> Path:
        return self._own / f"{hashlib.sha256(os.fsencode(recording.path)).hexdigest()[:32]}.json"


def _begins_with(path: Path, beginnings: bytes | tuple[bytes, ...]) -> bool:
    """An empty file counts: JSON lines without an alarm are empty, and it holds nothing to lose."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(100)
    return not head or head.startswith(beginnings)


def _write(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps({"format_version": _FORMAT_VERSION, **content}).encode())


def _read(path: Path) -> dict[str, Any]:
    """Nothing if it is absent, damaged or of another version. That only costs work done again."""
    try:
        content = dict(json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}
    return content if content.get("format_version") == _FORMAT_VERSION else {}
