"""The user's private store of built libraries. What is in it gets run, so it is trusted warily."""

import hashlib
import os
import shutil
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path

from mpath_edge.errors import MpathError
from mpath_edge.files import sync

LIBRARIES_KEPT = 64
REMEDY = "Set XDG_CACHE_HOME to a folder that is yours alone, or use --provider cpu."


def cached_library(key: str, build: Callable[[Path], None]) -> Path:
    """`build` writes the library to the path that it is given, and may use that path's folder.

    A library's name ends in its checksum, so that a damaged one is rebuilt and never loaded.
    """
    import fcntl  # Windows has none, and must get as far as the message that says so.

    folder = _location()
    try:
        _make_private(folder)
        if library := _find(folder, key):
            return library
        with (folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            return _find(folder, key) or _add(folder, key, build)
    except OSError as error:
        raise MpathError(
            f"Cannot use the native provider's cache {folder}: {error.strerror}. "
            f"Check that it is writable and has free space. {REMEDY}"
        ) from error


def _location() -> Path:
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if not base.is_absolute():
        try:
            base = Path.home() / ".cache"
        except RuntimeError as error:
            raise MpathError(f"This user has no home folder for a cache. {REMEDY}") from error
    return Path(os.path.realpath(base / "mpath-edge" / "native"))


def _make_private(folder: Path) -> None:
    """Whoever can write to a folder above it could swap the whole cache."""
    for path in [*reversed(folder.parents), folder]:
        if not path.exists():
            path.mkdir(mode=0o700, exist_ok=True)
        status = path.stat()
        if path == folder:
            private = _is_mine(status)
        else:
            open_to_all = status.st_mode & stat.S_IWOTH and not status.st_mode & stat.S_ISVTX
            private = status.st_uid in (0, os.geteuid()) and not open_to_all
        if not private:
            raise MpathError(
                f"The native provider's cache is not private: another user owns {path}, or can "
                f"write to it. Change its owner or mode. {REMEDY}"
            )


def _is_mine(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _name(key: str, library: Path) -> str:
    return f"{key}-{hashlib.sha256(library.read_bytes()).hexdigest()}.so"


def _find(folder: Path, key: str) -> Path | None:
    for library in folder.glob(f"{key}-*.so"):
        status = library.lstat()
        if (
            stat.S_ISREG(status.st_mode)
            and _is_mine(status)
            and library.name == _name(key, library)
        ):
            return library
    return None


def _add(folder: Path, key: str, build: Callable[[Path], None]) -> Path:
    # The lock is held, so any other build was cut short.
    for abandoned in folder.glob("build-*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    newest_first = sorted(folder.glob("*.so"), key=lambda path: -path.lstat().st_mtime)
    for old in newest_first[LIBRARIES_KEPT - 1 :]:
        old.unlink()
    with tempfile.TemporaryDirectory(prefix="build-", dir=folder) as workshop:
        draft = Path(workshop) / "model.so"
        build(draft)
        draft.chmod(0o700)
        sync(draft)
        library = draft.replace(folder / _name(key, draft))
    sync(folder)
    return library
