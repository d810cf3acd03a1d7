"""The experiments: their stimuli, and running every seed as a stream of one network."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray

from mpath_edge.export.onnx_model import build_model
from mpath_edge.network import Network, load_config
from mpath_edge.network.config import Config
from mpath_edge.runtime.model_file import Arrays, Floats
from mpath_edge.runtime.runner import Runner
from mpath_edge.training import stimuli
from mpath_edge.training.stimuli import CHANNELS, FLASH_PERIOD, FLASH_SIZE, STEPS

LAYERS = ("layer1", "layer2")
WEIGHT_STEPS = (1, 1000, 2000)
GRATING_STARTS, GRATING_STOPS, GRATING_RETURNS = 50, 1000, 1500
PATTERNS, PATTERN_SIZE, GAIN_DRIFT = 3, 2.0, 1000.0
NO_EVENT = -1

Events = NDArray[np.int64]
# The samples, and for each the index of the event that it shows.
Stimulus = tuple[Floats, Events]


@dataclass(frozen=True)
class Trial:
    """One seed in one experiment. Arrays have time first; `weights` are by steps taken."""

    xs: Floats
    events: Events
    activations: Arrays
    weights: dict[int, Arrays]


@dataclass(frozen=True)
class Experiment:
    """A trial for each seed, with learning off and with it on."""

    off: list[Trial]
    on: list[Trial]


def flashes(rng: np.random.Generator) -> Stimulus:
    events = np.full(STEPS, NO_EVENT)
    events[FLASH_PERIOD - 1 :: FLASH_PERIOD] = 0
    return stimuli.flashes(rng), events


def irregular_flashes(rng: np.random.Generator) -> Stimulus:
    """As many flashes, but with no rhythm for the neurons to lock on to."""
    events = rng.permutation(flashes(rng)[1])
    xs = stimuli.noise(rng)
    xs[events != NO_EVENT] += FLASH_SIZE
    return xs, events


def interrupted_grating(rng: np.random.Generator) -> Stimulus:
    xs = stimuli.grating(rng)
    xs[GRATING_STOPS:GRATING_RETURNS] = stimuli.noise(rng, GRATING_RETURNS - GRATING_STOPS)
    return xs, np.full(STEPS, NO_EVENT)


def recurring_patterns(rng: np.random.Generator) -> Stimulus:
    """Like the flashes, but each is one of a few random patterns, and the gain keeps growing."""
    patterns = rng.choice([-PATTERN_SIZE, PATTERN_SIZE], (PATTERNS, CHANNELS))
    events = np.full(STEPS, NO_EVENT)
    events[FLASH_PERIOD - 1 :: FLASH_PERIOD] = rng.integers(PATTERNS, size=STEPS // FLASH_PERIOD)
    xs = stimuli.noise(rng)
    xs[events != NO_EVENT] += patterns[events[events != NO_EVENT]]
    xs *= np.geomspace(1, GAIN_DRIFT, STEPS)[:, np.newaxis]
    return xs, events


# Each experiment's stimulus, and the step at which its learning stops.
_PROTOCOLS: dict[str, tuple[Callable[[np.random.Generator], Stimulus], int]] = {
    "flashes": (flashes, STEPS),
    "irregular": (irregular_flashes, STEPS),
    "grating": (interrupted_grating, GRATING_STOPS),
    "patterns": (recurring_patterns, STEPS),
}


def run_experiments(seeds: Sequence[int], provider: str) -> dict[str, Experiment]:
    """A seed sets both the stimulus and the first weights. `provider` may also be `torch`."""
    simulator = _Simulator(load_config("paper"), seeds, provider)
    experiments = {}
    for name, (stimulus, learning_stops) in _PROTOCOLS.items():
        shown = [stimulus(np.random.default_rng(seed)) for seed in seeds]
        experiments[name] = Experiment(
            off=_trials(simulator, shown, 0), on=_trials(simulator, shown, learning_stops)
        )
    return experiments


def retina_activations(trials: Sequence[Trial], provider: str) -> list[Floats]:
    """The retina keeps no activations in its state: they are the output when no layer follows."""
    simulator = _Simulator(load_config("paper", layers={"sizes": []}), [0] * len(trials), provider)
    steps = simulator.run(np.stack([trial.xs for trial in trials], axis=1), 0)
    return list(np.stack([values["activations"] for values in steps], axis=1))


class _Simulator:
    def __init__(self, config: Config, seeds: Sequence[int], provider: str) -> None:
        self._network = Network(config, CHANNELS)
        starts = [self._network.initial_state(seed=seed) for seed in seeds]
        self._start = {name: torch.cat([start[name] for start in starts]) for name in starts[0]}
        self._runner = None
        if provider != "torch":
            names = [f"ch{n + 1}" for n in range(CHANNELS)]
            model = build_model(self._network, starts[0], names, learning=True)
            self._runner = Runner(model, provider, streams=len(seeds))

    def run(self, xs: Floats, learning_stops: int) -> Iterator[Arrays]:
        """From a cold start, yield the output and the state after each step."""
        if self._runner is None:
            state = self._start
            for step, x in enumerate(torch.tensor(xs)):
                outputs, state = self._network(x, state, step < learning_stops)
                yield {name: value.numpy() for name, value in (outputs | state).items()}
        else:
            self._runner.set_state({name: value.numpy() for name, value in self._start.items()})
            for step, sample in enumerate(xs):
                self._runner.learning = step < learning_stops
                activations = self._runner.step(sample).activations
                yield {"activations": activations, **self._runner.get_state()}


def _trials(simulator: _Simulator, shown: Sequence[Stimulus], learning_stops: int) -> list[Trial]:
    history: dict[str, list[Floats]] = {layer: [] for layer in LAYERS}
    weights = {}
    steps = simulator.run(np.stack([xs for xs, _ in shown], axis=1), learning_stops)
    for taken, state in enumerate(steps, start=1):
        for layer in LAYERS:
            history[layer].append(state[f"{layer}_activation"])
        if taken in WEIGHT_STEPS:
            weights[taken] = {layer: state[f"{layer}_weights"] for layer in LAYERS}
    activations = {layer: np.stack(rows, axis=1) for layer, rows in history.items()}
    return [
        Trial(
            xs,
            events,
            _of_stream(activations, stream),
            {taken: _of_stream(layers, stream) for taken, layers in weights.items()},
        )
        for stream, (xs, events) in enumerate(shown)
    ]


def _of_stream(arrays: Arrays, stream: int) -> Arrays:
    return {name: array[stream] for name, array in arrays.items()}
