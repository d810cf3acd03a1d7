"""Letting torch round as differently as another implementation might."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

# Adding and multiplying round alike everywhere. Some runtimes divide by way of a reciprocal.
_APPROXIMATED = {"div", "exp", "log", "rdiv", "sqrt", "tanh"}
_SUMMED_IN_ANY_ORDER = {"addmm", "cumsum", "linalg_vector_norm", "matmul", "mean", "sum"}


class RandomRounding(TorchFunctionMode):
    """Inside `with`, functions and sums err at random by up to the relative amount `size`.

    Give one sample to many streams, and their spread shows what rounding alone can do to a step:
    flip a neuron whose drive is all but zero, or grow where a tiny variance divides it.
    """

    def __init__(self, size: float = 1e-6) -> None:
        super().__init__()
        self._size = size
        self._generator = torch.Generator().manual_seed(0)

    def __torch_function__(
        self,
        func: Callable[..., Any],
        types: Any,
        args: Sequence[Any] = (),
        kwargs: dict[str, Any] | None = None,
    ) -> Any:
        name = func.__name__.strip("_")
        if name in _SUMMED_IN_ANY_ORDER:
            # A sum's error follows the size of its terms, however they cancel.
            args = [self._disturb(one) if isinstance(one, Tensor) else one for one in args]
        result = func(*args, **kwargs or {})
        return self._disturb(result) if name in _APPROXIMATED else result

    def _disturb(self, values: Tensor) -> Tensor:
        error = 2 * torch.rand(values.shape, generator=self._generator, dtype=values.dtype) - 1
        # Flags and counts add up exactly.
        return torch.where(values == values.round(), values, values * (1 + self._size * error))
