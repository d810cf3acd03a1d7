"""What a step gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpath_edge.runtime.model_file import Floats


@dataclass(slots=True, eq=False)
class Result:
    """Arrays with the input's leading axes, or numpy scalars where it had none.

    All but `activations` are None for a model without a detector. `cause` is an index into the
    runner's `channels`, and has a meaning while `alarm` is true.
    """

    activations: Floats
    novelty: Any = None
    alarm: Any = None
    cause: Any = None
    warming_up: Any = None


def copy_result(outputs: Mapping[str, Floats]) -> Result:
    """Turn the graph's outputs into a result that shares no memory with them."""
    activations = outputs["activations"].copy()
    if "novelty" not in outputs:
        return Result(activations)
    # Indexing by () makes a scalar of an array without axes, and leaves others as they are.
    return Result(
        activations,
        outputs["novelty"].copy()[()],
        outputs["alarm"].astype(np.bool_)[()],
        outputs["cause"].astype(np.int64)[()],
        outputs["warming_up"].astype(np.bool_)[()],
    )
