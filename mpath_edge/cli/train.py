"""mpath-edge train"""

import logging
import signal
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mpath_edge.cli.export import DEFAULT_CHECKPOINT
from mpath_edge.cli.read_options import with_read_options
from mpath_edge.errors import MpathError, require_extra
from mpath_edge.files import check_writable, refuse_overwrite
from mpath_edge.streams.source import ReadOptions

if TYPE_CHECKING:
    from mpath_edge.training.calibration import AlarmCount

log = logging.getLogger(__name__)

# Samples that take about a minute on onnxruntime.
_LONG = 200_000
# A threshold this many times the default is worth a warning.
_DEAFENING = 3


@with_read_options
def train(
    read: ReadOptions,
    data: Annotated[
        list[Path] | None,
        typer.Argument(help="Healthy recordings, taken as one stream. Without any: a stimulus."),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The checkpoint to write.")
    ] = DEFAULT_CHECKPOINT,
    config: Annotated[
        str | None,
        typer.Option(help="paper, sensor, onset or a TOML file.", show_default="sensor with DATA"),
    ] = None,
    layers: Annotated[
        str | None, typer.Option(help="Neurons in each layer, such as 20,10; or none.")
    ] = None,
    stimulus: Annotated[
        str | None, typer.Option(help="Without DATA: the paper's flashes (default) or grating.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, max=2**63 - 1, help="For weights and stimuli (default 0).")
    ] = None,
    epochs: Annotated[int, typer.Option(min=1, help="Passes over the data.")] = 1,
    resume: Annotated[
        Path | None, typer.Option(help="Go on from a checkpoint, or from a device's state file.")
    ] = None,
    provider: Annotated[
        str, typer.Option(help="Where steps beyond the first 2,000 run: cpu, native or torch.")
    ] = "cpu",
) -> None:
    """Train a network without labels, and calibrate its alarm threshold."""
    require_extra("train", "Training")
    import torch

    from mpath_edge.training.fit import fit, rehearse
    from mpath_edge.training.plan import plan_training

    if provider not in ("cpu", "native", "torch"):
        raise MpathError(f"Training cannot run on {provider}. Choose cpu, native or torch.")
    refuse_overwrite(output, [*(data or []), config if config and Path(config).is_file() else None])
    if output.suffix.lower() == ".onnx":
        raise MpathError(
            f"train writes a checkpoint, not a model. Drop -o, then: mpath-edge export {output}"
        )
    check_writable(output)
    torch.set_num_threads(1)
    checkpoint, source = plan_training(
        data or [],
        read,
        output,
        config=config,
        layers=_parse_layers(layers),
        stimulus=stimulus,
        seed=seed,
        resume=resume,
    )
    if source is not None:
        if provider == "cpu" and epochs * source.samples > _LONG:
            log.info("With a C compiler, --provider native takes a fraction of the time.")
        stop = threading.Event()
        handlers = {
            number: signal.signal(number, lambda *_: stop.set())
            for number in (signal.SIGINT, signal.SIGTERM)
        }
        try:
            fit(checkpoint, source, epochs=epochs, provider=provider, should_stop=stop.is_set)
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
    checkpoint.save(output)
    log.info("Saved %s after %s steps.", output, f"{checkpoint.steps:,}")
    if source is None:
        return
    if checkpoint.unfinished:
        log.warning("Stopped early. To go on, repeat the command with --resume %s", output)
        raise typer.Exit(130)
    if checkpoint.config.detector is not None:
        count = rehearse(checkpoint, source, provider)
        _report_calibration(checkpoint.threshold, checkpoint.config.detector.threshold, count)


def _parse_layers(text: str | None) -> list[int] | None:
    if text is None:
        return None
    try:
        return [] if text.lower() in ("", "none") else [int(size) for size in text.split(",")]
    except ValueError:
        raise MpathError(f"--layers takes sizes such as 20,10, or none; not {text!r}.") from None


def _report_calibration(threshold: float | None, default: float, count: "AlarmCount") -> None:
    if threshold is None or count.samples_watched == 0:
        log.warning("The data ends within the detector's warm-up: record more to calibrate on it.")
        return
    log.info(
        "Alarm threshold: %.3g (default %.3g). This data would have raised %d alarm(s), "
        "lasting %.2f%% of its %s samples after the warm-up.",
        threshold,
        default,
        count.alarms,
        100 * count.samples_in_alarm / count.samples_watched,
        f"{count.samples_watched:,}",
    )
    if threshold > _DEAFENING * default and count.restless:
        log.warning(
            "That threshold is set mostly by %s, and hides all but gross faults in every channel. "
            "If the data holds a fault, cut it out. Otherwise leave that channel out with "
            "--ignore, or give it a model of its own.",
            count.restless.most_common(1)[0][0],
        )
