import pytest

from mpath_edge.errors import MpathError
from mpath_edge.streams.mqtt.address import Address, parse_address


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://localhost/pump/#", Address("localhost", 1883, "pump/#", False)),
        ("MQTTS://localhost/+/why?", Address("localhost", 8883, "+/why?", True)),
        ("mqtt://[::1]:9//rooted", Address("::1", 9, "/rooted", False)),
    ],
)
def test_addresses(url, address):
    assert parse_address(url) == address


@pytest.mark.parametrize(
    ("url", "complaint"),
    [
        ("mqtt://me:hunter2@localhost/pump", "MPATH_EDGE_MQTT_PASSWORD"),
        ("mqtt://localhost/pump?password=hunter2", "MPATH_EDGE_MQTT_PASSWORD"),
        ("mqtt://me:hunter2/x@localhost/pump", "host and port"),
        ("http://me:hunter2@localhost/pump", "not supported"),
        ("mqtt:///pump", "host and port"),
        ("mqtt://localhost:70000/pump", "host and port"),
        ("mqtt://localhost", "no topic"),
        ("mqtt://localhost/a/#/b", "last level"),
        ("mqtt://localhost/a+", "whole level"),
    ],
)
def test_bad_addresses_are_refused_without_repeating_a_password(url, complaint):
    with pytest.raises(MpathError, match=complaint) as refusal:
        parse_address(url)
    assert "hunter2" not in str(refusal.value)
