"""Fusing values into loops, and finding room for those that outlive their loop."""

from collections import defaultdict

from mpath_edge.codegen.program import Program
from mpath_edge.codegen.values import Value, View

# Values that one nest of loops computes together, element by element. A gather stands alone.
Kernel = list[Value]


class Schedule:
    def __init__(self, program: Program) -> None:
        self.kernels = _fuse(_needed(program))
        self._made = {v: time for time, kernel in enumerate(self.kernels) for v in kernel}
        self._reads: dict[Value, list[tuple[int, View]]] = defaultdict(list)
        for value, time in self._made.items():
            for operand in value.operands:
                self._reads[operand.value].append((time, operand))
        for view in [*program.results.values(), *(v.whole for v in program.after.values())]:
            self._reads[view.value].append((len(self.kernels), view))
        self.constants = [value for value in self._reads if value.operation == "constant"]

        stored = [v for v, time in self._made.items() if self._last_read(v) > time]
        # The values that are written straight over a state, and that state's name.
        self.in_state: dict[Value, str] = {}
        spare = [value for value in stored if value not in program.after.values()]
        for name, after in program.after.items():
            self._update_in_place(name, program.before[name], after, spare)

        # A cumsum down the rows keeps its running sums in a row of its own.
        self.carries: dict[Value, Value] = {}
        spans = {v: (self._made[v], self._last_read(v)) for v in stored if v not in self.in_state}
        for value, time in self._made.items():
            if value.operation == "cumsum" and value.axis != len(value.loop) - 1:
                shape = tuple(n for axis, n in enumerate(value.loop) if axis != value.axis)
                self.carries[value] = Value("carry", shape, value.lanes)
                spans[self.carries[value]] = (time, time)
        self.in_scratch = _pack(spans)
        self.scratch_size = max((at + v.size for v, at in self.in_scratch.items()), default=1)

    def _last_read(self, value: Value) -> int:
        return max((time for time, _ in self._reads[value]), default=-1)

    def _update_in_place(self, name: str, before: Value, after: Value, spare: list[Value]) -> None:
        """A value on the way, such as the weights before scaling, may borrow the room too."""
        if not self._can_overwrite(before, after):
            return
        self.in_state[after] = name
        for value in spare:
            fits = value.shape == before.shape and len(value.shape) > 1
            if fits and self._can_overwrite(before, value) and self._can_overwrite(value, after):
                self.in_state[value] = name
                spare.remove(value)
                return

    def _can_overwrite(self, old: Value, new: Value) -> bool:
        """A loop may overwrite only the element that it has just read."""
        now = self._made[new]
        return all(
            time < now or (time == now and _in_step(new) and view == old.whole)
            for time, view in self._reads[old]
        )


def _in_step(value: Value) -> bool:
    """Whether each turn of its loop finishes the element that it is at."""
    return value.operation != "gather" and not value.is_reduction


def _needed(program: Program) -> list[Value]:
    needed = {view.value for view in program.results.values()} | set(program.after.values())
    for value in reversed(program.values):
        if value in needed:
            needed.update(operand.value for operand in value.operands)
    return [value for value in program.values if value in needed and value.operands]


def _fuse(values: list[Value]) -> list[Kernel]:
    """Small loops go first, so that a large one finds all it needs and runs in one pass."""
    kernels, waiting = [], dict.fromkeys(values)
    while waiting:
        ready = [v for v in waiting if not any(view.value in waiting for view in v.operands)]
        first = min(ready, key=lambda value: len(value.loop))
        kernel = [first] if first.operation == "gather" else _grow(first, waiting)
        kernels.append(kernel)
        for value in kernel:
            del waiting[value]
    return kernels


def _grow(first: Value, waiting: dict[Value, None]) -> Kernel:
    kernel: Kernel = []
    at_hand: set[View] = set()
    for value in waiting:
        alike = (value.loop, value.vectorised) == (first.loop, first.vectorised)
        ready = all(view in at_hand or view.value not in waiting for view in value.operands)
        if alike and ready and value.operation != "gather":
            kernel.append(value)
            if _in_step(value):
                at_hand.add(value.whole)
    return kernel


def _pack(spans: dict[Value, tuple[int, int]]) -> dict[Value, int]:
    """The lowest offset for each value that is free from its first kernel to its last."""
    offsets: dict[Value, int] = {}
    for value, (first, last) in spans.items():
        rivals = [v for v in offsets if spans[v][0] <= last and first <= spans[v][1]]
        offset = 0
        for rival in sorted(rivals, key=offsets.__getitem__):
            if offset + value.size > offsets[rival]:
                offset = max(offset, offsets[rival] + rival.size)
        offsets[value] = offset
    return offsets
