"""A layer of MPATH neurons: a leaky membrane under a threshold that adapts to it."""

from typing import NamedTuple

import torch
from torch import Tensor

from mpath_edge.network.config import LayersConfig
from mpath_edge.network.statistics import score, track

# Added to every input. In long silence, potentials, their statistics and the weights of a dead
# channel then come to rest above denormals, and far below anything that can fire.
RESTING_INPUT = 1e-15
SILENT_VARIANCE = 1e-11
SILENT_ACTIVATION = 1e-10


class NeuronState(NamedTuple):
    potential: Tensor
    mean: Tensor
    variance: Tensor
    activation: Tensor


def neuron_constants(neurons: int, config: LayersConfig) -> Tensor:
    """Rows of 1 / tau, exp(-1 / tau), exp(-1 / tau_eta) and -1 / tau_theta."""
    tau = torch.linspace(config.tau_min, config.tau_max, neurons, dtype=torch.float64).float()
    tau_eta, tau_theta = tau / config.activation_speed, tau / config.threshold_speed
    return torch.stack([1 / tau, torch.exp(-1 / tau), torch.exp(-1 / tau_eta), -1 / tau_theta])


def integrate(potential: Tensor, weights: Tensor, inputs: Tensor) -> Tensor:
    """potential + W h, where W has a stream axis of its own or one matrix serves all streams."""
    if weights.shape[0] == 1:
        return torch.addmm(potential, inputs, weights[0].T)
    return potential + (weights * inputs.unsqueeze(1)).sum(dim=2)


def neuron_step(
    inputs: Tensor, weights: Tensor, state: NeuronState, constants: Tensor
) -> NeuronState:
    """Leak, integrate, and fire where the potential is news.

    z = (potential - mean) / sqrt(variance);  drive = tanh z - exp(-z / tau_theta)
    Where drive > 0 the activation becomes the drive and the potential resets; elsewhere the
    activation decays. The statistics see the potential both before and after the input.
    """
    rate, leak, activation_decay, threshold_slope = constants

    potential = state.potential * leak
    mean, variance = track(potential - state.mean, state.mean, state.variance, rate)

    potential = integrate(potential, weights, inputs)
    deviation = potential - mean
    z = score(deviation, variance, SILENT_VARIANCE)
    mean, variance = track(deviation, mean, variance, rate)

    response, threshold = torch.tanh(z), torch.exp(z * threshold_slope)
    silent = (response < threshold).to(z.dtype)
    activation = torch.maximum(response - threshold, state.activation * activation_decay * silent)
    activation = torch.threshold(activation, SILENT_ACTIVATION, 0.0)
    return NeuronState(potential * silent, mean, variance, activation)
