"""mpath-edge doctor"""

from pathlib import Path
from typing import Annotated

import typer

from mpath_edge.errors import MpathError
from mpath_edge.runtime.providers import PROVIDERS


def doctor(
    model: Annotated[
        Path | None, typer.Argument(help="An ONNX file, whose known-answer test is replayed.")
    ] = None,
    provider: Annotated[
        str,
        typer.Option(help=f"Require one of {', '.join(PROVIDERS[1:])}. auto tries all there are."),
    ] = "auto",
) -> None:
    """Check this machine: versions, known traps, the providers that load, and a model's answers."""
    from mpath_edge.runtime.doctor import examine

    faults = 0
    for status, subject, text in examine(model, provider):
        print(f"{status:<8}{subject:<12}{' '.join(text.split())}", flush=True)
        faults += status == "FAULT"
    if faults:
        raise MpathError(f"Found {faults} fault(s). Each line marked FAULT says what to do.")
