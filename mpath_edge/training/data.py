"""Training data, as something that can be read again and again without holding it."""

import hashlib
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Protocol

import numpy as np

from mpath_edge.errors import MpathError
from mpath_edge.runtime.model_file import Floats
from mpath_edge.runtime.state_file import as_floats
from mpath_edge.streams.reading import open_recording
from mpath_edge.streams.source import ReadOptions, Source
from mpath_edge.training import stimuli
from mpath_edge.training.survey import ChannelSurvey

log = logging.getLogger(__name__)


class TrainingData(Protocol):
    channels: tuple[str, ...]
    samples: int
    fingerprint: str

    def blocks(self, first_step: int) -> Iterator[Floats]:
        """One epoch, in blocks that are never empty, for a network that has taken `first_step`."""


class Stimulus:
    def __init__(self, name: str, seed: int) -> None:
        if name not in stimuli.STIMULI:
            raise MpathError(f"There is no stimulus {name}. Choose {' or '.join(stimuli.STIMULI)}.")
        self.channels = tuple(f"ch{number}" for number in range(1, stimuli.CHANNELS + 1))
        self.samples = stimuli.STEPS
        self.fingerprint = name
        self._seed = seed

    def blocks(self, first_step: int) -> Iterator[Floats]:
        yield stimuli.STIMULI[self.fingerprint](np.random.default_rng([self._seed, first_step]))


class Recordings:
    """Files taken as one stream, in the order given.

    They are read through once here, so that a fault in the last shows before training starts.
    """

    def __init__(
        self, paths: Sequence[Path], options: ReadOptions, channels: Sequence[str] | None = None
    ) -> None:
        for path in paths:
            if str(path) == "-" or path.is_fifo() or path.is_char_device():
                raise MpathError(
                    f"Training reads its data more than once, so it cannot take {path}. "
                    "Save it to a file first, with `mpath-edge record`."
                )
        self._paths, self._options = paths, options
        # The first file decides the channels, and so says why it left columns out.
        with closing(open_recording(paths[0], options, channels)) as first:
            self.channels = first.channels
            survey, digest = ChannelSurvey(self.channels), hashlib.sha256()
            _read_through(first, survey, digest.update)
            _report_columns(first)
            _report_skipped(paths[0], first)
        for path in paths[1:]:
            with closing(open_recording(path, options, self.channels)) as source:
                _read_through(source, survey, digest.update)
                _report_skipped(path, source)
        self.samples, self.fingerprint = survey.samples, digest.hexdigest()
        if not survey.has_values:
            raise MpathError(f"{paths[0]} holds no samples. Train on a recording with some.")
        for warning in survey.warnings():
            log.warning(warning)

    def blocks(self, first_step: int) -> Iterator[Floats]:
        for path in self._paths:
            with (
                _reader_silenced(),
                closing(open_recording(path, self._options, self.channels)) as source,
            ):
                yield from (as_floats(one.values, "Samples") for one in source.blocks() if len(one))


@contextmanager
def _reader_silenced() -> Iterator[None]:
    """A file is read several times, and what the reader finds is worth saying once."""
    reader_log = logging.getLogger("mpath_edge.streams")
    level = reader_log.level
    reader_log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        reader_log.setLevel(level)


def _read_through(source: Source, survey: ChannelSurvey, digest: Callable[[bytes], None]) -> None:
    for block in source.blocks():
        survey.add(block.values)
        digest(block.values.tobytes())


def _report_skipped(path: Path, source: Source) -> None:
    for reason, count in source.skipped.items():
        log.warning("%s: skipped %d (%s)", path, count, reason)


def _report_columns(source: Source) -> None:
    log.info("Channels (%d): %s", len(source.channels), ", ".join(source.channels))
    if source.left_out:
        log.info("Left out: %s", ", ".join(f"{k} ({why})" for k, why in source.left_out.items()))
