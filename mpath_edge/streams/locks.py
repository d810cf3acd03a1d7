"""Locks that the system releases however the process ends."""

import io
import sys


def try_lock(file: io.FileIO) -> bool:
    """Lock a file until it is closed. False if another holds it. Windows goes without."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True
