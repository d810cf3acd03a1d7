"""One model, and a separate state for each of many devices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from time import monotonic

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mpath_edge.errors import MpathError
from mpath_edge.files import PathLike
from mpath_edge.runtime.keyed_batches import Batcher
from mpath_edge.runtime.keyed_notices import Notice
from mpath_edge.runtime.keyed_rows import RowLayout
from mpath_edge.runtime.keyed_table import MAX_KEY_LENGTH, NO_SLOT, KeyTable, checked_keys
from mpath_edge.runtime.model_file import THRESHOLD, Arrays, ModelFile, load_model
from mpath_edge.runtime.result import Result, copy_result
from mpath_edge.runtime.runner import require_learning, threshold_for
from mpath_edge.runtime.state_file import as_floats, checked_state, read_state, write_state

MAX_KEYS = 10_000
# The keys are listed in the state file's header, which safetensors holds to 100 MB.
_HIGHEST_MAX_KEYS = 250_000


@dataclass(slots=True, eq=False, kw_only=True)
class KeyedResult(Result):
    """A row for each sample. A refused one has NaN for its numbers, no alarm and a step of -1."""

    # How many samples the row's key had before it.
    step: NDArray[np.int64]
    refused: NDArray[np.bool_]
    # The keys that were forgotten before these samples were taken, with their step counts.
    expired: dict[str, int]


class KeyedRunner:
    """Keeps a state for each key, and steps all the keys that have a sample together.

    With `max_keys` keys in use, samples of new ones are refused, so that strays never push out
    what a device has learned. A key without a sample for `expire_after` seconds is forgotten.
    Those are seconds of running: neither the time between a save and a load nor a change of the
    date counts. Both are logged as warnings. One thread at a time.
    """

    # The caller's own text, for whatever must be saved in one piece with the state.
    notes: dict[str, str]

    def __init__(
        self,
        model: PathLike | ModelFile,
        provider: str = "auto",
        max_keys: int = MAX_KEYS,
        expire_after: float | None = None,
    ) -> None:
        if not isinstance(max_keys, int | np.integer) or not 1 <= max_keys <= _HIGHEST_MAX_KEYS:
            raise MpathError(
                f"The limit on keys must be a whole number from 1 to {_HIGHEST_MAX_KEYS:,}, "
                f"not {max_keys!r}."
            )
        if expire_after is not None and not (
            isinstance(expire_after, int | float | np.number) and 0 < expire_after < math.inf
        ):
            raise MpathError(
                f"The expiry must be a number of seconds above 0, not {expire_after!r}. "
                "Leave it out to keep every key."
            )
        self.model = model if isinstance(model, ModelFile) else load_model(model)
        self.channels = self.model.channels
        self._max_keys = int(max_keys)
        self._expire_after = expire_after
        self._layout = RowLayout(self.model.initial_state)
        self._batcher = Batcher(self.model, provider, self._max_keys)
        self.provider = self._batcher.provider
        self._over_limit = Notice(
            f"The limit of {max_keys:,} key(s) is reached. Refused {{count:,}} sample(s) from "
            "{keys}. Raise --max-keys, or free idle keys with --expire-after."
        )
        self._too_long = Notice(
            f"A key may have {MAX_KEY_LENGTH} characters. Refused {{count:,}} sample(s) from "
            "{keys}. Use a shorter field as the key."
        )
        self._expiry = Notice("{count:,} idle key(s) expired, and will start afresh: {keys}.")
        self.learning = self.model.learning
        self.reset()

    def run(self, keys: Sequence[str], xs: ArrayLike) -> KeyedResult:
        """Take `xs` [samples, channels], whose row i belongs to `keys[i]`. A key may recur."""
        keys, xs = checked_keys(keys), as_floats(xs, "Samples")
        shape = (len(keys), len(self.channels))
        if xs.shape != shape and (keys or xs.size):
            raise MpathError(
                f"run() got the shape {list(xs.shape)}. With {shape[0]} key(s) and "
                f"{shape[1]} channel(s), pass {list(shape)}."
            )
        table, now = self._table, monotonic()
        expired = table.expire(now - self._expire_after) if self._expire_after else {}
        slots = table.find(keys, now)
        outputs, places = self._batcher.run(table.states, slots, xs.reshape(shape))

        refused = slots == NO_SLOT
        step = np.full(len(keys), -1, dtype=np.int64)
        step[~refused] = table.steps[slots[~refused]] + places[~refused]
        np.add.at(table.steps, slots[~refused], 1)
        for name in outputs.keys() - {"activations", "novelty"}:
            outputs[name][refused] = 0
        self._report([keys[row] for row in np.flatnonzero(refused).tolist()], expired, now)
        result = copy_result(outputs)
        arrays = {field.name: getattr(result, field.name) for field in fields(result)}
        return KeyedResult(**arrays, step=step, refused=refused, expired=expired)

    @property
    def steps(self) -> dict[str, int]:
        """Every key, oldest first, with the number of samples that it has had."""
        steps = self._table.steps.tolist()
        return {key: steps[slot] for key, slot in self._table.slots.items()}

    @property
    def key_count(self) -> int:
        return len(self._table.slots)

    @property
    def learning(self) -> bool:
        """Whether the layers' weights learn. Each key has its own weights."""
        return self._learning

    @learning.setter
    def learning(self, on: bool) -> None:
        require_learning(self.model, on)
        if self.model.learning:
            self._batcher.set_learning(bool(on))
        self._learning = bool(on)

    @property
    def sensitivity(self) -> float:
        """The model's own threshold over the one in use, for all keys. It is part of the state."""
        return self._sensitivity

    @sensitivity.setter
    def sensitivity(self, sensitivity: float) -> None:
        threshold = threshold_for(self.model, sensitivity)
        for rows in (self._table.initial, self._table.states):
            self._layout.unpack(rows)[THRESHOLD][...] = threshold
        self._sensitivity = float(sensitivity)

    def get_state(self, key: str) -> Arrays:
        """A copy of one key's state, as `Runner.set_state` takes it."""
        if key not in self._table.slots:
            raise MpathError(f"There is no key {key!r}. `steps` lists those in use.")
        return self._layout.unpack(self._table.states[[self._table.slots[key]]])

    def save_state(self, path: PathLike) -> None:
        """Write every key's state, and `notes`. A power cut leaves the old file or the new."""
        table = self._table
        slots = np.array(list(table.slots.values()), dtype=np.intp)
        progress = {
            "keys": list(table.slots),
            "steps": table.steps[slots].tolist(),
            "idle_seconds": (monotonic() - table.heard[slots]).round(3).tolist(),
            "sensitivity": self._sensitivity,
            "notes": self.notes,
        }
        states = {name: rows[slots] for name, rows in self._layout.unpack(table.states).items()}
        write_state(path, self.model, states, progress)

    def load_state(self, path: PathLike) -> None:
        states, header = read_state(path, self.model)
        if "keys" not in header:
            raise MpathError(
                f"{path} was saved without keys. Run without --key, or name a new state file."
            )
        keys = header["keys"]
        if len(keys) > self._max_keys:
            raise MpathError(
                f"{path} holds {len(keys):,} keys, and the limit is {self._max_keys:,}. "
                f"Raise --max-keys to {len(keys)} or more, or name a new state file."
            )
        states = checked_state(self.model, states, len(keys))
        steps = np.array(header["steps"], dtype=np.int64)
        heard = monotonic() - np.array(header["idle_seconds"], dtype=np.float64)
        self.reset()
        self._table.fill(keys, self._layout.pack(states), steps, heard)
        self.notes = header["notes"]
        if self.model.has_detector:
            self.sensitivity = header["sensitivity"]

    def reset(self) -> None:
        """Forget every key."""
        self._table = KeyTable(self._layout.pack(self.model.initial_state), self._max_keys)
        self._sensitivity = 1.0
        self.notes = {}

    def _report(self, refused: Sequence[str], expired: dict[str, int], now: float) -> None:
        self._expiry.add(list(expired), now)
        self._over_limit.add([key for key in refused if len(key) <= MAX_KEY_LENGTH], now)
        self._too_long.add([key for key in refused if len(key) > MAX_KEY_LENGTH], now)
