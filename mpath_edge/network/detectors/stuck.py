"""A sensor that repeats one value for far longer than it ever does."""

import torch
from torch import Tensor

from mpath_edge.network.detectors.readings import Reading
from mpath_edge.network.detectors.state import State, zeros

_LONGEST_RUN = 1e6
_FORGET = 0.99
# The limit, in samples, is stuck_limit * (1 + the longest recent run / this).
_RUN_SCALE = 4.0


def initial_stuck(channels: int) -> State:
    return zeros(channels, "stuck_run", "stuck_longest")


def stuck_score(
    present: Tensor, reading: Reading, liveliness: Tensor, limit: float, state: State
) -> Tensor:
    """`liveliness` is the mean change per sample, in steps of the sensor's resolution.

    A coarse sensor on the edge between two values reaches 0.5, and may rest at any time.
    """
    run, longest = state["stuck_run"], state["stuck_longest"]
    longest = torch.where(reading.moved, torch.maximum(longest * _FORGET, run + 0.01), longest)
    run = torch.where(reading.moved, 0.0, (run + present).clamp(max=_LONGEST_RUN))
    state["stuck_run"], state["stuck_longest"] = run, longest
    lively = ((liveliness - 0.5) * 5).clamp(0.0, 1.0)
    return run * lively / (limit + limit / _RUN_SCALE * longest)
