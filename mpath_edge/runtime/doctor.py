"""Examining a machine: its board, its versions, the known traps, and the providers that load.

Nothing here imports onnxruntime, so it works however broken that is.
"""

import platform
import re
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from mpath_edge.errors import MpathError
from mpath_edge.files import PathLike
from mpath_edge.runtime import remedies
from mpath_edge.runtime.doctor_probe import Probe, probe_provider
from mpath_edge.runtime.model_file import ModelFile, load_model
from mpath_edge.runtime.onnx_session import ONNX_PROVIDERS, has_onnxruntime
from mpath_edge.runtime.providers import check_provider_name
from mpath_edge.version import __version__

# Each of these unpacks into the folder `onnxruntime`.
_PACKAGES = ("onnxruntime", "onnxruntime-gpu", "onnxruntime-openvino", "onnxruntime-directml")
_BOARD_NAME = Path("/proc/device-tree/model")

Status = Literal["ok", "absent", "warning", "FAULT"]


class Finding(NamedTuple):
    status: Status
    subject: str
    text: str


def examine(path: PathLike | None = None, provider: str = "auto") -> Iterator[Finding]:
    """`auto` tries every provider that is installed. Any other is tried alone, and must work."""
    check_provider_name(provider)
    yield from _machine()
    yield from _traps(_installed_packages())
    model = None
    try:
        model = None if path is None else load_model(path)
    except MpathError as error:
        yield Finding("FAULT", "model", str(error))
    if provider == "auto":
        yield from _every_provider(model)
    else:
        yield from _verdict(provider, probe_provider(provider, model), "FAULT")


def _machine() -> Iterator[Finding]:
    try:
        board = _BOARD_NAME.read_text(errors="replace").strip("\0\n ")
    except OSError:
        board = "no board name"
    system = f"{platform.machine()}, {platform.system()} {platform.release()}"
    yield Finding("ok", "board", f"{board} ({system}, {32 if remedies.is_32_bit() else 64}-bit)")
    versions = {"mpath-edge": __version__, "Python": platform.python_version()}
    versions |= {"numpy": np.__version__} | _installed_packages()
    yield Finding("ok", "versions", ", ".join(map(" ".join, versions.items())))


def _installed_packages() -> dict[str, str]:
    return {
        name: distribution.version
        for name in _PACKAGES
        for distribution in list(metadata.distributions(name=name))[:1]
    }


def _traps(packages: dict[str, str]) -> Iterator[Finding]:
    if len(packages) > 1:
        yield Finding(
            "FAULT",
            "packages",
            f"{' and '.join(packages)} are installed together. They share one folder, so the last "
            f"replaced the other's files. Run `pip uninstall -y {' '.join(packages)}`, then "
            "install only the one that you want.",
        )
    elif "onnxruntime" in packages and remedies.is_jetson():
        advice = remedies.get_provider("cuda", listed=False)
        yield Finding("warning", "packages", f"This package cannot use a Jetson's GPU. {advice}")
    if packages.get("onnxruntime") == "1.21.0" and re.match("aarch64|arm", platform.machine()):
        yield Finding(
            "warning",
            "packages",
            "onnxruntime 1.21.0 crashes on a Raspberry Pi 4. Run: pip install -U onnxruntime",
        )
    if remedies.is_32_bit():
        yield Finding(
            "warning",
            "32-bit",
            "onnxruntime has no package for this system. Move to a 64-bit one, or "
            f"{remedies.USE_NATIVE}.",
        )


def _every_provider(model: ModelFile | None) -> Iterator[Finding]:
    if not has_onnxruntime():
        native = probe_provider("native", model)
        advice = f"It is not installed. {remedies.install_onnxruntime()}"
        yield Finding("absent" if native.loads else "FAULT", "onnxruntime", advice)
        yield from _verdict("native", native, "absent")
        return
    cpu = probe_provider("cpu", model)
    yield from _verdict("cpu", cpu, "FAULT")
    for provider in list(ONNX_PROVIDERS)[1:] if cpu.loads else []:
        if provider in cpu.listed:
            yield from _verdict(provider, probe_provider(provider, model), "warning")
        else:
            yield Finding("absent", provider, "not in this build of onnxruntime")
    yield from _verdict("native", probe_provider("native", model), "absent")


def _verdict(provider: str, probe: Probe, if_not_loading: Status) -> Iterator[Finding]:
    if not probe.loads:
        yield Finding(if_not_loading, provider, probe.problem)
    elif probe.problem:
        yield Finding("FAULT", provider, f"It loads, but fails with this model. {probe.problem}")
    else:
        known_answer = probe.known_answer and f"; known-answer test passed: {probe.known_answer}"
        yield Finding("ok", provider, f"loads{known_answer}")
