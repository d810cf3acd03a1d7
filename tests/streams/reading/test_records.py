import pytest

from mpath_edge.errors import MpathError
from tests.streams.reading.helpers import NAN, read

TASMOTA = (
    '{"Time":"2026-03-01T10:00:00","DHT11":{"Temperature":21.5,"Humidity":40},"TempUnit":"C"}\n'
    '10:01:00 MQT: tele/a/SENSOR = {"Time":"2026-03-01T10:01:00","DHT11":{"Temperature":null,'
    '"Humidity":"41.5"}}\n'
)


def test_nested_json():
    result = read(TASMOTA)
    assert result.channels == ("DHT11.Temperature", "DHT11.Humidity")
    assert result.times == ["2026-03-01T10:00:00", "2026-03-01T10:01:00"]
    result.holds([[21.5, 40], [NAN, 41.5]])
    read(TASMOTA, ("humidity",)).holds([[40], [41.5]])
    with pytest.raises(MpathError, match=r"lacks 'Pressure'.*DHT11\.Humidity"):
        read(TASMOTA, ("humidity", "Pressure"))


def test_radio_messages_by_device():
    text = (
        '{"time" : "1772359200.10", "model" : "A", "id" : 7, "channel" : 1, "temperature_C" : 3}\n'
        '{"time" : "1772359201.20", "model" : "B", "id" : 9, "wind" : [1, 2], "open" : true}\n'
    )
    result = read(text, key="id")
    assert result.channels == ("temperature_C", "wind.0", "wind.1")
    assert (result.keys, result.times) == (["7", "9"], ["1772359200.10", "1772359201.20"])
    result.holds([[3, NAN, NAN], [NAN, 1, 2]])


@pytest.mark.parametrize(
    "line",
    [
        "air temp:21.5,rh:40",
        "air temp:21.5 rh:40",
        "air temp = 21,5; rh = 40;",
        "Air temp: 21.50 *C\tRH: 40 %",
        "RH: 40.00%  Air temp: 21.50°C 70.70°F",
        "10:00:00.123 -> air temp:21.5, rh:40, mode:auto",
        "[2026-03-01 10:00:00] air temp=21.5 rh=40",
    ],
)
def test_serial_logs(line):
    chatter = b"\xff\xfe\x01ets Jun  8 2016 00:22:57\nload:0x3fff0030,len:1184\nbaud:9600\n"
    text = b"boot\n" + chatter + f"{line}\n".encode() * 6
    assert {name.lower() for name in read(text).channels} == {"air temp", "rh"}
    result = read(text, ("air temp", "rh"))
    result.holds([[21.5, 40]] * 6)
    assert sum(result.skipped.values()) == 4


@pytest.mark.parametrize("line", ["a:1.a:1.5,b:2", "5,b:2", "a:1,b:2,a:3", "a:1x5,b:2", "17"])
def test_mangled_pairs_are_skipped(line):
    result = read(f"a:1.5,b:2\n{line}\na:1.5,b:2\n")
    result.holds([[1.5, 2]] * 2)
    assert sum(result.skipped.values()) == 1


def test_a_field_that_comes_late_is_reported_and_can_be_asked_for(caplog):
    text = '{"a": 1}\n' * 6000 + '{"a": 1, "b": 2}\n'
    assert read(text).left_out == {"b": "not in the first lines"}
    assert "--columns" in caplog.text
    assert read(text, columns=("a", "b")).values[-1].tolist() == [1, 2]
    assert read(text, ("a", "b"), columns=("a", "b")).values[-1].tolist() == [1, 2]


HISTORY = """entity_id,state,last_changed
sensor.flow,1.5,2026-03-01T10:00:00.998Z
sensor.flow,unavailable,2026-03-01T10:02:00.000Z
sensor.flow,2.5,2026-03-01T11:03:00+01:00
switch.pump,on,2026-03-01T10:00:30.000Z
sensor.level,7,2026-03-01T10:00:01.003Z
sensor.level,8,2026-03-01T10:01:00.000Z
sensor.level,9,2026-03-01T10:04:00.000Z
sensor.level,9,2026-03-0
"""


def test_home_assistant_sensors_hold_their_value_between_changes():
    result = read(HISTORY)
    assert result.channels == ("sensor.flow", "sensor.level")
    assert result.left_out == {"switch.pump": "text, such as 'on'"}
    result.holds([[1.5, 7], [1.5, 8], [NAN, 8], [2.5, 8], [2.5, 9]])
    assert result.times[::3] == ["2026-03-01T10:00:00.998Z", "2026-03-01T11:03:00+01:00"]
    assert result.skipped == {"broken lines": 1}
    read(HISTORY, ("level",)).holds([[7], [8], [9]])


def test_home_assistant_sensors_as_keys():
    result = read(HISTORY, ("state",), key="entity_id")
    assert result.keys[:4] == ["sensor.flow"] * 3 + ["sensor.level"]
