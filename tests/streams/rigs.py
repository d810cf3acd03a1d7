"""A real broker and a real pseudo-terminal for tests to talk to."""

import getpass
import logging
import os
import shutil
import socket
import subprocess
import threading
import time
import tty
from contextlib import closing

import numpy as np
import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

PATIENCE = 60


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return outcome


def system_program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def take(blocks, rows):
    """The values and times of the next samples of a live source."""
    taken = []

    def enough():
        taken.append(next(blocks))
        return sum(map(len, taken)) >= rows

    wait_for(enough)
    taken = [block for block in taken if len(block)]
    values = np.concatenate([block.values for block in taken])
    return values, [time for block in taken for time in block.times or ()]


class Broker:
    """Mosquitto on a free loopback port. It can be stopped and started again on that port."""

    def __init__(self, folder):
        self._program = system_program("mosquitto")
        self.folder = folder
        # Bound and never listening, so that no other test is given the port meanwhile.
        self._reservation = socket.socket()
        self._reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._reservation.bind(("127.0.0.1", 0))
        self.port = self._reservation.getsockname()[1]
        self.settings = ["allow_anonymous true"]
        self._process = None
        self._clients = []

    def url(self, topic, scheme="mqtt"):
        return f"{scheme}://127.0.0.1:{self.port}/{topic}"

    def start(self):
        config = self.folder / "mosquitto.conf"
        lines = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}", *self.settings]
        config.write_text("\n".join([*lines, "max_queued_messages 0", ""]))
        self._process = subprocess.Popen([self._program, "-c", config], stderr=subprocess.DEVNULL)
        wait_for(self._listening)
        return self

    def stop(self):
        while self._clients:
            client = self._clients.pop()
            client.disconnect()
            client.loop_stop()
        if self._process:
            self._process.kill()
            self._process.wait()

    def close(self):
        self.stop()
        self._reservation.close()

    def require_password(self, username, password):
        path = self.folder / "passwords"
        command = [system_program("mosquitto_passwd"), "-c", "-b", path, username, password]
        subprocess.run(command, check=True)
        self.settings[0] = "allow_anonymous false"
        self.settings.append(f"password_file {path}")

    def use_tls(self, name="IP:127.0.0.1"):
        """Serve a self-signed certificate, and return its path and its key's."""
        certificate, key = self.folder / "broker.crt", self.folder / "broker.key"
        arguments = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
        command = [system_program("openssl"), *arguments.split(), "-out", certificate]
        command += ["-keyout", key, "-addext", f"subjectAltName={name}"]
        subprocess.run(command, check=True, capture_output=True)
        self.settings += [f"certfile {certificate}", f"keyfile {key}", f"cafile {certificate}"]
        return certificate, key

    def publish(self, *messages, retain=False):
        client = self._client()
        for topic, payload in messages:
            sent = client.publish(topic, payload, qos=1, retain=retain)
        sent.wait_for_publish(PATIENCE)

    def listen(self, topic):
        """A list that fills with the payloads published from now on."""
        payloads, subscribed = [], threading.Event()
        client = self._client()
        client.on_message = lambda _client, _data, message: payloads.append(message.payload)
        client.on_subscribe = lambda *_: subscribed.set()
        client.subscribe(topic, qos=1)
        assert subscribed.wait(PATIENCE)
        return payloads

    def _client(self):
        client = Client(CallbackAPIVersion.VERSION2)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        self._clients.append(client)
        wait_for(client.is_connected)
        return client

    def _listening(self):
        assert self._process.poll() is None, "mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Board:
    """A pseudo-terminal behind a link that comes and goes, as in /dev/serial/by-id."""

    def __init__(self, link):
        self.link = link
        self.source = f"serial:{link}"
        self._ends = ()

    def plug_in(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        self.link.symlink_to(os.ttyname(self._ends[1]))

    def send(self, content):
        while content:
            content = content[os.write(self._ends[0], content) :]

    def unplug(self):
        self.link.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()


@pytest.fixture
def broker(tmp_path, monkeypatch):
    """Not yet started."""
    for name in [name for name in os.environ if name.startswith("MPATH_EDGE_MQTT_")]:
        monkeypatch.delenv(name)
    with closing(Broker(tmp_path)) as broker:
        yield broker


@pytest.fixture
def board(tmp_path):
    """Not yet plugged in."""
    board = Board(tmp_path / "port")
    yield board
    board.unplug()


@pytest.fixture
def logged(caplog):
    """Wait until a text has been logged so many times."""
    caplog.set_level(logging.INFO)
    return lambda text, times=1: wait_for(lambda: caplog.text.count(text) >= times)
