"""Tasks on an existing Ray cluster, which schedules them and retries those of a lost worker."""

import logging
import os
import signal
import socket
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from mpath_edge.errors import MpathError, require_extra
from mpath_edge.fleet.task import Failure, Outcome, Outcomes, Work, replay_file
from mpath_edge.service.stopping import Stop

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.5
_RAY_DEFAULTS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Ray would go on for minutes with a port that answers but is not its own.
    "RAY_NUM_REDIS_GET_RETRIES": "1",
    "RAY_py_gcs_connect_timeout_s": str(_CONNECT_SECONDS),
}
_REMEDY = "Check the address with `ray status`, or leave out --ray to use this machine's cores."


def check_cluster(address: str) -> None:
    require_extra("cluster", "--ray")
    if address == "auto":
        return
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.scheme not in ("", "ray") or not parts.hostname or not parts.port:
            raise ValueError(address)
        socket.create_connection((parts.hostname, parts.port), _CONNECT_SECONDS).close()
    except ValueError:
        raise MpathError(
            f"--ray takes HOST:PORT, ray://HOST:PORT or auto, not {address!r}."
        ) from None
    except OSError as error:
        raise MpathError(
            f"No Ray cluster answers at {address}: {error.strerror or error}. {_REMEDY}"
        ) from error


def run_on_cluster(work: Work, sources: Sequence[Path], stop: Stop, address: str) -> Outcomes:
    for name, value in _RAY_DEFAULTS.items():
        os.environ.setdefault(name, value)
    import ray

    try:
        with stop.interruptible():
            _connect(address)
        if stop.signal:
            return
        task, shared = ray.remote(replay_file), ray.put(work)
        pending = {task.remote(shared, source): source for source in sources}
        while pending and not stop.signal:
            ready, _ = ray.wait(list(pending), num_returns=len(pending), timeout=_POLL_SECONDS)
            for reference in ready:
                yield pending.pop(reference), _outcome(reference)
    finally:
        ray.shutdown()  # This ends our tasks, and leaves the cluster running.


def _connect(address: str) -> None:
    import ray

    on_terminate = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(address, log_to_driver=False, logging_level=logging.ERROR)
    except Exception as error:  # Ray's errors share no narrower base
        raise MpathError(
            f"Cannot join a Ray cluster at {address}: {_last_line(error)} {_REMEDY}"
        ) from error
    finally:
        signal.signal(signal.SIGTERM, on_terminate)  # Ray puts its own in place.


def _outcome(reference: Any) -> Outcome:
    import ray

    try:
        outcome: Outcome = ray.get(reference)
    except ray.exceptions.RayError as error:
        return Failure(
            f"Ray gave up on it: {_last_line(error)} Check that every node has mpath-edge "
            "installed and enough memory, and run the replay again."
        )
    return outcome


def _last_line(error: Exception) -> str:
    """Ray puts a whole traceback in its messages."""
    return (str(error).strip() or repr(error)).splitlines()[-1].rstrip(".") + "."
