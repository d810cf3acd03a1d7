"""Brief events: something that has not been seen lately.

Leaky membranes follow the signal at several time constants. The difference between two of them is
a band-pass filter, blind to offset and to slow drift. Each band has an envelope above and below,
which widens at once and narrows slowly. Novelty is how far the bands reach beyond their envelopes.

Membranes are kept as lags behind the signal, so a large offset costs no precision.
"""

import math
from itertools import pairwise

import torch
from torch import Tensor

from mpath_edge.network.detectors.config import OnsetConfig
from mpath_edge.network.detectors.detector import Detector
from mpath_edge.network.detectors.readings import (
    FIRST_COUNT,
    UNKNOWN_RESOLUTION,
    WHITE_NOISE_PER_CHANGE,
    Reading,
    initial_readings,
    read,
)
from mpath_edge.network.detectors.state import TINY, State, per_row, row, zeros

_NOISE_TAU = 500.0
# A wild value that stays for longer than this is no glitch, and is learned.
_LONGEST_GLITCH = 8
_SMALLEST_REACH = 1e-14
# Until a sensor has moved, a move of this share of its value passes for one step.
_GUESSED_RESOLUTION = 0.1
# Rounds off the square root, whose slope at zero would magnify rounding errors.
_KNEE = 0.001
_LONGEST_COUNT = 1e6


class OnsetDetector(Detector):
    _taus: Tensor
    _noise_floor: Tensor
    _noise_margin: Tensor

    def __init__(self, config: OnsetConfig, channels: int) -> None:
        super().__init__(config, channels)
        self._config = config
        noise = 2 * [WHITE_NOISE_PER_CHANGE * gain for gain in _white_noise_gains(config.taus)]
        # More channels give noise more chances, which a slightly higher floor takes back.
        floor = config.noise_floor and math.sqrt(config.noise_floor**2 + 2 * math.log(channels))
        self._constant("_taus", per_row(config.taus, channels))
        self._constant("_noise_floor", floor * per_row(noise, channels))
        self._constant("_noise_margin", config.noise_margin * per_row(noise, channels))

    def _initial_memory(self) -> State:
        channels = self.channels
        return (
            initial_readings(channels)
            | {"signal_count": torch.full((1, 1, channels), FIRST_COUNT)}
            | zeros(channels, "signal_last", "signal_change", "glitch_run")
            | zeros(channels, "membrane_lag", rows=len(self._taus))
            | zeros(channels, "band_envelope", rows=len(self._noise_floor))
        )

    def _score(self, x: Tensor, present: Tensor, state: State) -> tuple[Tensor, Tensor]:
        config, count = self._config, state["signal_count"]
        envelope, change = state["band_envelope"], state["signal_change"]
        reading, step = _read_step(x, present, count, state)
        jump = (x - state["signal_last"]) * count.clamp(0.0, 1.0)
        lag = state["membrane_lag"] + jump
        lag = lag - lag / torch.minimum((count + 1).clamp(min=1.0), self._taus)
        bands = _bands(lag)

        coarse = step * config.resolution_allowance + _SMALLEST_REACH
        reach = torch.maximum(envelope, torch.maximum(change * self._noise_floor, coarse))
        excess = ((bands - change * self._noise_margin) / reach - 1).clamp(0.0, 1e9)
        # The square root lets many bands that agree outweigh one that shouts.
        vote = (excess / (excess + _KNEE).sqrt()).mean(dim=1, keepdim=True)
        ready = (count - (config.warm_up - 1)).clamp(0.0, 1.0)
        score = vote * vote * (ready * present / config.excess_limit)

        wild = row(bands, 0).abs() > config.glitch_limit * reach.amax(dim=1, keepdim=True)
        learn = _unless_glitch(wild.float(), present, reading, state)
        learning = learn > 0.5
        envelope = torch.maximum(envelope * (1 - learn / config.memory), bands * learn)
        state["band_envelope"] = envelope.clamp(min=TINY)
        state["membrane_lag"] = torch.where(learning, lag + TINY, state["membrane_lag"])
        rate = learn / count.clamp(1.0, _NOISE_TAU)
        state["signal_change"] = change + rate * (jump.abs() - change) + TINY
        value = torch.where(count < 0.5, reading.median, x)
        state["signal_last"] = torch.where(learning, value, state["signal_last"])
        state["signal_count"] = (count + learn).clamp(max=_LONGEST_COUNT)
        return score, ready


def _read_step(x: Tensor, present: Tensor, count: Tensor, state: State) -> tuple[Reading, Tensor]:
    """The reading, and a size of one step that this sample can lower but not raise."""
    known, guess = state["reading_resolution"], _GUESSED_RESOLUTION * state["reading_last"].abs()
    known = torch.where(known < UNKNOWN_RESOLUTION, known, guess)
    reading = read(x, present, count, state)
    return reading, torch.minimum(known, reading.resolution)


def _unless_glitch(wild: Tensor, present: Tensor, reading: Reading, state: State) -> Tensor:
    """1 where the sample is to be learned."""
    run = torch.where(reading.arrived, (state["glitch_run"] + 1) * wild, state["glitch_run"])
    state["glitch_run"] = run.clamp(max=float(_LONGEST_GLITCH))
    return present * torch.maximum(1 - wild, (run - _LONGEST_GLITCH).clamp(min=0.0))


def _bands(lag: Tensor) -> Tensor:
    """Each membrane less the slowest, then less its neighbour; then all again, upside down."""
    bands = torch.cat([lag[:, -1:] - lag[:, :-1], lag[:, 1:-1] - lag[:, :-2]], dim=1)
    return torch.cat([bands, -bands], dim=1)


def _white_noise_gains(taus: list[float]) -> list[float]:
    """The standard deviation of each upright band, on white noise of standard deviation 1."""
    pairs = [(tau, taus[-1]) for tau in taus[:-1]] + list(pairwise(taus[:-1]))
    return [
        (slow - fast) * math.sqrt(2 / ((2 * fast - 1) * (2 * slow - 1) * (fast + slow - 1)))
        for fast, slow in pairs
    ]
