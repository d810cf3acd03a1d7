"""The values of one stream's step, and how they lie in memory."""

import math
from dataclasses import dataclass, replace

from mpath_edge.runtime.model_file import Floats

Shape = tuple[int, ...]

# Padding rows shorter than this to whole vectors would cost more than it gains.
_SHORTEST_VECTOR_ROW = 3


@dataclass(eq=False)
class Value:
    """A float32 array without axes of length 1, and the operation that makes it.

    Its rows are padded to whole vectors of `lanes` floats. Padding never reaches a result.
    """

    operation: str
    shape: Shape
    lanes: int
    operands: tuple["View", ...] = ()
    # The loop that computes it, and the axis of that loop along which it accumulates.
    loop: Shape = ()
    axis: int | None = None
    # A constant's numbers, and where a gather puts each of its operands.
    numbers: Floats | None = None
    targets: tuple["View", ...] = ()

    @property
    def padded_shape(self) -> Shape:
        if not suits_vectors(self.shape, self.lanes):
            return self.shape
        return (*self.shape[:-1], round_up(self.shape[-1], self.lanes))

    @property
    def size(self) -> int:
        return round_up(math.prod(self.padded_shape), self.lanes)

    @property
    def whole(self) -> "View":
        return View(self, self.shape, dense_strides(self.padded_shape))

    @property
    def is_reduction(self) -> bool:
        return self.axis is not None and self.operation != "cumsum"

    @property
    def vectorised(self) -> bool:
        along_row = self.operation == "cumsum" and self.axis == len(self.loop) - 1
        return suits_vectors(self.loop, self.lanes) and not along_row


@dataclass(frozen=True)
class View:
    """Part of a value, in any order of axes. Slices, transposes and broadcasts cost nothing."""

    value: Value
    shape: Shape
    strides: Shape
    offset: int = 0

    def squeezed(self) -> "View":
        return self.transposed([axis for axis, length in enumerate(self.shape) if length != 1])

    def transposed(self, order: list[int]) -> "View":
        shape = tuple(self.shape[axis] for axis in order)
        return replace(self, shape=shape, strides=tuple(self.strides[axis] for axis in order))

    def unsqueezed(self, shape: Shape) -> "View":
        """`shape` must differ only in axes of length 1."""
        strides = iter(self.squeezed().strides)
        return replace(
            self, shape=shape, strides=tuple(next(strides) if n != 1 else 0 for n in shape)
        )

    def broadcast(self, shape: Shape) -> "View":
        padded = self.unsqueezed((1,) * (len(shape) - len(self.shape)) + self.shape)
        return replace(padded, shape=shape)

    def sliced(self, axis: int, part: slice) -> "View":
        taken = range(self.shape[axis])[part]
        shape, strides = list(self.shape), list(self.strides)
        shape[axis], strides[axis] = len(taken), strides[axis] * taken.step
        offset = self.offset + taken.start * self.strides[axis]
        return View(self.value, tuple(shape), tuple(strides), offset)


def suits_vectors(shape: Shape, lanes: int) -> bool:
    return lanes > 1 and bool(shape) and (len(shape) == 1 or shape[-1] >= _SHORTEST_VECTOR_ROW)


def squeeze(shape: Shape) -> Shape:
    return tuple(length for length in shape if length != 1)


def dense_strides(shape: Shape) -> Shape:
    return tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple
