"""Working out what to train, and on what, from the user's choices."""

from collections.abc import Sequence
from pathlib import Path

from mpath_edge.errors import MpathError
from mpath_edge.files import refuse_other_kind
from mpath_edge.network.config import Config, load_config
from mpath_edge.runtime.tensor_file import read_tensor_file
from mpath_edge.streams.source import ReadOptions
from mpath_edge.training.checkpoint import Checkpoint, load_checkpoint
from mpath_edge.training.data import Recordings, Stimulus, TrainingData


def plan_training(
    paths: Sequence[Path],
    read: ReadOptions,
    output: Path,
    *,
    config: str | None,
    layers: list[int] | None,
    stimulus: str | None,
    seed: int | None,
    resume: Path | None,
) -> tuple[Checkpoint, TrainingData | None]:
    """There is no data when a device's state is only to become a checkpoint."""
    if paths and stimulus:
        raise MpathError("Train on recordings or on a stimulus, not both. Drop --stimulus.")
    if not paths and read != ReadOptions():
        raise MpathError("Options such as --columns describe a recording. Name one, or drop them.")

    refuse_other_kind(output, ".safetensors", load_checkpoint)
    if _is_state_file(output):
        raise MpathError(f"The output {output} would overwrite a device's state. Choose another.")

    if resume is None:
        settings = _settings(config or ("sensor" if paths else "paper"), layers)
        stimulus = None if paths else stimulus or "flashes"
        data = Stimulus(stimulus, seed or 0) if stimulus else Recordings(paths, read)
        checkpoint = Checkpoint.untrained(settings, data.channels, seed or 0)
        checkpoint.stimulus = stimulus
        return checkpoint, data

    checkpoint = load_checkpoint(resume)
    _refuse_changes(checkpoint, config, layers, seed)
    checkpoint.stimulus = None if paths else stimulus or checkpoint.stimulus
    if paths:
        return checkpoint, Recordings(paths, read, checkpoint.channels)
    if checkpoint.stimulus:
        data = Stimulus(checkpoint.stimulus, checkpoint.seed)
        if data.channels != checkpoint.channels:
            raise MpathError(f"{resume} has other channels than the stimulus. Name a recording.")
        return checkpoint, data
    if not _is_state_file(resume):
        raise MpathError(f"{resume} was trained on recordings. Name those to go on with.")
    return checkpoint, None


def _is_state_file(path: Path) -> bool:
    try:
        return bool(read_tensor_file(path, "state file")[0]["kind"] == "state")
    except MpathError:
        return False


def _settings(config: str, layers: list[int] | None) -> Config:
    return load_config(config) if layers is None else load_config(config, layers={"sizes": layers})


def _refuse_changes(
    checkpoint: Checkpoint, config: str | None, layers: list[int] | None, seed: int | None
) -> None:
    differs = {
        "--layers": layers not in (None, checkpoint.config.layers.sizes),
        "--config": config is not None and _settings(config, layers) != checkpoint.config,
        "--seed": seed not in (None, checkpoint.seed),
    }
    for option, changed in differs.items():
        if changed:
            raise MpathError(
                f"{option} differs from what the resumed network was made with. "
                f"Drop {option}, or drop --resume to start afresh."
            )
