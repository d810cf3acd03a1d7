"""Running mean and variance, and the z-score against them."""

import torch
from torch import Tensor


def track(deviation: Tensor, mean: Tensor, variance: Tensor, rate: Tensor) -> tuple[Tensor, Tensor]:
    """mean += rate d;  variance = (1 - rate) (variance + rate d^2)"""
    shift = rate * deviation
    return mean + shift, (1 - rate) * (variance + shift * deviation)


def score(deviation: Tensor, variance: Tensor, silent_variance: float) -> Tensor:
    """d / sqrt(variance), or 0 where the variance is as good as 0."""
    return torch.where(variance > silent_variance, deviation / variance.sqrt(), 0.0)
