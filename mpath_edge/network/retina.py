"""The retina: an ON and an OFF cell per channel, which adapt to its mean and variance."""

from typing import NamedTuple

import torch
from torch import Tensor

from mpath_edge.network.config import RetinaConfig
from mpath_edge.network.statistics import score

# Anything larger is no measurement, and its square would soon overflow float32.
LARGEST_SAMPLE = 1e15
SILENT_VARIANCE = 1e-24
# On a flat signal, lag and variance drop to 0 from here rather than decay into denormals.
FORGOTTEN_VARIANCE = 1e-30


class RetinaState(NamedTuple):
    """The mean is kept as `last - lag`: stored directly, it stalls a rounding error away from a
    constant input, and the retina would fire at that for ever."""

    last: Tensor
    lag: Tensor
    variance: Tensor


def fill_missing(x: Tensor, last: Tensor) -> tuple[Tensor, Tensor]:
    """Repeat the last good value in place of NaN, infinity and absurd ones; mark good ones 1."""
    present = x.abs() < LARGEST_SAMPLE
    return torch.where(present, x, last), present.to(x.dtype)


def warm_up_step(present: Tensor, count: Tensor, tau: float) -> tuple[Tensor, Tensor]:
    """The adaptation rate `max(1 / tau, 1 / samples so far)`, and the next count."""
    count = (count + present).clamp(max=tau)
    return present / count.clamp(min=1.0), count


def retina_step(
    x: Tensor, present: Tensor, rate: Tensor, state: RetinaState, config: RetinaConfig
) -> tuple[Tensor, RetinaState]:
    """Respond, then adapt. `rate` is 0 for a missing sample, which so changes nothing.

    d = x - mean;  z = d / sqrt(variance);  ON = max(tanh z, 0);  OFF = max(-tanh z, 0)
    mean += rate d;  variance = (1 - rate) (variance + rate d^2)
    """
    deviation = (x - state.last) + state.lag
    response = torch.tanh(score(deviation * present, state.variance, SILENT_VARIANCE))
    on_off = response.unsqueeze(2) @ torch.tensor([[1.0, -1.0]], dtype=x.dtype, device=x.device)
    activation = torch.relu(on_off.flatten(1))
    if config.gamma < 1:
        activation = config.gamma * activation + (1 - config.gamma)

    variance = state.variance + rate * deviation * deviation
    keep = (1 - rate) * (variance > FORGOTTEN_VARIANCE).to(x.dtype)
    return activation, RetinaState(x, keep * deviation, keep * variance)
