"""The container of checkpoints and state files: safetensors, versioned and checksummed."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray

from mpath_edge.errors import DamagedStateError, MpathError
from mpath_edge.files import PathLike, read_bytes, write_atomically
from mpath_edge.runtime.model_file import METADATA_KEY

Header = dict[str, Any]
NamedArrays = dict[str, NDArray[Any]]

FORMAT_VERSIONS = {"checkpoint": 1, "state": 1}


def write_tensor_file(
    path: PathLike, kind: str, header: Header, arrays: Mapping[str, NDArray[Any]]
) -> None:
    arrays = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    header = {"kind": kind, "format_version": FORMAT_VERSIONS[kind], **header}
    text = json.dumps({**header, "sha256": _checksum(header, arrays)}, sort_keys=True)
    write_atomically(path, safetensors.numpy.save(arrays, {METADATA_KEY: text}))


def read_tensor_file(path: PathLike, what: str) -> tuple[Header, NamedArrays]:
    """Read either kind. `what` is the kind that the user meant, for messages."""
    content = read_bytes(path, what)
    try:
        arrays = safetensors.numpy.load(content)
        length = int.from_bytes(content[:8], "little")
        header = json.loads(json.loads(content[8 : 8 + length])["__metadata__"][METADATA_KEY])
        if header.pop("sha256") != _checksum(header, arrays):
            raise ValueError("wrong checksum")
        newer = header["format_version"] > FORMAT_VERSIONS.get(header["kind"], 0)
    except (safetensors.SafetensorError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise DamagedStateError(
            f"{path} is damaged, or is not an mpath-edge {what} ({error}). "
            "Check the path, or restore an earlier copy."
        ) from error
    if newer:
        raise MpathError(
            f"{path} has format version {header['format_version']}, which is newer than this "
            "release. Upgrade mpath-edge."
        )
    return header, arrays


def _checksum(header: Header, arrays: Mapping[str, NDArray[Any]]) -> str:
    digest = hashlib.sha256(json.dumps(header, sort_keys=True).encode())
    for name in sorted(arrays):
        digest.update(json.dumps([name, arrays[name].dtype.name, arrays[name].shape]).encode())
        digest.update(arrays[name].tobytes())
    return digest.hexdigest()
