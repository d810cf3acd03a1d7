"""Generalised Hebbian learning, synaptic scaling and the learning rate's schedule."""

import math

import torch
from torch import Tensor

from mpath_edge.network.config import LearningConfig

# Too small to move a weight, yet large enough to keep denormals out of the update.
NEGLIGIBLE = 1e-12


def schedule_step(steps: Tensor, gate: Tensor, config: LearningConfig) -> tuple[Tensor, Tensor]:
    """rate * decay^floor(steps / decay_every), or 0 where `gate` is 0; and the next count."""
    periods = torch.floor(steps / config.decay_every)
    rate = config.rate * torch.exp(periods * math.log(torch.tensor(config.decay).item()))
    rate = rate.clamp(min=max(config.min_rate, NEGLIGIBLE))
    # In float32 the count saturates by itself at 2^24, which is meant: it never wraps.
    return rate * gate, steps + gate


def hebbian_step(weights: Tensor, inputs: Tensor, activation: Tensor, rate: Tensor) -> Tensor:
    """W += rate (y h^T - tril(y y^T) W)

    Row i of tril(y y^T) W is y_i times the running sum of y_j W_j, so the cost is linear in the
    number of weights.
    """
    y = activation.unsqueeze(2)
    unexplained = inputs.unsqueeze(1) - torch.cumsum(y * weights, dim=1)
    return weights + (rate * y) * unexplained


def scale_synapses(weights: Tensor, gate: Tensor) -> Tensor:
    """Scale each row to length 1, or divide it by exactly 1 where `gate` is 0."""
    length = torch.linalg.vector_norm(weights, dim=2, keepdim=True)
    return weights / torch.maximum(length * gate, (1 - gate).clamp(min=NEGLIGIBLE))
