from contextlib import closing

from numpy import nan
from numpy.testing import assert_array_equal

from mpath_edge.streams.live import gathering
from mpath_edge.streams.live.options import LiveOptions
from mpath_edge.streams.live.subscription import RETAINED
from mpath_edge.streams.opening import open_source
from mpath_edge.streams.source import ReadOptions
from tests.streams.rigs import take


def opened(url, channels=("a", "b"), key=None, **live):
    return closing(open_source(url, ReadOptions(key=key), channels, LiveOptions(**live)))


def test_nested_partial_and_broken_messages(broker, logged):
    with opened(broker.start().url("tele"), ("DHT11.Temperature", "rpm")) as source:
        logged("Subscribed")
        whole = '{"Time": "noon", "DHT11": {"Temperature": 21.5}, "rpm": 3}'
        broker.publish(("tele", whole), ("tele", '{"rpm": 4'), ("tele", '{"rpm": 5}'))
        values, times = take(source.blocks(), 2)
        assert_array_equal(values, [[21.5, 3], [nan, 5]])
        assert times[0] == "noon"
        assert times[1].endswith("Z")
        assert source.skipped.total() == 1


def test_a_topic_for_each_channel_without_stale_readings_or_own_results(
    broker, logged, monkeypatch
):
    monkeypatch.setattr(gathering, "WINDOW_SECONDS", 60)
    broker.start().publish(("pump/a", "99"), retain=True)
    with opened(broker.url("pump/#"), own_topic="pump/out") as source:
        logged("Subscribed")
        broker.publish(("pump/out", '{"a": 98}'), ("pump/b", "2"), ("pump/a", "1"))
        broker.publish(("pump/a", "3"), ("pump/b", "4"))
        assert take(source.blocks(), 2)[0].tolist() == [[1, 2], [3, 4]]
        assert source.skipped == {RETAINED: 1}


def test_devices_are_kept_apart_by_topic(broker, logged):
    with opened(broker.start().url("pumps/+"), key="topic") as source:
        logged("Subscribed")
        broker.publish(("pumps/1", '{"a": 1}'), ("pumps/2", '{"b": 2}'))
        keys = (key for block in source.blocks() for key in block.keys or ())
        assert [next(keys), next(keys)] == ["pumps/1", "pumps/2"]


def test_a_broker_is_waited_for_and_the_subscription_comes_back(broker, logged):
    with opened(broker.url("pump")) as source:
        blocks = source.blocks()
        logged("cannot be reached")
        for start in (1, 2):
            broker.start()
            logged("Subscribed", times=start)
            broker.publish(("pump", f"{start},0"))
            assert take(blocks, 1)[0].tolist() == [[start, 0]]
            broker.stop()
            logged("no longer connected", times=start)
