"""Writing a model file, and only one that has been checked."""

from collections.abc import Mapping, Sequence

import numpy as np
from torch import Tensor

from mpath_edge.export.known_answer import with_known_answer
from mpath_edge.export.onnx_model import build_model
from mpath_edge.export.parity import ParityReport, check_parity
from mpath_edge.files import PathLike, write_atomically
from mpath_edge.network.network import Network
from mpath_edge.runtime.known_answer import replay_known_answer
from mpath_edge.runtime.model_file import Floats, ModelFile
from mpath_edge.runtime.runner import Runner

# Enough to take a cold detector through its warm-up and into an alarm.
_PROBE_STEPS = 1000


def export_model(
    network: Network,
    state: Mapping[str, Tensor],
    channels: Sequence[str],
    path: PathLike,
    *,
    learning: bool,
) -> tuple[ModelFile, ParityReport]:
    model = build_model(network, state, channels, learning=learning)
    runner = Runner(model, provider="cpu")
    report = check_parity(runner, [probe_signal(model.initial_state)])
    if learning:
        runner.learning = False
        check_parity(runner, [probe_signal(model.initial_state, 50)])
    model = with_known_answer(model, network)
    replay_known_answer(model, "cpu")
    write_atomically(path, model.content)
    return model, report


def probe_signal(state: Mapping[str, Floats], steps: int = _PROBE_STEPS) -> Floats:
    """Synthetic noise at the level and scale that `state` expects, with flashes, missing values
    and a late shift in the first channel."""
    mean = state["retina_last"] - state["retina_lag"]
    deviation = np.sqrt(state["retina_variance"])
    rng = np.random.default_rng(0)
    z = rng.standard_normal((steps, mean.shape[1]))
    z[9::10] += 3
    z[steps * 3 // 4 :, 0] += 12
    xs: Floats = (mean + z * np.where(deviation > 1e-12, deviation, 1)).astype(np.float32)
    gaps = rng.random(xs.shape) < 0.02
    xs[gaps] = rng.choice([np.nan, np.inf, -1e20], gaps.sum())
    return xs
