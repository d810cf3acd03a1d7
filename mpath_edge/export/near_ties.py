"""Finding the decisions that one rounding error could have turned the other way."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

_ROUNDING = 1e-5


class NearTies(TorchFunctionMode):
    """Inside `with`, counts for each stream the comparisons whose sides are all but equal.

    Every decision of the network, a neuron's firing or an alarm, is written as a comparison.
    """

    def __init__(self, streams: int) -> None:
        super().__init__()
        self.counts = torch.zeros(streams, dtype=torch.int64)

    def __torch_function__(
        self,
        func: Callable[..., Any],
        types: Any,
        args: Sequence[Any] = (),
        kwargs: dict[str, Any] | None = None,
    ) -> Any:
        kwargs = kwargs or {}
        name = func.__name__.strip("_")
        if name in ("gt", "lt"):
            self._count(args[0], torch.as_tensor(args[1]))
        elif name == "argmax":
            dim = kwargs["dim"] if "dim" in kwargs else args[1]
            if args[0].shape[dim] > 1:
                self._count(*args[0].topk(2, dim=dim).values.unbind(dim))
        return func(*args, **kwargs)

    def _count(self, left: Tensor, right: Tensor) -> None:
        near = (left - right).abs() < _ROUNDING * torch.maximum(left.abs(), right.abs())
        # Counters and flags are exact everywhere, so their ties are no matter of rounding.
        near &= (left != left.round()) | (right != right.round())
        if near.shape[:1] == self.counts.shape:
            self.counts += near.reshape(len(near), -1).sum(dim=1)
