"""Checking a running model against the torch network.

One rounding difference can flip a spike, and learning amplifies it, so long free runs part ways.
Instead torch takes one step from every state of the runner's run. A short free run then catches
state that is not fed back.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike

from mpath_edge.errors import MpathError
from mpath_edge.export.near_ties import NearTies
from mpath_edge.network.config import parse_config
from mpath_edge.network.network import Network, Tensors
from mpath_edge.runtime.model_file import Arrays, Floats
from mpath_edge.runtime.runner import Runner
from mpath_edge.runtime.state_file import as_floats

TOLERANCE = 1e-5
FREE_RUN_STEPS, FREE_RUN_TOLERANCE = 30, 1e-3
# Ties are rare. If they had to excuse more steps than this, the check would prove nothing.
_MOST_SET_ASIDE = 0.02
_BATCH_VALUES = 1_000_000


class ParityError(MpathError):
    pass


@dataclass
class ParityReport:
    steps: int = 0
    largest_error: float = 0.0
    steps_set_aside: int = 0
    near_threshold: int = 0

    def __str__(self) -> str:
        return (
            f"{self.steps:,} steps agree with torch to {self.largest_error:.1e} "
            f"(limit {TOLERANCE:.0e}); set aside: {self.near_threshold} neurons or alarm decisions "
            f"within rounding of their threshold, in {self.steps_set_aside} steps"
        )


def check_parity(runner: Runner, blocks: Iterable[ArrayLike]) -> ParityReport:
    """Advance a one-stream `runner` through blocks of [time, channels]; raise where torch differs."""
    model = runner.model
    network = Network(parse_config(model.config, model.name), len(model.channels))
    batch = max(1, _BATCH_VALUES // sum(array.size for array in model.initial_state.values()))
    report = ParityReport()
    with torch.no_grad():
        for block in blocks:
            xs = as_floats(block, "Samples")
            for start in range(0, len(xs), batch):
                _check_batch(network, runner, xs[start : start + batch], report)
    if report.steps_set_aside > max(2, _MOST_SET_ASIDE * report.steps):
        raise _failure(runner, f"in {report.steps_set_aside} of {report.steps} steps")
    return report


def _check_batch(network: Network, runner: Runner, xs: Floats, report: ParityReport) -> None:
    states, outputs = [runner.get_state()], []
    for x in xs:
        result = runner.step(x[np.newaxis])
        outputs.append({port: getattr(result, port) for port in runner.model.outputs})
        states.append(runner.get_state())
    before, actual = _stack(states[:-1]), _stack(outputs) | _stack(states[1:])
    frozen = _stack([runner.model.frozen])

    # Each step becomes a stream of one call.
    with NearTies(len(xs)) as ties:
        expected, after = network(torch.tensor(xs), before | frozen, runner.learning)
    errors = _errors(expected | after, actual)
    worst = torch.stack(list(errors.values())).amax(dim=0)
    differs = worst > TOLERANCE
    for step in torch.nonzero(differs & (ties.counts == 0)).flatten().tolist():
        name = max(errors, key=lambda name: float(errors[name][step]))
        raise _failure(runner, f"at step {report.steps + step}: {name} by {worst[step]:.1e}")

    if report.steps == 0:
        _check_free_run(network, runner, xs, _stack(states[:1]) | frozen, actual)
    report.steps += len(xs)
    report.largest_error = max(report.largest_error, float(worst.masked_fill(differs, 0).max()))
    report.steps_set_aside += int(differs.sum())
    report.near_threshold += int(ties.counts[differs].sum())


def _check_free_run(
    network: Network, runner: Runner, xs: Floats, state: Tensors, actual: Tensors
) -> None:
    for step, x in enumerate(torch.tensor(xs[:FREE_RUN_STEPS])):
        with NearTies(1) as ties:
            outputs, state = network(x.unsqueeze(0), state, runner.learning)
        now = {name: history[step : step + 1] for name, history in actual.items()}
        for name, error in _errors(outputs | state, now).items():
            if error > FREE_RUN_TOLERANCE:
                if ties.counts.any():
                    return
                raise _failure(runner, f"in a free run, at step {step}: {name} by {error[0]:.1e}")


def _stack(rows: list[Arrays]) -> Tensors:
    return {
        name: torch.from_numpy(np.concatenate([row[name] for row in rows], dtype=np.float32))
        for name in rows[0]
    }


def _errors(expected: Mapping[str, torch.Tensor], actual: Tensors) -> Tensors:
    """Each step's largest difference, relative for large values. NaN counts as infinite."""
    errors = {}
    for name, values in actual.items():
        error = (values - expected[name]).abs() / expected[name].abs().clamp(min=1)
        errors[name] = error.nan_to_num(torch.inf).reshape(len(values), -1).amax(dim=1)
    return errors


def _failure(runner: Runner, where: str) -> ParityError:
    return ParityError(
        f"{runner.model.name} on {runner.provider} differs from torch {where}. Export it again; "
        "if that does not help, report it with the output of `mpath-edge doctor`."
    )
