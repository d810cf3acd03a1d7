"""mpath-edge run."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from mpath_edge.cli.live_options import Baud, Queue, Silence, SourceArgument
from mpath_edge.cli.read_options import with_read_options
from mpath_edge.runtime.providers import PROVIDERS
from mpath_edge.runtime.runner import Runner
from mpath_edge.service.running import Job, run_job
from mpath_edge.service.state_keeper import SAVE_SECONDS
from mpath_edge.service.stepper import SingleStream
from mpath_edge.service.stopping import stop_on_signals
from mpath_edge.service.watch import SILENCE_SECONDS
from mpath_edge.streams.live.options import LiveOptions
from mpath_edge.streams.source import ReadOptions
from mpath_edge.streams.writing import Format

log = logging.getLogger(__name__)


@with_read_options
def run(
    model: Annotated[Path, typer.Argument(metavar="MODEL.onnx", help="An exported model.")],
    source: SourceArgument,
    read: ReadOptions,
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="OUTPUT",
            help="A .csv or .jsonl file, mqtt://HOST/TOPIC, or - for standard output.",
        ),
    ] = "-",
    format: Annotated[
        Format | None,
        typer.Option(help="By default the output's extension decides, or else it is jsonl."),
    ] = None,
    alarms_only: Annotated[
        bool, typer.Option("--alarms-only", help="Write a record when an alarm starts or ends.")
    ] = False,
    sensitivity: Annotated[
        float | None,
        typer.Option(metavar="FACTOR", help="Divides the threshold: 2 alarms sooner, 0.5 later."),
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Resume from this file if it is there, and save to it."),
    ] = None,
    save_every: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Time between saves of the state.")
    ] = SAVE_SECONDS,
    freeze: Annotated[
        bool, typer.Option("--freeze", help="Pause the learning of a --learning export.")
    ] = False,
    provider: Annotated[
        str, typer.Option(metavar="NAME", help=f"Where the model runs: {', '.join(PROVIDERS)}.")
    ] = "auto",
    metrics: Annotated[
        str | None,
        typer.Option(
            metavar="PORT", help="Serve Prometheus metrics on this loopback port, or on HOST:PORT."
        ),
    ] = None,
    baud: Baud = LiveOptions.baud,
    queue: Queue = LiveOptions.queue,
    silence: Silence = SILENCE_SECONDS,
) -> None:
    """Run a model on a recording or a live source, and write a result for each sample."""
    job = Job(
        source=source,
        output=output,
        format=format,
        alarms_only=alarms_only,
        state=state,
        save_every=save_every,
        silence=silence,
        metrics=metrics,
        read=read,
        live=LiveOptions(baud, queue),
        inputs=[model],
    )
    runner = Runner(model, provider)
    if freeze:
        runner.learning = False
    try:
        with stop_on_signals() as stop:
            summary = run_job(job, SingleStream(runner, sensitivity), stop)
    except BrokenPipeError:
        return  # A reader such as `head` has seen enough, which is no fault.
    log.info("%s", summary)
    if summary.interrupted_by:
        raise typer.Exit(128 + summary.interrupted_by)
    if summary.lost_results:
        raise typer.Exit(1)
