"""The paper's statements, each as one number for one trial."""

import numpy as np

from mpath_edge.reports.paper.experiments import NO_EVENT, PATTERNS, Trial
from mpath_edge.runtime.model_file import Floats
from mpath_edge.training.stimuli import GRATING_PERIOD

PICKING, SCORING = slice(1000, 1500), slice(1500, 2000)


def roc_auc(positives: Floats, negatives: Floats) -> float:
    """The chance that a positive outscores a negative. A tie counts as half."""
    return float(np.sign(positives[:, np.newaxis] - negatives).mean(dtype=float) + 1) / 2


def flash_auc(trial: Trial, layer: str, start: int, stop: int) -> float:
    activity = trial.activations[layer][start:stop].mean(axis=1)
    flash = trial.events[start:stop] != NO_EVENT
    return roc_auc(activity[flash], activity[~flash])


def weight_cosine(trial: Trial, earlier: int, later: int) -> float:
    """The mean, over layer 1's neurons, of the cosine between their weights at two steps."""
    first, second = (trial.weights[step]["layer1"] for step in (earlier, later))
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return float(np.mean((first * second).sum(axis=1) / lengths))


def regularity(trial: Trial, layer: str) -> float:
    """The share of the variance of activation, in steps 800-1000, that the phase explains."""
    activations = trial.activations[layer][800:1000]
    variance = activations.var(axis=0).sum()
    return float(_by_phase(activations).var(axis=0).sum() / variance) if variance else 0.0


def recall(trial: Trial) -> float:
    """The correlation of layer 1's response to the grating, before and after the noise."""
    activations = trial.activations["layer1"]
    before, after = (_by_phase(activations[stop - 100 : stop]).ravel() for stop in (1000, 2000))
    return float(np.corrcoef(before, after)[0, 1]) if before.std() and after.std() else 0.0


def best_neuron(trial: Trial, pattern: int, *, with_noise: bool) -> int:
    scores = _neuron_aucs(trial, pattern, PICKING, with_noise)
    return scores.index(max(scores))


def pattern_auc(trial: Trial, *, with_noise: bool) -> float:
    """How well one neuron of layer 1 tells a pattern from the other patterns, and perhaps the
    noise too; averaged over patterns. It is scored on later steps than those that picked it."""
    scores = [
        _neuron_aucs(trial, n, SCORING, with_noise)[best_neuron(trial, n, with_noise=with_noise)]
        for n in range(PATTERNS)
    ]
    return float(np.mean(scores))


def _neuron_aucs(trial: Trial, pattern: int, steps: slice, with_noise: bool) -> list[float]:
    events = trial.events[steps]
    shown = events == pattern
    others = ~shown if with_noise else ~shown & (events != NO_EVENT)
    return [roc_auc(one[shown], one[others]) for one in trial.activations["layer1"][steps].T]


def _by_phase(activations: Floats) -> Floats:
    means: Floats = activations.reshape(-1, GRATING_PERIOD, activations.shape[1]).mean(axis=0)
    return means
