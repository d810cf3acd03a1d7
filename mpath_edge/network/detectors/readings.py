"""What the raw samples say about a sensor: its resolution, and a value that no glitch can move."""

from typing import NamedTuple

import torch
from torch import Tensor

from mpath_edge.network.detectors.state import State, zeros

# A channel's count starts here, because a median needs two earlier samples.
FIRST_COUNT = -2.0
# Larger than any step between good values.
UNKNOWN_RESOLUTION = 1e16
# The standard deviation of white noise, per mean absolute change between samples.
WHITE_NOISE_PER_CHANGE = 0.886
_SMALLEST_STEP = 1e-13
# Lets the resolution forget a fine step, such as an interpolated gap on a coarse sensor.
_RESOLUTION_GROWTH = 1.01


class Reading(NamedTuple):
    arrived: Tensor  # `present` as booleans
    moved: Tensor  # booleans: the value differs from the one before
    median: Tensor  # of the last three samples
    resolution: Tensor  # the smallest recent step


def initial_readings(channels: int) -> State:
    state = zeros(channels, "reading_last", "reading_before")
    return state | {"reading_resolution": torch.full((1, 1, channels), UNKNOWN_RESOLUTION)}


def read(x: Tensor, present: Tensor, count: Tensor, state: State) -> Reading:
    last, before = state["reading_last"], state["reading_before"]
    arrived = present > 0.5
    step = (x - last).abs() * (count - FIRST_COUNT).clamp(max=1.0)
    moved = step > _SMALLEST_STEP
    resolution = state["reading_resolution"]
    resolution = torch.where(
        moved, torch.minimum(resolution * _RESOLUTION_GROWTH, step), resolution
    )
    state["reading_last"] = x
    state["reading_before"] = torch.where(arrived, last, before)
    state["reading_resolution"] = resolution
    median = before.clamp(torch.minimum(x, last), torch.maximum(x, last))
    return Reading(arrived, moved, median, resolution)
