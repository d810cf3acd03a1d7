"""Which channels report reliably enough to be compared with each other."""

from typing import NamedTuple

import torch
from torch import Tensor

from mpath_edge.network.detectors.state import State, zeros

_RELIABILITY_TAU = 256
# A channel that is late more often is left out, so that it does not hold up the rest.
_RELIABLE = 0.8
_LONGEST_WAIT = 1e7
_GONE_AFTER = 500


class Attendance(NamedTuple):
    late: Tensor  # overdue by its own rhythm
    reliable: Tensor
    alive: Tensor  # 0 once it has been overdue for long


def initial_attendance(channels: int) -> State:
    return zeros(channels, "attendance_wait", "attendance_rhythm", "attendance_lateness")


def attend(present: Tensor, arrived: Tensor, state: State) -> Attendance:
    """The rhythm is the shortest recent wait: 0 for a channel in every message, 7 for one in 8."""
    wait, rhythm = state["attendance_wait"], state["attendance_rhythm"]
    rhythm = torch.where(arrived, torch.minimum(wait, 1.1 * rhythm + 0.02), rhythm)
    wait = (wait + 1).clamp(max=_LONGEST_WAIT) * (1 - present)
    overdue = wait - 2 * rhythm
    late = (overdue > 0.5).float()
    lateness = state["attendance_lateness"]
    lateness = (lateness + (late - lateness) / _RELIABILITY_TAU).clamp(min=1e-6)
    state["attendance_wait"] = wait
    state["attendance_rhythm"] = rhythm
    state["attendance_lateness"] = lateness
    return Attendance(late, (lateness < 1 - _RELIABLE).float(), (overdue < _GONE_AFTER).float())
