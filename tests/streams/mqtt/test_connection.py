from contextlib import closing

import pytest

from mpath_edge.errors import MpathError
from mpath_edge.streams.opening import open_source
from mpath_edge.streams.source import ReadOptions
from tests.streams.rigs import take


def opened(url):
    return closing(open_source(url, ReadOptions(), ("a",)))


def refusal(url):
    with pytest.raises(MpathError) as error, opened(url) as source:
        take(source.blocks(), 1)
    return str(error.value)


def test_passwords_from_the_environment_or_a_file_are_never_logged(
    broker, logged, monkeypatch, tmp_path, caplog
):
    broker.require_password("me", "right horse")
    url = broker.start().url("pump")
    monkeypatch.setenv("MPATH_EDGE_MQTT_USERNAME", "me")
    monkeypatch.setenv("MPATH_EDGE_MQTT_PASSWORD", "right horse")
    with opened(url):
        logged("Subscribed")
    monkeypatch.setenv("MPATH_EDGE_MQTT_PASSWORD", "wrong horse")
    message = refusal(url)
    assert "refused the login" in message
    (tmp_path / "secret").write_text("right horse\n")
    monkeypatch.setenv("MPATH_EDGE_MQTT_PASSWORD_FILE", str(tmp_path / "secret"))
    with opened(url):
        logged("Subscribed", times=2)
    assert "horse" not in caplog.text + message


def test_tls_needs_a_trusted_certificate_and_can_show_its_own(broker, logged, monkeypatch):
    certificate, key = broker.use_tls()
    broker.settings.append("require_certificate true")
    url = broker.start().url("pump", "mqtts")
    assert "cannot be trusted" in refusal(url)
    monkeypatch.setenv("MPATH_EDGE_MQTT_CA_FILE", str(certificate))
    monkeypatch.setenv("MPATH_EDGE_MQTT_CERT_FILE", str(certificate))
    monkeypatch.setenv("MPATH_EDGE_MQTT_KEY_FILE", str(key))
    with opened(url):
        logged("Subscribed")


def test_tls_checks_the_host_name(broker, monkeypatch):
    certificate, _ = broker.use_tls("DNS:elsewhere.invalid")
    monkeypatch.setenv("MPATH_EDGE_MQTT_CA_FILE", str(certificate))
    assert "mismatch" in refusal(broker.start().url("pump", "mqtts"))


def test_plain_mqtt_to_a_tls_port_gets_a_hint(broker, logged):
    broker.use_tls()
    with opened(broker.start().url("pump")):
        logged("mqtts://")


def test_a_missing_certificate_file_is_named_by_its_variable(broker, monkeypatch, tmp_path):
    monkeypatch.setenv("MPATH_EDGE_MQTT_CA_FILE", str(tmp_path / "absent.pem"))
    assert "MPATH_EDGE_MQTT_CA_FILE" in refusal(broker.url("pump", "mqtts"))
