"""mpath-edge plot"""

import logging
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from mpath_edge.cli.model_options import Freeze, Provider, Sensitivity
from mpath_edge.cli.read_options import with_read_options
from mpath_edge.errors import MpathError, require_extra
from mpath_edge.files import check_writable, refuse_overwrite
from mpath_edge.runtime.runner import Runner
from mpath_edge.service.summary import counted, tally
from mpath_edge.streams.source import Block, ReadOptions, Source

log = logging.getLogger(__name__)


@with_read_options
def plot(
    read: ReadOptions,
    model: Annotated[Path, typer.Argument(metavar="MODEL.onnx", help="An exported model.")],
    recording: Annotated[Path, typer.Argument(help="A file, as `run` would read it.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PICTURE", help="A .png, .svg or .pdf file.")
    ] = Path("plot.png"),
    steps: Annotated[
        str | None,
        typer.Option(
            metavar="START:STOP", help="Draw only these steps. Either end may be left out."
        ),
    ] = None,
    sensitivity: Sensitivity = None,
    freeze: Freeze = False,
    provider: Provider = "auto",
) -> None:
    """Draw a recording with what a model makes of it: rasters, novelty and alarms."""
    require_extra("plot", "Plotting")
    from mpath_edge.reports.recording.history import History
    from mpath_edge.reports.recording.picture import describe, write_picture
    from mpath_edge.reports.sheet import picture_format
    from mpath_edge.streams.reading import open_recording

    start, stop = _parse_steps(steps or ":")
    refuse_overwrite(output, [model, recording])
    picture_format(output)
    check_writable(output)
    runner = Runner(model, provider)
    if freeze:
        runner.learning = False
    if sensitivity is not None:
        runner.sensitivity = sensitivity

    history = History(runner, start, stop)
    with open_recording(recording, read, runner.channels) as source:
        history.follow(_with_progress(source))
    if history.stop == start:
        raise MpathError(
            f"{recording} has {counted(runner.steps, 'sample')}, so it has no step {start:,}. "
            "Give --steps an earlier start; the first step is 0."
        )
    if source.skipped:
        log.warning("Skipped: %s.", tally(source.skipped))
    write_picture(history, f"{recording.name} through {model.name}", output)
    log.info("Wrote %s. %s", output, describe(history))


def _parse_steps(text: str) -> tuple[int, int | None]:
    if match := re.fullmatch(r"(\d{0,18}):(\d{0,18})", text.replace(",", "").strip()):
        start, stop = int(match[1] or 0), int(match[2]) if match[2] else None
        if stop is None or start < stop:
            return start, stop
    raise MpathError(
        f"--steps takes START:STOP with START below STOP, such as 500:1500 or 500:, not {text!r}."
    )


def _with_progress(source: Source) -> Iterator[Block]:
    samples = 0
    for block in source.blocks():
        yield block
        samples += len(block)
        if sys.stderr.isatty():
            # The cursor goes back, so that the next message takes this line.
            print(f"{samples:,} samples", end="\r", file=sys.stderr, flush=True)
