from collections import Counter
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from mpath_edge.streams.live.framing import HALF_LINE, TOO_LONG, LineFramer
from mpath_edge.streams.live.inbox import DROPPED, Inbox
from mpath_edge.streams.reading import MAX_LINE_BYTES


@given(
    lines=st.lists(st.text("0123456789.,", min_size=1).map(str.encode)),
    ending=st.sampled_from([b"\n", b"\r\n", b"\r"]),
    cuts=st.sets(st.integers(1, 60)),
)
def test_only_whole_lines_come_out_however_the_bytes_are_cut(lines, ending, cuts):
    skipped = Counter()
    framer = LineFramer(skipped)
    stream = b"".join(line + ending for line in lines) + b"12.5,1"
    chunks = [stream[start:end] for start, end in pairwise([0, *sorted(cuts), None])]
    assert [line for chunk in chunks if chunk for line in framer.feed(chunk)] == lines
    framer.cut()
    assert skipped == {HALF_LINE: 1}
    assert framer.feed(b"7,8\n") == [b"7,8"]


def test_the_rest_of_a_line_whose_start_was_missed_is_discarded():
    skipped = Counter()
    framer = LineFramer(skipped)
    framer.join_midway()
    assert framer.feed(b"9,") == []
    assert framer.feed(b"2\n3,4\n") == [b"3,4"]
    assert skipped == {HALF_LINE: 1}


def test_no_part_of_an_endless_line_becomes_a_line():
    skipped = Counter()
    framer = LineFramer(skipped)
    for _ in range(5):
        assert framer.feed(b"1" * (MAX_LINE_BYTES // 2 + 1)) == []
    assert framer.feed(b"1\n2\n") == [b"2"]
    assert skipped == {TOO_LONG: 1}


def test_a_full_inbox_drops_the_oldest_and_counts_them():
    skipped = Counter()
    inbox = Inbox(3, skipped)
    inbox.put([b"1", b"2"])
    inbox.put([b"3", b"4", b"5"])
    assert [arrival.payload for arrival in inbox.take(0)] == [b"3", b"4", b"5"]
    assert inbox.take(0) == []
    assert skipped == {DROPPED: 2}


def test_an_inbox_is_bounded_in_bytes_too():
    skipped = Counter()
    inbox = Inbox(1000, skipped)
    inbox.put([bytes(2**20)] * 20)
    assert len(inbox.take(0)) == 8
    assert skipped == {DROPPED: 12}
