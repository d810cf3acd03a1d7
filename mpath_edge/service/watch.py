"""Reporting on a source while it runs: silence, lines passed over, channels that never come."""

import logging
from collections import Counter

import numpy as np

from mpath_edge.service.summary import listed, tally
from mpath_edge.streams.source import Block, Source

log = logging.getLogger(__name__)

SILENCE_SECONDS = 60.0
_FIRST_PAUSE_SECONDS = 10.0
_LONGEST_PAUSE_SECONDS = 3600.0


class SourceWatch:
    def __init__(self, source: Source, silence: float, now: float) -> None:
        self._source = source
        self._silence = silence
        self._last_sample = now
        self._first_sample: float | None = None
        self._silent = False
        self._heard: set[int] = set()
        self._channels_reported = False
        self._skips_reported: Counter[str] = Counter()
        self._next_report = now
        self._pause = _FIRST_PAUSE_SECONDS

    @property
    def silent_channels(self) -> tuple[str, ...]:
        """Channels without a single value, once there are samples."""
        if self._first_sample is None:
            return ()
        channels = enumerate(self._source.channels)
        return tuple(name for index, name in channels if index not in self._heard)

    @property
    def skipped(self) -> Counter[str]:
        # Copied in one operation, because a transport's thread counts too.
        return +Counter(dict.copy(self._source.skipped))

    def observe(self, block: Block, now: float) -> None:
        if len(block):
            if self._silent:
                log.info("Samples are back after %.0f s.", now - self._last_sample)
            self._last_sample, self._silent = now, False
            if self._first_sample is None:
                self._first_sample = now
            if len(self._heard) < block.values.shape[1]:
                self._heard.update(np.flatnonzero(~np.isnan(block.values).all(axis=0)).tolist())
        if self._source.live:
            self._report_skips(now)
            if self._silence:
                self._report_silence(now)

    def _report_silence(self, now: float) -> None:
        if not self._silent and now - self._last_sample >= self._silence:
            log.warning("The source is silent: no sample for %g s.", self._silence)
            self._silent = True
        if self._first_sample is None or self._channels_reported:
            return
        if self._last_sample - self._first_sample >= self._silence:
            self._channels_reported = True
            if names := self.silent_channels:
                log.warning("No value has come for: %s. Check the names.", listed(names))

    def _report_skips(self, now: float) -> None:
        """Ever more rarely, so that months of a noisy line do not fill the log."""
        if now >= self._next_report and (skipped := self.skipped) != self._skips_reported:
            log.warning("Skipped so far: %s.", tally(skipped))
            self._skips_reported = skipped
            self._next_report = now + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
