"""The few primitives to which every operator is lowered.

Each checks its shapes, so that no graph, however damaged, can index outside an array.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpath_edge.codegen.values import Shape, Value, View, dense_strides, squeeze, suits_vectors

# 256 MB. Also keeps every index within 32 bits.
LARGEST_SIZE = 2**26


class Program:
    """One stream's step as values in an order that they can be computed in."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.values: list[Value] = []
        # Ports by name. Inputs and results are dense, and state is padded like any value.
        self.inputs: dict[str, Value] = {}
        self.results: dict[str, View] = {}
        self.before: dict[str, Value] = {}
        self.after: dict[str, Value] = {}
        self._copies: dict[View, View] = {}

    def add_input(self, name: str, shape: Shape) -> View:
        self.inputs[name] = Value("input", squeeze(shape), lanes=1)
        return self.inputs[name].whole.unsqueezed(shape)

    def add_state(self, name: str, shape: Shape) -> View:
        view = self._add("state", shape)
        self.before[name] = view.value
        return view

    def update_state(self, name: str, view: View) -> None:
        """Each state gets a computed value of its own, so that it can be written in place."""
        whole = view.squeezed() == view.value.whole
        if whole and view.value is self.before[name]:
            return
        if not whole or not view.value.operands or view.value in self.after.values():
            view = self.concatenate([view.unsqueezed((1, *view.shape))], 0)
        self.after[name] = view.value

    def constant(self, numbers: ArrayLike) -> View:
        array = np.asarray(numbers, dtype=np.float32)
        return self._add("constant", array.shape, numbers=array.squeeze())

    def apply(self, operation: str, *operands: View) -> View:
        """Element by element, with broadcasting."""
        shape = np.broadcast_shapes(*(operand.shape for operand in operands))
        loadable = tuple(self._loadable(operand, shape) for operand in operands)
        return self._add(operation, shape, operands=loadable, loop=squeeze(shape))

    def accumulate(self, operation: str, operand: View, axis: int) -> View:
        """A cumsum, or a reduction that leaves `axis` with length 1."""
        shape = operand.shape
        if shape[axis] == 1:
            return operand
        return self._add(
            operation,
            shape if operation == "cumsum" else (*shape[:axis], 1, *shape[axis + 1 :]),
            operands=(self._loadable(operand, shape),),
            loop=squeeze(shape),
            axis=len(squeeze(shape[:axis])),
        )

    def reshape(self, view: View, shape: Shape) -> View:
        count = math.prod(view.shape)
        if math.prod(shape) != count or min(shape, default=1) < 1:
            raise ValueError(f"the shape {view.shape} cannot become {shape}")
        if squeeze(shape) == squeeze(view.shape):
            return view.unsqueezed(shape)
        view = view.squeezed()
        if view.strides != dense_strides(view.shape):
            packed = self._add("gather", (count,), operands=(view,))
            packed.value.targets = (View(packed.value, view.shape, dense_strides(view.shape)),)
            view = packed
        return replace(view, shape=shape, strides=dense_strides(shape))

    def concatenate(self, parts: Sequence[View], axis: int) -> View:
        if len({(len(p.shape), p.shape[:axis], p.shape[axis + 1 :]) for p in parts}) != 1:
            raise ValueError("the shapes of its parts differ")
        shape = list(parts[0].shape)
        shape[axis] = sum(part.shape[axis] for part in parts)
        parts = [part for part in parts if part.shape[axis]]
        joined = self._add("gather", tuple(shape), operands=tuple(p.squeezed() for p in parts))
        start = 0
        for part in parts:
            end = start + part.shape[axis]
            joined.value.targets += (joined.sliced(axis, slice(start, end)).squeezed(),)
            start = end
        return joined

    def _loadable(self, operand: View, shape: Shape) -> View:
        """As a loop over `shape` reads it: from a copy, if it does not lie in whole vectors."""
        view = operand.broadcast(shape).squeezed()
        if not suits_vectors(view.shape, self.lanes) or view.strides[-1] == 0:
            return view
        aligned = all(step % self.lanes == 0 for step in (view.offset, *view.strides[:-1]))
        if aligned and view.strides[-1] == 1 and view.value.lanes == self.lanes:
            return view
        source = operand.squeezed()
        if source not in self._copies:
            self._copies[source] = self.concatenate([source], 0)
        return self._copies[source].unsqueezed(operand.shape).broadcast(shape).squeezed()

    def _add(self, operation: str, shape: Shape, **details: Any) -> View:
        value = Value(operation, squeeze(shape), self.lanes, **details)
        if not 0 < value.size <= LARGEST_SIZE or 0 in value.loop:
            raise ValueError(f"a tensor of the shape {shape} is empty or too large")
        self.values.append(value)
        return value.whole.unsqueezed(shape)
