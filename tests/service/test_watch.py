import logging
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from mpath_edge.service.watch import SourceWatch
from mpath_edge.streams.source import Block

IDLE = Block(np.empty((0, 2)))
ONLY_A = Block(np.array([[1, np.nan]]))


@pytest.fixture
def source(caplog):
    caplog.set_level(logging.INFO)
    return SimpleNamespace(channels=("a", "b"), skipped=Counter(), live=True)


def test_silence_is_reported_once_and_so_is_its_end(source, caplog):
    watch = SourceWatch(source, 60, now=0)
    watch.observe(IDLE, 59)
    assert not caplog.messages
    watch.observe(IDLE, 60)
    watch.observe(IDLE, 200)
    watch.observe(ONLY_A, 300)
    assert caplog.messages == [
        "The source is silent: no sample for 60 s.",
        "Samples are back after 300 s.",
    ]


def test_a_day_of_a_slow_source_does_not_flood_the_log(source, caplog):
    watch = SourceWatch(source, 60, now=0)
    for second in range(0, 86_400, 10):
        watch.observe(IDLE if second % 120 else ONLY_A, second)
    assert 48 <= len(caplog.messages) <= 70


def test_a_day_of_broken_lines_does_not_flood_the_log(source, caplog):
    watch = SourceWatch(source, 0, now=0)
    for second in range(0, 86_400, 10):
        source.skipped["noise"] += 1
        watch.observe(IDLE, second)
    assert caplog.messages[0] == "Skipped so far: noise (1)."
    assert 24 <= len(caplog.messages) <= 35
