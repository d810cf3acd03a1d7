"""Running mean and variance, and the z-score against them."""

import torch
from torch import Tensor


def track(deviation: Tensor, mean: Tensor, variance: Tensor, rate: Tensor) -> tuple[Tensor, Tensor]:
    """mean += rate d;  variance = (1 - rate) (variance + rate d^2)"""
    shift = rate * deviation
    return mean + shift, (1 - rate) * (variance + shift * deviation)


def score(deviation: Tensor, variance: Tensor, silent_variance: float) -> Tensor:
    """d / sqrt(variance), which fades to 0 as the variance falls from `silent_variance` to 0.

    Below that point the divisor grows again, up to infinity. Unlike a switch, this has no edge
    for rounding to fall off, and it takes fewer nodes.
    """
    spread = variance.sqrt()
    return deviation / torch.maximum(spread, silent_variance / spread)
