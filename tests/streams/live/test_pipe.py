import gzip
import os
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from mpath_edge.errors import MpathError
from mpath_edge.streams.live.framing import HALF_LINE
from mpath_edge.streams.live.options import LiveOptions
from mpath_edge.streams.live.pipe import open_pipe
from mpath_edge.streams.source import ReadOptions
from tests.streams.rigs import take


@contextmanager
def piped(**live):
    reading, writing = os.pipe()
    with os.fdopen(writing, "wb") as sink:
        yield sink, open_pipe(reading, "the pipe", ReadOptions(), ("a", "b"), LiveOptions(**live))


def send(sink, content):
    sink.write(content)
    sink.flush()


def test_each_line_of_a_slow_pipe_comes_out_before_the_next_goes_in():
    with piped() as (sink, source):
        blocks = source.blocks()
        assert len(next(blocks)) == 0
        send(sink, b"b,a\n")
        for number in range(3):
            send(sink, b"%d,7\n" % number)
            values, times = take(blocks, 1)
            assert (values.tolist(), times) == ([[7, number]], [])
        send(sink, b"3,7")
        sink.close()
        assert sum(map(len, blocks)) == 0
        assert source.skipped[HALF_LINE] == 1


def test_a_slow_pipe_gets_the_time_of_arrival_on_request():
    with piped(clock=True) as (sink, source):
        send(sink, b"1,2\n")
        assert take(source.blocks(), 1)[1][0].endswith("Z")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_fast_pipe_loses_nothing_whatever_the_queue(pack):
    rows = 200_000
    content = pack(b"a,b\n" + b"".join(b"%d,0.5\n" % number for number in range(rows)))
    with piped(queue=1) as (sink, source):
        threading.Thread(target=lambda: (sink.write(content), sink.close())).start()
        values = np.concatenate([block.values for block in source.blocks()])
    assert np.array_equal(values[:, 0], np.arange(rows))


def test_a_pipe_that_starts_with_a_flood_still_passes_on_each_later_line():
    rows = 300_000
    with piped() as (sink, source):
        flood = threading.Thread(target=send, args=(sink, b"a,b\n" + b"1.5,2.5\n" * rows))
        flood.start()
        blocks = source.blocks()
        assert len(take(blocks, rows)[0]) == rows
        flood.join()
        send(sink, b"3,4\n")
        assert take(blocks, 1)[0].tolist() == [[3, 4]]


def test_a_missing_channel_is_an_error():
    with piped() as (sink, source):
        send(sink, b"a,c\n1,2\n")
        sink.close()
        with pytest.raises(MpathError, match=r"\bb\b"):
            list(source.blocks())
