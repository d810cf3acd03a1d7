"""The stepper of a run whose samples come from many devices."""

from dataclasses import fields
from itertools import compress

import numpy as np

from mpath_edge.runtime.keyed_runner import KeyedRunner
from mpath_edge.runtime.result import Result
from mpath_edge.service.stepper import KeyChanges, RunnerStepper, Stepped
from mpath_edge.streams.source import Block


class KeyedStreams(RunnerStepper[KeyedRunner]):
    """Refused samples have no row in the output."""

    def step(self, block: Block) -> Stepped:
        keys, times = block.keys or [], block.times
        keyed = self._runner.run(keys, block.values)
        refused = int(np.count_nonzero(keyed.refused))
        changes = KeyChanges(self._runner.key_count, refused, keyed.expired)
        if not refused:
            return Stepped(keyed, keyed.step, block.values, times, keys, changes)
        taken = ~keyed.refused
        ports = {field.name: getattr(keyed, field.name) for field in fields(Result)}
        kept = {name: port[taken] for name, port in ports.items() if port is not None}
        return Stepped(
            Result(**kept),
            keyed.step[taken],
            block.values[taken],
            None if times is None else list(compress(times, taken)),
            list(compress(keys, taken)),
            changes,
        )
