"""Novelty detectors."""

from collections.abc import Mapping
from typing import Literal

import torch
from torch import Tensor, nn

from mpath_edge.network.settings import Settings
from mpath_edge.network.statistics import score, track


class DetectorConfig(Settings):
    kind: Literal["lasting"]
    threshold: float = 1.0
    calibration_quantile: float = 0.99
    calibration_margin: float = 1.3


class Detector(nn.Module):
    """A running z-score, with an alarm at six sigma."""

    def __init__(self, config: DetectorConfig, channels: int) -> None:
        super().__init__()
        self.config, self.channels = config, channels

    def initial_state(self) -> dict[str, Tensor]:
        names = ("level_mean", "level_variance", "level_count")
        state = {name: torch.zeros(1, self.channels) for name in names}
        return state | {"alarm_threshold": torch.full((1, 1), self.config.threshold)}

    def forward(
        self, x: Tensor, present: Tensor, state: Mapping[str, Tensor]
    ) -> tuple[dict[str, Tensor], dict[str, Tensor]]:
        count = (state["level_count"] + present).clamp(max=1000.0)
        warm = (count > 200.5).float()
        deviation = x - state["level_mean"]
        z = score(deviation, state["level_variance"], 1e-26).abs() * warm / 6
        rate = present / count.clamp(min=1.0)
        mean, variance = track(deviation, state["level_mean"], state["level_variance"], rate)
        novelty = z.amax(dim=1)
        outputs = {
            "novelty": novelty,
            "alarm": (novelty > state["alarm_threshold"].reshape(-1)).float(),
            "cause": z.argmax(dim=1).float(),
            "warming_up": 1 - warm.amax(dim=1),
        }
        return outputs, {"level_mean": mean, "level_variance": variance, "level_count": count}


def build_detector(config: DetectorConfig, channels: int) -> Detector:
    return Detector(config, channels)
