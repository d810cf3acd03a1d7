import numpy as np
from numpy import nan
from numpy.testing import assert_array_equal

from mpath_edge.streams.live.gathering import Gatherer
from mpath_edge.streams.source import Block


def add(gatherer, topic, values, now, known=True):
    blocks = gatherer.add(topic, Block(np.array([values]), [f"at {now}"]), now, known)
    return [(block.values[0], block.times[0]) for block in blocks]


def test_a_sample_is_passed_on_as_soon_as_it_is_whole_with_its_first_time():
    gatherer = Gatherer()
    assert add(gatherer, "a", [-1, nan], 10.0) == []
    [(values, time)] = add(gatherer, "b", [nan, 2], 10.1)
    assert (values.tolist(), time) == ([-1, 2], "at 10.0")


def test_no_reading_is_lost_when_a_channel_or_topic_comes_again():
    gatherer = Gatherer()
    add(gatherer, "a", [1, nan], 10.0)
    assert_array_equal(add(gatherer, "also a", [2, nan], 10.1)[0][0], [1, nan])
    assert_array_equal(add(gatherer, "also a", [nan, 3], 10.2)[0][0], [2, nan])


def test_a_channel_that_stays_away_holds_a_sample_for_one_second():
    gatherer = Gatherer()
    add(gatherer, "a", [1, nan], 10.0)
    assert gatherer.overdue(10.9) == []
    assert_array_equal(gatherer.overdue(11.0)[0].values, [[1, nan]])


def test_channels_that_are_still_being_discovered_join_the_sample():
    gatherer = Gatherer()
    assert add(gatherer, "a", [1.0], 10.0, known=False) == []
    assert add(gatherer, "b", [nan, 2], 10.1, known=False) == []
    assert add(gatherer, "a", [3, nan], 10.2, known=False)[0][0].tolist() == [1, 2]
