"""One stream moves from torch to onnxruntime, through a state file to ARM, and all the way back.

python -m tools.portability.relay
"""

import numpy as np
import torch

from mpath_edge import Runner
from tools.portability.emulator import emulated_python
from tools.portability.record import stack, trace_runner
from tools.portability.traces import FAULT, compare, make_case
from tools.portability.workspace import main, require

_ROUTE = "torch > onnxruntime > emulated cortex-a72 > onnxruntime > torch"


def check(folder):
    python, _ = emulated_python("cortex-a72", folder)
    case = make_case(folder)
    # The state leaves for ARM in the warm-up, and comes back in the alarm.
    handovers = [50, 100, FAULT.start + 40, FAULT.stop + 40]
    trace = _relay(case, python, case.model.initial_state, np.split(case.xs, handovers))
    compare(_ROUTE, case, trace)

    # Parity also follows an unbroken run for 30 steps: make those span every handover.
    begin = FAULT.start - 6
    start = {name: trace[name][begin - 1] for name in case.model.initial_state}
    xs = case.xs[begin : begin + 30]
    trace = _relay(case, python, start, np.split(xs, 5))
    compare("the same within one free run", case, trace, start, xs)


def _relay(case, python, start, legs):
    state_file = case.path.with_name("relay.state")
    traces = [_trace_torch(case.network, start, legs[0])]

    runner = Runner(case.path, "cpu")
    runner.set_state({name: traces[-1][name][-1] for name in start})
    traces.append(trace_runner(runner, legs[1]))
    runner.save_state(state_file)

    traces.append(case.record(python, "runner", state_file, xs=legs[2]))

    runner = Runner(case.path, "cpu")
    runner.load_state(state_file)
    require(runner.steps == len(legs[1]) + len(legs[2]), "the state file lost count of the steps")
    traces.append(trace_runner(runner, legs[3]))

    traces.append(_trace_torch(case.network, runner.get_state(), legs[4]))
    return {name: np.concatenate([trace[name] for trace in traces]) for name in traces[0]}


def _trace_torch(network, start, xs):
    state, rows = {name: torch.tensor(values) for name, values in start.items()}, []
    for x in torch.tensor(xs):
        outputs, state = network(x.unsqueeze(0), state)
        row = {port: values[0] for port, values in outputs.items()} | state
        rows.append({name: values.numpy() for name, values in row.items()})
    return stack(rows)


if __name__ == "__main__":
    main(check)
