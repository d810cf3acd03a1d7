"""The retina's running mean and variance, slowed and held: how far a feature has left its norm.

Four features share the arithmetic, one in each row:

    LEVEL     the signal, against its long mean
    STEP      the signal less a short baseline, which takes drift away
    NOISE     the size of the change from one sample to the next
    RELATION  the size of what the other channels fail to predict
"""

import torch
from torch import Tensor, nn

from mpath_edge.network.detectors.config import LastingConfig
from mpath_edge.network.detectors.readings import WHITE_NOISE_PER_CHANGE
from mpath_edge.network.detectors.state import TINY, State, per_row, row, within, zeros
from mpath_edge.network.statistics import track

LEVEL, STEP, NOISE, RELATION = range(4)
ROWS = 4

_SMOOTHING = [24.0, 14.0, 32.0, 32.0]
# In standard deviations: the most that one sample may pull the shift, and may teach the norm.
PULL, _TEACH = 8.0, 6.0
# The shift never exceeds the present deviation by more, so that even a huge fault ends promptly.
_OVERHANG = 2.5
# The most that a shift may teach the wander. Drift builds up slower than this lets the wander
# grow, and is learned; a fault outruns it.
_TEACH_WANDER = 2.4
# However smooth the signal, a level this many standard deviations from the mean is a fault.
_LEVEL_CEILING = 0.4
# With fewer samples a standard deviation is too rough to clip by.
_CLIP_FROM = 20
_UNBOUNDED = 1e17


class Departure(nn.Module):
    _smoothing: Tensor
    _white_share: Tensor
    _memory: Tensor
    _limit: Tensor
    _ceiling: Tensor
    _smoothness: Tensor
    _downward: Tensor

    def __init__(self, config: LastingConfig, channels: int) -> None:
        super().__init__()
        self._config, self._channels = config, channels
        limits = [config.level_limit, config.step_limit, config.noise_limit, config.relation_limit]
        constants = {
            "_smoothing": [1 / tau for tau in _SMOOTHING],
            # What smoothing leaves of the standard deviation of white noise.
            "_white_share": [(2 * tau - 1) ** -0.5 for tau in _SMOOTHING],
            "_memory": [config.memory, config.memory / 3, config.memory, config.memory],
            "_limit": limits,
            "_ceiling": [_LEVEL_CEILING, 1.0, 1.0, 1.0],
            "_smoothness": [config.smoothness_allowance] * 2 + [0.0] * 2,
            # Less noise, or a better prediction, is no fault.
            "_downward": [-1.0, -1.0, 0.0, 0.0],
        }
        for name, values in constants.items():
            self.register_buffer(name, per_row(values, channels), persistent=False)

    def initial_state(self) -> State:
        names = (f"departure_{name}" for name in ("mean", "variance", "shift", "wander"))
        return zeros(self._channels, *names, rows=ROWS)

    def measure(
        self, deviation: Tensor, spread: Tensor, floor: Tensor, tick: Tensor, state: State
    ) -> tuple[Tensor, Tensor]:
        """Smooth the deviation into a shift. Returns its share of the limit, and its usual size.

        The usual size is what white noise would give, or what this feature has been seen to
        wander. A smooth signal has shown few independent values, and so gets more room still.
        """
        shift = state["departure_shift"]
        shift = shift + within(deviation - shift, PULL * spread) * (tick * self._smoothing)
        shift = within(shift, deviation.abs() + _OVERHANG * spread)
        state["departure_shift"] = shift

        white, wander = spread * self._white_share, state["departure_wander"].sqrt()
        noise = row(state["departure_mean"], NOISE).abs() * WHITE_NOISE_PER_CHANGE
        smoothness = (spread / torch.maximum(noise, spread * 0.01)).clamp(min=1.0)
        room = smoothness * smoothness * self._smoothness + (1 - self._smoothness)
        scale = torch.maximum(white, wander * self._config.wander_allowance) * room
        limit = torch.maximum(torch.minimum(scale, spread * self._ceiling) * self._limit, floor)
        return torch.maximum(shift, shift * self._downward) / limit, torch.maximum(white, wander)

    def learn(
        self,
        deviation: Tensor,
        spread: Tensor,
        usual_shift: Tensor,
        gate: Tensor,
        count: Tensor,
        state: State,
    ) -> Tensor:
        """Move the norm where `gate` is 1. Returns the deviation as clipped for learning."""
        rate = gate / torch.minimum(count + 1, self._memory).clamp(min=1.0)
        taught = within(deviation, _TEACH * spread + _unbounded_before(_CLIP_FROM, count))
        mean, variance = track(taught, state["departure_mean"], state["departure_variance"], rate)

        shift, wander = state["departure_shift"] * count.clamp(0.0, 1.0), state["departure_wander"]
        bound = _TEACH_WANDER * usual_shift + _unbounded_before(self._config.warm_up, count)
        size = torch.minimum(shift.abs(), bound)
        state["departure_mean"] = mean + TINY
        state["departure_variance"] = variance + TINY**2
        state["departure_shift"] = shift + TINY
        state["departure_wander"] = wander + rate * (size * size - wander) + TINY**2
        return taught


def _unbounded_before(samples: int, count: Tensor) -> Tensor:
    return torch.relu(samples - count) * _UNBOUNDED
