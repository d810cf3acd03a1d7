"""Brief events: something that has not been seen lately.

Leaky membranes follow the signal at several time constants. Each membrane, and the difference
between neighbours, has an envelope that widens at once and narrows slowly. Novelty is how far
they reach beyond their envelopes.

Nothing is stored as an absolute value: membranes are kept as lags behind the signal, and
positions relative to the middle of the envelope, so a large offset costs no precision.
"""

import math
from itertools import pairwise

import torch
from torch import Tensor

from mpath_edge.network.detectors.config import OnsetConfig
from mpath_edge.network.detectors.departure import WHITE_NOISE_PER_CHANGE
from mpath_edge.network.detectors.detector import Detector
from mpath_edge.network.detectors.readings import (
    FIRST_COUNT,
    UNKNOWN_RESOLUTION,
    initial_readings,
    read,
)
from mpath_edge.network.detectors.state import TINY, State, per_row, row, zeros

_NOISE_TAU = 500.0
# A wild value is no glitch if it stays for longer than this.
_LONGEST_GLITCH = 3
_SMALLEST_REACH = 1e-14


class OnsetDetector(Detector):
    _taus: Tensor
    _noise_reach: Tensor

    def __init__(self, config: OnsetConfig, channels: int) -> None:
        super().__init__(config, channels)
        self._config = config
        taus = sorted(set(config.taus))
        self._membranes, self._rows = len(taus), 2 * len(taus) - 1
        # More channels give noise more chances, which a slightly wider allowance takes back.
        sigmas = config.noise_allowance and math.sqrt(
            config.noise_allowance**2 + 2 * math.log(channels)
        )
        reach = [sigmas * WHITE_NOISE_PER_CHANGE * gain for gain in _white_noise_gains(taus)]
        self._constant("_taus", per_row(taus, channels))
        self._constant("_noise_reach", per_row(reach, channels))

    def _initial_memory(self) -> State:
        channels = self.channels
        return (
            initial_readings(channels)
            | {"signal_count": torch.full((1, 1, channels), FIRST_COUNT)}
            | zeros(channels, "signal_last", "signal_change", "glitch_run")
            | zeros(channels, "membrane_lag", rows=self._membranes)
            | zeros(channels, "envelope_position", "envelope_radius", rows=self._rows)
        )

    def _score(self, x: Tensor, present: Tensor, state: State) -> tuple[Tensor, Tensor]:
        config, count, radius = self._config, state["signal_count"], state["envelope_radius"]
        known = state["reading_resolution"]
        known = torch.where(known < UNKNOWN_RESOLUTION, known, 0.1 * state["reading_last"].abs())
        reading = read(x, present, count, state)
        step = torch.minimum(known, reading.resolution) + _SMALLEST_REACH
        jump = (x - state["signal_last"]) * count.clamp(0.0, 1.0)

        lag = state["membrane_lag"] + jump
        moves = lag / torch.minimum((count + 1).clamp(min=1.0), self._taus)
        travel = moves
        if self._membranes > 1:
            travel = torch.cat([moves, moves[:, :-1] - moves[:, 1:]], dim=1)
        position = state["envelope_position"]
        reach = torch.maximum(radius, state["signal_change"] * self._noise_reach)
        reach = torch.maximum(reach, step * config.resolution_allowance + _SMALLEST_REACH)
        excess = torch.relu((position + travel).abs() / reach - 1)
        ready = (count - (config.warm_up - 1)).clamp(0.0, 1.0)
        score = excess.mean(dim=1, keepdim=True).clamp(max=1e9) / config.excess_limit

        wild = (row(excess, 0) > config.glitch_limit).float()
        run = torch.where(reading.arrived, (state["glitch_run"] + 1) * wild, state["glitch_run"])
        learn = present * torch.maximum(1 - wild, (run - _LONGEST_GLITCH).clamp(0.0, 1.0))
        state["glitch_run"] = run.clamp(max=_LONGEST_GLITCH + 1.0)

        position = position + travel * learn
        radius = radius - radius * (learn * (2 / config.memory))
        widening = torch.relu(position.abs() - radius) / 2
        radius = radius + widening
        state["envelope_position"] = position.clamp(-radius, radius) + TINY
        state["envelope_radius"] = radius + TINY
        state["membrane_lag"] = state["membrane_lag"] + (jump - moves) * learn + TINY
        change = state["signal_change"]
        rate = learn / count.clamp(1.0, _NOISE_TAU)
        state["signal_change"] = change + rate * (jump.abs() - change) + TINY
        value = torch.where(count < 0.5, reading.median, x)
        state["signal_last"] = torch.where(learn > 0.5, value, state["signal_last"])
        state["signal_count"] = (count + learn).clamp(max=1e6)
        return score * (ready * present), ready


def _white_noise_gains(taus: list[float]) -> list[float]:
    """The standard deviation of each membrane, then of each difference, on unit white noise."""

    def covariance(first: float, second: float) -> float:
        return 1 / (first + second - 1)

    variances = [covariance(tau, tau) for tau in taus]
    variances += [
        covariance(a, a) + covariance(b, b) - 2 * covariance(a, b) for a, b in pairwise(taus)
    ]
    return [math.sqrt(max(variance, 0.0)) for variance in variances]
