import json

import numpy as np
import pytest

from mpath_edge.errors import MpathError
from mpath_edge.streams.writing import Format, open_writer, publishing
from tests.streams.rigs import wait_for


def steps(payloads, count):
    wait_for(lambda: len(payloads) >= count)
    return [json.loads(payload)["step"] for payload in payloads]


def test_a_recording_waits_for_the_broker_and_loses_nothing(broker, monkeypatch):
    monkeypatch.setattr(publishing, "MOST_WAITING", 5)
    heard = broker.start().listen("out")
    writer = open_writer(broker.url("out"), None, append=False, live=False)
    writer.write({"step": np.arange(100)})
    writer.close(True)
    assert steps(heard, 100) == list(range(100))
    assert writer.lost == 0


def test_a_live_run_keeps_some_results_for_an_absent_broker_and_counts_the_rest(
    broker, logged, monkeypatch
):
    monkeypatch.setattr(publishing, "MOST_WAITING", 5)
    monkeypatch.setattr(publishing, "_STALL_SECONDS", 0.01)
    writer = open_writer(broker.url("out"), None, append=True, live=True)
    writer.write({"step": np.arange(8)})
    assert writer.lost == 3
    monkeypatch.undo()
    broker.start()
    logged("Publishing")
    writer.close(False)
    assert writer.lost == 3


def test_a_recording_gives_up_on_an_absent_broker(broker, monkeypatch):
    monkeypatch.setattr(publishing, "_PATIENCE_SECONDS", 0.01)
    writer = open_writer(broker.url("out"), None, append=False, live=False)
    writer.write({"step": np.arange(2)})
    with pytest.raises(MpathError, match="not taking messages"):
        writer.close(True)


def test_what_cannot_be_published(broker):
    with pytest.raises(MpathError, match="without"):
        open_writer(broker.url("out/#"), None, append=False, live=False)
    with pytest.raises(MpathError, match="always JSON"):
        open_writer(broker.url("out"), Format.CSV, append=False, live=False)
