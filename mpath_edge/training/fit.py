"""Taking a network through its training data."""

import logging
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import torch
from tqdm import tqdm

from mpath_edge.export.onnx_model import build_model
from mpath_edge.network.network import Tensors
from mpath_edge.runtime.model_file import THRESHOLD, Floats
from mpath_edge.runtime.runner import Runner
from mpath_edge.training.calibration import AlarmCount, count_alarms
from mpath_edge.training.checkpoint import Checkpoint
from mpath_edge.training.data import TrainingData

log = logging.getLogger(__name__)

# Eager torch spends its time between operations, so after this many steps of a network's life the
# same step goes on as a traced graph. Counting steps, not seconds, keeps training repeatable.
EAGER_STEPS = 2000
# Between looks at the progress bar and at the wish to stop.
_CHUNK = 500


def fit(
    checkpoint: Checkpoint,
    data: TrainingData,
    *,
    epochs: int = 1,
    provider: str = "cpu",
    should_stop: Callable[[], bool] = lambda: False,
) -> None:
    """Train `checkpoint` in place. Stopped early, it is left `unfinished`, and a later call with
    the same data goes on from that sample. The provider `torch` stays in eager torch throughout."""
    first_step = checkpoint.steps
    if checkpoint.unfinished and checkpoint.unfinished[0] == data.fingerprint:
        first_step = checkpoint.unfinished[1]
        log.info("Going on from sample %d, where training stopped.", checkpoint.steps - first_step)
    checkpoint.unfinished = None
    done, total = checkpoint.steps - first_step, epochs * data.samples
    blocks = (
        xs for start in range(0, total, data.samples) for xs in data.blocks(first_step + start)
    )

    stepper = _Stepper(checkpoint, provider)
    with tqdm(desc="Training", initial=done, total=total, unit=" samples", mininterval=0.5) as bar:
        for xs in _chunks(blocks, skip=done):
            if should_stop():
                checkpoint.unfinished = (data.fingerprint, first_step)
                break
            stepper.advance(xs)
            bar.update(len(xs))
    stepper.finish()
    if checkpoint.config.detector is not None:
        calibrated = checkpoint.novelty.threshold(checkpoint.config.detector)
        checkpoint.threshold = calibrated or checkpoint.threshold


def rehearse(checkpoint: Checkpoint, data: TrainingData, provider: str = "cpu") -> AlarmCount:
    """The alarms that `data` would raise from a cold start, at the checkpoint's threshold."""
    config = checkpoint.config
    # The detector does not depend on the layers, and is much faster without them.
    bare = config.model_copy(update={"layers": config.layers.model_copy(update={"sizes": []})})
    cold = Checkpoint.untrained(bare, checkpoint.channels)
    cold.state[THRESHOLD] = checkpoint.starting_state(cold=False)[THRESHOLD]
    runner = _traced(cold, "cpu" if provider == "torch" else provider)
    return count_alarms(runner, data.blocks(0))


class _Stepper:
    def __init__(self, checkpoint: Checkpoint, provider: str) -> None:
        self._checkpoint, self._provider = checkpoint, provider
        self._network = checkpoint.network()
        self._runner: Runner | None = None

    def advance(self, xs: Floats) -> None:
        checkpoint = self._checkpoint
        eager = len(xs) if self._provider == "torch" else max(0, EAGER_STEPS - checkpoint.steps)
        for x in torch.tensor(xs[:eager]).unsqueeze(1):
            with torch.inference_mode():
                outputs, checkpoint.state = self._network(x, checkpoint.state)
            if "novelty" in outputs and not outputs["warming_up"]:
                checkpoint.novelty.add(outputs["novelty"].numpy())
        if len(xs) > eager:
            self._runner = self._runner or _traced(checkpoint, self._provider)
            result = self._runner.run(xs[eager:])
            if result.novelty is not None:
                checkpoint.novelty.add(result.novelty[~result.warming_up])
        checkpoint.steps += len(xs)

    def finish(self) -> None:
        if self._runner is not None:
            state: Tensors = {k: torch.tensor(v) for k, v in self._runner.get_state().items()}
            self._checkpoint.state = state


def _traced(checkpoint: Checkpoint, provider: str) -> Runner:
    model = build_model(checkpoint.network(), checkpoint.state, checkpoint.channels, learning=True)
    return Runner(model, provider)


def _chunks(blocks: Iterable[Floats], skip: int) -> Iterator[Floats]:
    for block in blocks:
        rest, skip = block[skip:], max(0, skip - len(block))
        if len(rest):
            yield from np.array_split(rest, -(-len(rest) // _CHUNK))
