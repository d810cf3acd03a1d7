"""What every source of samples looks like to its reader."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class ReadOptions:
    """What the user may say about a source. Whatever is left unset is detected."""

    columns: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    time: str | None = None
    key: str | None = None


@dataclass(frozen=True)
class Block:
    """Consecutive samples: `values` is [rows, channels], with NaN where one is missing."""

    values: NDArray[np.float64]
    times: Sequence[str] | None = None
    keys: Sequence[str] | None = None

    def __len__(self) -> int:
        return len(self.values)


class Source(Protocol):
    channels: tuple[str, ...]
    # Why each other column is not a channel, by the column's name.
    left_out: dict[str, str]
    # What was passed over so far, by reason.
    skipped: Counter[str]
    live: bool

    def blocks(self) -> Iterator[Block]:
        """Yield samples in order. A live source yields an empty block each idle second."""

    def close(self) -> None: ...
