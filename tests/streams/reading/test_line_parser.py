import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpath_edge.errors import MpathError
from mpath_edge.streams.reading import LineParser, needs_look_ahead
from mpath_edge.streams.source import ReadOptions
from tests.streams.reading.helpers import NAN, gather


def lines(text, channels=("a", "b"), strict=False, **options):
    parser = LineParser(ReadOptions(**options), channels, strict=strict)
    return gather(parser, [parser.parse([line]) for line in text.encode().splitlines()])


def messages(pairs, channels=("a", "b"), **options):
    parser = LineParser(ReadOptions(**options), channels)
    return gather(parser, [parser.parse_message(topic, text.encode()) for topic, text in pairs])


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2",
        "1.5 2",
        "(1.5, 2)",
        "\x1b[0;32m[1.5, 2]\x1b[0m",
        "1,5;2",
        "1.5 V,2 %",
        "10:00:00,1.5,2",
        "2026-03-01 10:00:00 1.5 2",
        "B,time,A\n2,10:00,1.5",
        "\ufeffb\ta\nV\tV\n2\t1.5",
        "b a\n2 1.5",
        "b:2 a:1.5",
        '{"probe": {"A": 1.5, "b": "2"}}',
    ],
)
@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    "chatter", ["", "Sensor ready\nFound 2 sensors\nHello, world\nbaud:9600\n"]
)
def test_the_first_sample_needs_no_second(text, strict, chatter):
    result = lines(chatter + text.lstrip("\ufeff" if chatter else ""), strict=strict)
    result.holds([[1.5, 2]])
    assert sum(result.skipped.values()) == chatter.count("\n")


def test_broken_lines_are_counted_and_never_raise():
    result = lines('5\n1,2\n3\n3,4,5\nx\n{"a":\n1.2.3,4\n6,7\n8,nan')
    result.holds([[1, 2], [6, 7], [8, NAN]])
    assert sum(result.skipped.values()) == 6


def test_a_fragment_among_named_values_is_no_sample():
    lines("a:1\n79\na:2", "a").holds([[1], [2]])


def test_a_header_after_a_restart_is_followed():
    lines("1,2\nb,a\n3,4").holds([[1, 2], [4, 3]])


@pytest.mark.parametrize("text", ["a,c\n1,2\n3,4", "time,x,y\n10:00,1,2"])
def test_a_header_without_a_channel(text):
    with pytest.raises(MpathError, match=r"lacks.*'b'"):
        lines(text, strict=True)
    assert lines(text + f"\n{text.splitlines()[-1]}" * 50).values.size == 0


def test_a_source_without_samples_says_why(caplog):
    parser = LineParser(channels=("a", "b"))
    parser.parse([b"1,2,3"] * 30)
    assert "no line so far is a sample" in caplog.text
    with pytest.raises(MpathError, match="3 columns of numbers do not fit the model's 2"):
        parser.finish()


@given(st.integers(1, 40), st.booleans())
def test_batches_of_any_size_agree(size, strict):
    rows = [f"10:00:{n:02},d{n % 3},{n}.5,{'' if n == 30 else -n}".encode() for n in range(60)]
    rows = [b"time,unit,a,b", *rows[:45], b"10:00", *rows[45:]]
    parser = LineParser(ReadOptions(key="unit"), ("a", "b"), strict=strict)
    result = gather(parser, [parser.parse(rows[i : i + size]) for i in range(0, len(rows), size)])
    result.holds([[n + 0.5, NAN if n == 30 else -n] for n in range(60)])
    assert result.keys == [f"d{n % 3}" for n in range(60)]
    assert result.times == [f"10:00:{n:02}" for n in range(60)]
    assert sum(result.skipped.values()) == 1


def test_discovered_channels_grow_until_told_not_to():
    parser = LineParser()
    assert parser.parse([b"ready", b'{"id": 4, "a": 1, "b": null}']).values.tolist() == [[1]]
    assert parser.parse([b'{"id": 4, "a": 1, "b": 2}']).values.tolist() == [[1, 2]]
    parser.growing = False
    assert parser.parse([b"c:5,b:4,a:3"]).values.tolist() == [[3, 4]]
    assert parser.channels == ("a", "b")
    assert set(parser.left_out) == {"id", "c"}


def test_one_topic_for_each_channel():
    result = messages(
        [("home/A", "1"), ("home/b/state", "2"), ("home/c", "3"), ("shed/a", "4"), ("home/a", "x")]
    )
    result.holds([[1, NAN], [NAN, 2]])
    assert sum(result.skipped.values()) == 3
    messages([("x/t", "1"), ("y/t", '{"value": 2}')], ("y/t", "x/t")).holds([[NAN, 1], [2, NAN]])
    assert messages([("x/t", "1")], None).channels == ("x/t",)


def test_a_model_of_one_channel_takes_one_topic():
    messages([("x", "1"), ("y", "2"), ("x", "3")], ("value",)).holds([[1], [3]])
    assert messages([("x", "1"), ("y", "2")], ("value",), key="topic").keys == ["x", "y"]


@pytest.mark.parametrize(
    "pairs",
    [
        [("d/1/a", "1"), ("d/2/b", "2")],
        [("d/1", '{\n "a": 1\n}'), ("d/2", "b:2")],
        [("d/1", "1,"), ("d/2", "nan,2")],
    ],
)
def test_the_topic_as_key(pairs):
    result = messages(pairs, key="topic")
    result.holds([[1, NAN], [NAN, 2]])
    assert result.keys == ["d/1", "d/2"]


def test_saved_files_are_told_from_live_lines():
    saved = ["a,b".encode("utf-16"), b"\x1f\x8b", b'"TOA5",', b"entity_id,state,last_changed\r\n"]
    assert all(map(needs_look_ahead, saved))
    assert not any(map(needs_look_ahead, [b"a,b\n", b"1\n", b'{"a": 1}\n', b""]))


@pytest.mark.parametrize("greeting", ["OK", "DHT11 test", "Acme weather station v2"])
def test_a_greeting_is_no_header(greeting):
    lines(f"{greeting}\n1.5 2").holds([[1.5, 2]])
    result = lines(f"{greeting}\n1.5\n2", "a")
    result.holds([[1.5], [2]])
    assert result.skipped == {"lines without a reading": 1}


@pytest.mark.parametrize("broken", ["1", "1,2,3", "1x,2"])
def test_a_broken_first_row_does_not_cost_the_header(broken):
    lines(f"b,a\n{broken}\n1,2", strict=True).holds([[2, 1]])


def test_a_first_row_without_readings_is_a_sample():
    lines("time,a,b\n10:00,,nan\n10:01,1,2").holds([[NAN, NAN], [1, 2]])


def test_a_channel_that_never_comes_is_reported(caplog):
    lines("a:1,bb:2\n" * 100)
    assert "nothing so far has carried 'b'" in caplog.text
