import numpy as np
from numpy import nan
from numpy.testing import assert_array_equal

from mpath_edge.streams.live import gathering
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


def add_keyed(gatherer, keys, channel, values, now):
    block = Block(np.array(values, dtype=float), [f"at {now}"] * len(keys), keys)
    return rows_of(gatherer.add(f"{keys[0]}/{channel}", block, now, True))


def rows_of(blocks):
    return [
        (key, *np.nan_to_num(row).tolist())
        for block in blocks
        for key, row in zip(block.keys, block.values, strict=True)
    ]


def test_each_key_has_its_own_sample_and_its_own_second():
    gatherer = Gatherer()
    for key, now in (("x", 10.0), ("y", 10.2), ("z", 10.4)):
        assert add_keyed(gatherer, [key], "a", [[now, nan]], now) == []
    assert add_keyed(gatherer, ["y"], "b", [[nan, 2]], 10.5) == [("y", 10.2, 2)]
    assert rows_of(gatherer.overdue(11.3)) == [("x", 10.0, 0)]
    assert gatherer.held_messages == 1


def test_a_message_of_several_rows_does_not_overtake_its_keys():
    gatherer = Gatherer()
    for key in "xz":
        add_keyed(gatherer, [key], "a", [[1, nan]], 10.0)
    rows = add_keyed(gatherer, ["y", "x"], "all", [[2, 2], [3, 3]], 10.1)
    assert rows == [("x", 1, 0), ("y", 2, 2), ("x", 3, 3)]


def test_a_flood_of_keys_ends_the_oldest_samples_early_and_loses_none(monkeypatch):
    monkeypatch.setattr(gathering, "MAX_BYTES", 50_000)
    gatherer, rows = Gatherer(), []
    keys = [f"{number:0>1000}" for number in range(500)]
    for key in keys:
        rows += add_keyed(gatherer, [key], "a", [[1, nan]], 10.0)
        assert gatherer.held_messages <= 25
    assert rows + rows_of(gatherer.overdue(11.0)) == [(key, 1, 0) for key in keys]
