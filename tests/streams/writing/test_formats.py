import csv
import io
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mpath_edge.streams.writing.formats import CsvEncoder, JsonEncoder, csv_cell

TABLE = {
    "step": np.array([2**40, 2**40 + 1]),
    "time": ["12:00", ""],
    "100%": np.array([0.1, np.nan]),
    "alarm": np.array([True, False]),
    "cause": ['flow, "in"', None],
    "out": np.array([[0.5, 0], [1, np.inf]], dtype=np.float32),
}


def as_csv(table):
    encoder = CsvEncoder()
    text = (encoder.header(table) + encoder.rows(table)).decode()
    return list(csv.reader(io.StringIO(text, newline="")))


def as_json(table):
    return [json.loads(line) for line in JsonEncoder().rows(table).splitlines()]


def test_csv():
    assert as_csv(TABLE) == [
        ["step", "time", "100%", "alarm", "cause", "out_0", "out_1"],
        ["1099511627776", "12:00", "0.1", "1", 'flow, "in"', "0.5", "0"],
        ["1099511627777", "", "", "0", "", "1", ""],
    ]


def test_json():
    first, second = (list(row.values()) for row in as_json(TABLE))
    assert first == [2**40, "12:00", 0.1, True, 'flow, "in"', [0.5, 0]]
    assert second == [2**40 + 1, None, None, False, None, [1, None]]
    assert list(as_json(TABLE)[0]) == list(TABLE)


def test_a_model_without_layers_has_no_activations():
    table = {"step": np.arange(1), "out": np.empty((1, 0), np.float32)}
    assert as_csv(table) == [["step"], ["0"]]
    assert as_json(table) == [{"step": 0, "out": []}]


def test_csv_columns_stay_those_of_the_header():
    encoder = CsvEncoder()
    encoder.header({"time": ["noon"], "step": np.arange(1)})
    assert encoder.rows({"step": np.arange(1), "other": ["x"]}) == b",0\n"


@given(
    arrays(np.float32, (3, 2), elements=st.floats(allow_nan=False, allow_infinity=False, width=32))
)
def test_every_float32_is_written_exactly(values):
    assert np.array_equal(np.float32(as_csv({"x": values})[1:]), values)
    assert np.array_equal(np.float32([row["x"] for row in as_json({"x": values})]), values)


@given(st.lists(st.text('a1 %=-@,;"\\\t\r\né\x7f\u2028', min_size=1), min_size=1))
def test_any_text_stays_text(texts):
    table = {"step": np.arange(len(texts)), "time": texts}
    assert [row["time"] for row in as_json(table)] == texts
    for text, (_, cell) in zip(texts, as_csv(table)[1:], strict=True):
        assert cell in (text, "'" + text)
        assert not cell.lstrip().startswith(("=", "@", "-a"))


@pytest.mark.parametrize(
    ("text", "cell"),
    [("=1+1", "'=1+1"), ("-A1", "'-A1"), ("@x", "'@x"), ("-0.5", "-0.5"), ("a;=1", '"a;=1"')],
)
def test_formulas_are_disarmed_and_numbers_are_not(text, cell):
    assert csv_cell(text) == cell
