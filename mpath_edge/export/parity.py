"""Checking a running model against the torch network.

One rounding difference can flip a spike, and learning amplifies it, so long free runs part ways.
Instead torch takes one step from every state of the runner's run. A step that differs is set aside
only if torch itself goes as far when it rounds differently. A short free run then catches state
that is not fed back.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike

from mpath_edge.errors import MpathError
from mpath_edge.export.rounding import RandomRounding
from mpath_edge.network.config import parse_config
from mpath_edge.network.network import Network, Tensors
from mpath_edge.runtime.model_file import Arrays, Floats
from mpath_edge.runtime.runner import Runner
from mpath_edge.runtime.state_file import as_floats

TOLERANCE = 1e-5
FREE_RUN_STEPS, FREE_RUN_TOLERANCE = 30, 1e-3
_TRIALS = 64
_BATCH_VALUES = 1_000_000


class ParityError(MpathError):
    pass


@dataclass
class ParityReport:
    steps: int = 0
    largest_error: float = 0.0
    steps_set_aside: int = 0
    neurons_set_aside: int = 0

    def __str__(self) -> str:
        return (
            f"{self.steps:,} steps agree with torch to {self.largest_error:.1e} "
            f"(limit {TOLERANCE:.0e}); set aside: {self.steps_set_aside} that rounding alone "
            f"moves further, with {self.neurons_set_aside} neurons on the edge of firing"
        )


def check_parity(runner: Runner, blocks: Iterable[ArrayLike]) -> ParityReport:
    """Advance a one-stream `runner` through [time, channels] blocks; raise where torch differs."""
    model = runner.model
    network = Network(parse_config(model.config, model.name), len(model.channels))
    batch = max(1, _BATCH_VALUES // sum(array.size for array in model.initial_state.values()))
    report = ParityReport()
    with torch.no_grad():
        for block in blocks:
            xs = as_floats(block, "Samples")
            for start in range(0, len(xs), batch):
                _check_batch(network, runner, xs[start : start + batch], report)
    return report


def _check_batch(network: Network, runner: Runner, xs: Floats, report: ParityReport) -> None:
    states, outputs = [runner.get_state()], []
    for x in xs:
        result = runner.step(x[np.newaxis])
        outputs.append({port: getattr(result, port) for port in runner.model.outputs})
        states.append(runner.get_state())
    before, actual = _stack(states[:-1]), _stack(outputs) | _stack(states[1:])

    # Each step becomes a stream of one call.
    ports, after = network(torch.tensor(xs), before | _frozen(runner), runner.learning)
    expected = ports | after
    errors = _errors(actual, expected, expected)
    worst = torch.stack(list(errors.values())).amax(dim=0)
    for step in torch.nonzero(worst > TOLERANCE).flatten().tolist():
        got, wanted = _row(actual, step), _row(expected, step)
        trials = next(_trials(network, runner, xs[step : step + 1], _row(before, step)))
        _require_within(got, trials, TOLERANCE, runner, f"at step {report.steps + step}")
        report.steps_set_aside += 1
        report.neurons_set_aside += sum(
            int(((got[name] == 0) != (wanted[name] == 0)).sum())
            for name in got
            if name.endswith("_potential")
        )

    if report.steps == 0:
        free_run = _trials(network, runner, xs[:FREE_RUN_STEPS], _row(before, 0))
        for step, trials in enumerate(free_run):
            where = f"in a free run, at step {step}"
            _require_within(_row(actual, step), trials, FREE_RUN_TOLERANCE, runner, where)
    report.steps += len(xs)
    largest = worst.masked_fill(worst > TOLERANCE, 0).max()
    report.largest_error = max(report.largest_error, float(largest))


def _trials(network: Network, runner: Runner, xs: Floats, start: Tensors) -> Iterator[Tensors]:
    """Outputs and state after each step, for many streams that differ only in their rounding."""
    state = {name: one.repeat_interleave(_TRIALS, dim=0) for name, one in start.items()}
    state |= _frozen(runner)
    rounding = RandomRounding()
    for x in torch.tensor(xs):
        with rounding:
            outputs, state = network(x.repeat(_TRIALS, 1), state, runner.learning)
        yield outputs | state


def _require_within(
    actual: Tensors, trials: Tensors, tolerance: float, runner: Runner, where: str
) -> None:
    low = {name: trials[name].amin(dim=0, keepdim=True) for name in actual}
    high = {name: trials[name].amax(dim=0, keepdim=True) for name in actual}
    for name, error in _errors(actual, low, high).items():
        if error > tolerance:
            raise ParityError(
                f"{runner.model.name} on {runner.provider} differs from torch {where}: {name} by "
                f"{error[0]:.1e}. Export it again; if that does not help, report it with the "
                "output of `mpath-edge doctor`."
            )


def _errors(actual: Tensors, low: Tensors, high: Tensors) -> Tensors:
    """For each row, how far outside its bounds it goes: relative for large values, infinite for
    NaN."""
    errors = {}
    for name, values in actual.items():
        nearest = values.clamp(low[name], high[name])
        error = (values - nearest).abs() / nearest.abs().clamp(min=1)
        errors[name] = error.nan_to_num(torch.inf).reshape(len(values), -1).amax(dim=1)
    return errors


def _frozen(runner: Runner) -> Tensors:
    return _stack([runner.model.frozen])


def _row(tensors: Tensors, index: int) -> Tensors:
    return {name: rows[index : index + 1] for name, rows in tensors.items()}


def _stack(rows: list[Arrays]) -> Tensors:
    return {
        name: torch.from_numpy(np.concatenate([row[name] for row in rows], dtype=np.float32))
        for name in rows[0]
    }
