import logging

import pytest

from mpath_edge.errors import MpathError
from tests.streams.reading.helpers import NAN, read

PUMP = "time,Flow, Pressure ,site\n10:00,1.5,2.5,north\n10:01,3.5,4.5,north\n"
NAMELESS = "1.5,2.5,3.5\n4.5,5.5,6.5\n"


def test_discovery_says_why_each_column_is_left_out():
    rows = "".join(f"{n * 0.1:.1f},{n},{n % 3},{n % 2},ok,7,,{n % 5}\n" for n in range(12))
    result = read("t,Nummer,T,anomaly,status,device_id,spare,travel time\n" + rows)
    assert result.channels == ("T", "travel time")
    assert result.left_out == {
        "t": "the time",
        "Nummer": "a counter",
        "anomaly": "a label",
        "status": "text, such as 'ok'",
        "device_id": "an identifier",
        "spare": "no values at the start of the input",
    }


def test_columns_and_ignore():
    assert read(PUMP, ignore=("FLOW",)).channels == ("Pressure",)
    assert read("a,anomaly\n5,1\n", columns=("Anomaly", "1")).channels == ("anomaly", "a")
    with pytest.raises(MpathError, match=r"'flwo'.*'Flow'.*--ignore"):
        read(PUMP, ignore=("flwo",))


def test_a_models_channels_are_found_by_name():
    result = read(PUMP, ("pressure", "FLOW"))
    assert result.channels == ("pressure", "FLOW")
    result.holds([[2.5, 1.5], [4.5, 3.5]])
    read("t,T\n1,2\n", ("T", "t")).holds([[2, 1]])
    read("flow (l/s),b\n1,2\n", ("flow",)).holds([[1]])
    read("'=a,b\n1,2\n", ("=a",)).holds([[1]])


def test_a_missing_channel_is_explained():
    with pytest.raises(
        MpathError, match=r"lacks 'presure'.*Is 'presure' its 'Pressure'.*--columns"
    ):
        read(PUMP, ("flow", "presure"))
    with pytest.raises(MpathError, match="could be any of"):
        read("t (°C),t (°F)\n1,2\n", ("t",))
    with pytest.raises(MpathError, match="holds text such as 'on'"):
        read("a,b\n" + "1,on\n" * 5, ("a", "b"))


def test_columns_map_onto_a_models_channels():
    result = read(PUMP, ("p", "q"), columns=("pressure", "2"))
    assert result.channels == ("p", "q")
    result.holds([[2.5, 1.5], [4.5, 3.5]])
    with pytest.raises(MpathError, match="one column for each"):
        read(PUMP, ("p", "q"), columns=("flow",))


def test_without_a_header_channels_go_by_position(caplog):
    caplog.set_level(logging.INFO)
    assert read(NAMELESS).channels == ("ch1", "ch2", "ch3")
    read("10:00,1,,3\n10:01,4,,6\n", "xyz").holds([[1, NAN, 3], [4, NAN, 6]])
    assert "by position" in caplog.text
    for channels in (("x", "y"), ("ch1", "ch2")):
        with pytest.raises(MpathError, match=r"no header.*--columns"):
            read(NAMELESS, channels)


def test_nameless_columns_can_be_picked():
    assert read(NAMELESS, ignore=("ch2",)).channels == ("ch1", "ch3")
    read(NAMELESS, ("ch1", "ch3")).holds([[1.5, 3.5], [4.5, 6.5]])
    assert read(NAMELESS, "xy", time="1").times == ["1.5", "4.5"]


def test_a_ramp_is_a_channel_if_the_model_needs_it():
    rows = [[n * 2, n % 3] for n in range(20)]
    text = "".join(f"{a}.0,{b}\n" for a, b in rows)
    result = read(text, "xy")
    result.holds(rows)
    assert result.times == []
    assert read(text, "y").times[1] == "2.0"


def test_a_model_without_names_takes_a_header_by_position():
    read(PUMP, ("ch1", "ch2")).holds([[1.5, 2.5], [3.5, 4.5]])
    read("ch2,ch1\n1,2\n", ("ch1", "ch2")).holds([[2, 1]])


def test_two_columns_of_one_name_stay_apart(caplog):
    assert read("a,a\n1,2\n").channels == ("a", "a#2")
    assert "two columns are named 'a'" in caplog.text


def test_code_pages(caplog):
    content = "Давление;b\n1,5;2\n".encode("cp1251")
    read(content, ("давление",)).holds([[1.5]])
    assert read(content, encoding="cp1251").channels[0] == "Давление"
    assert not caplog.text
    read(content)
    assert "--encoding" in caplog.text


def test_keys_pass_as_typed():
    keys = [f"{n:05}" for n in range(10_000)]
    result = read("Unit,v\n" + "".join(f"{key},1.5\n" for key in keys) + ",2\n", "v", key="unit")
    assert result.keys == keys
    assert result.skipped == {"lines without a key": 1}
    with pytest.raises(MpathError, match="--key"):
        read(PUMP, key="unit")


def test_several_devices_without_a_key_are_pointed_out(caplog):
    read("device,v\na,1\nb,5\na,2\n")
    assert "--key" in caplog.text


def test_a_ramp_is_a_channel_if_there_is_no_other():
    assert read("record,a\n" + "".join(f"{n},{n}\n" for n in range(20))).channels == ("a",)


def test_a_channel_can_also_be_the_time():
    result = read("t,a\n0.50,1\n", columns=("t", "a"), time="t")
    result.holds([[0.5, 1]])
    assert result.times == ["0.50"]


def test_seconds_since_1970_or_since_boot_are_no_channels():
    result = read("uptime_s,unix,temp\n0,1777593600,61.5\n61,1777593660,60.5\n")
    assert result.channels == ("temp",)


def test_a_hint_names_only_columns_that_exist():
    with pytest.raises(MpathError, match="--columns 2,3,"):
        read(NAMELESS, "xy")
    with pytest.raises(MpathError, match="trained for this source"):
        read(NAMELESS, "vwxyz")
