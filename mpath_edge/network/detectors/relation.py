"""Channels that move together: a Hebbian layer, from which each is predicted by the others.

Sanger's rule finds the common factors. A channel's own share is taken out of them before it is
predicted, so it cannot explain itself, and the largest error is in the channel that broke away.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from mpath_edge.network.detectors.config import LastingConfig
from mpath_edge.network.detectors.state import State, zeros

# Errors are not judged until the layer has settled, at up to this multiple of its rate.
_SETTLE, _HEAD_START = 100, 6.0
_ANNEAL = 300.0
# The factors learn slower than the readout, which has to keep up with them.
_FACTOR_RATE = 0.3
# Keeps an idle unit out of the denormals, and ready to take up a new factor.
_RESTING = 1e-8


class Prediction(NamedTuple):
    error: Tensor
    usable: Tensor  # 1 where the error is fresh and no member's input is stale
    settled: Tensor  # 0 where what is known of the error's usual size must be forgotten


def seed_factors(units: int, channels: int) -> Tensor:
    """Rows that point in different directions, with no random generator."""
    unit = torch.arange(units, dtype=torch.float64).unsqueeze(1)
    channel = torch.arange(channels, dtype=torch.float64)
    return (torch.cos(2.4 * (unit + 0.7) * (channel + 0.5)) / math.sqrt(channels)).float()


def initial_relation(seed: Tensor) -> State:
    units, channels = seed.shape
    return (
        {"relation_factors": seed.unsqueeze(0).clone()}
        | zeros(channels, "relation_readout", rows=units)
        | zeros(channels, "relation_member")
        | zeros(1, "relation_age")
    )


def predict(
    z: Tensor,
    present: Tensor,
    member: Tensor,
    late: Tensor,
    calm: Tensor,
    seed: Tensor,
    config: LastingConfig,
    state: State,
) -> Prediction:
    """Learns while `calm` is 1, and settles anew whenever a channel joins or leaves."""
    factors, readout = state["relation_factors"], state["relation_readout"]
    z = z * member
    shares = factors * z
    y = shares.sum(dim=2, keepdim=True)
    others = y - shares
    error = z - (readout * others).sum(dim=1, keepdim=True)

    complete = 1 - (member * late).amax(dim=2, keepdim=True)
    usable = present * complete
    unchanged = 1 - (member - state["relation_member"]).abs().amax(dim=2, keepdim=True)
    age = (state["relation_age"] + complete * calm).clamp(max=_ANNEAL) * unchanged
    rate = (_ANNEAL / age.clamp(min=_ANNEAL / _HEAD_START)) * (calm * config.relation_rate)

    # Both rules are divided by the power of their input, so one rate suits any number of channels.
    power = (z * z).sum(dim=2, keepdim=True) + 1
    unexplained = z - torch.cumsum(y * factors, dim=1)
    factors = factors + (rate * complete * _FACTOR_RATE / power * y) * unexplained
    others_power = (others * others).sum(dim=1, keepdim=True) + 1
    readout = readout + (rate * usable * error / others_power) * others

    state["relation_factors"] = factors + _RESTING * seed
    state["relation_readout"] = readout + _RESTING**2
    state["relation_member"] = member
    state["relation_age"] = age
    return Prediction(error.abs(), usable, (age > _SETTLE).float() * member)
