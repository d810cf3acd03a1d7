"""A leap to a new value, far larger than any lately.

On a signal with wide, slow swings, such as a daily cycle, a large fault can stay within the usual
range. Only its suddenness gives it away.
"""

import torch
from torch import Tensor

from mpath_edge.network.detectors.readings import Reading
from mpath_edge.network.detectors.state import TINY, State, zeros

# Long enough that a machine which switches on and off every day keeps its leaps normal.
_MEMORY = 5000.0


def initial_jump(channels: int) -> State:
    return zeros(channels, "jump_from", "jump_wait", "jump_largest")


def jump_score(
    counted: Tensor, reading: Reading, wait: Tensor, floor: Tensor, limit: float, state: State
) -> Tensor:
    """`counted` is 1 where the median is of three real samples; `wait` is the gap before this one.

    The median ignores a lone glitch, and so shows a leap one sample late. A signal moves on during
    a gap, so the leap is shared out over it.
    """
    start, gap, largest = state["jump_from"], state["jump_wait"], state["jump_largest"]
    leap = (reading.median - start).abs() * counted / (1 + torch.maximum(gap, wait))
    state["jump_from"] = torch.where(reading.arrived, reading.median, start)
    state["jump_wait"] = torch.where(reading.arrived, wait, gap)
    state["jump_largest"] = torch.maximum(largest * (1 - counted / _MEMORY), leap + TINY)
    return leap / (limit * torch.maximum(largest, floor))
