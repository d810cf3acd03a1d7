import os
import signal
import subprocess

import numpy as np
import pytest

from tests.streams.rigs import PATIENCE, board, broker, logged, wait_for
from tests.support import command, noise, write_model

__all__ = ["board", "broker", "logged"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with model.onnx for the channels a, b and c."""
    monkeypatch.chdir(tmp_path)
    write_model(tmp_path / "model.onnx", channels=("a", "b", "c"), learning=True, layers=(4,))
    return tmp_path


@pytest.fixture
def faulty():
    """Synthetic samples in which b runs away from step 1000 to 1040."""
    samples = noise(1600, 3).astype(np.float64)
    samples[1000:1040, 1] += 12 * 1.1 ** np.arange(40)
    return samples


class Running:
    """The command in its own process, with its output and its messages in files."""

    def __init__(self, folder, name, arguments, options):
        self._out, self._err = folder / f"{name}.out", folder / f"{name}.err"
        # A user's shell does not set this, and it would hide a missing flush.
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"}
        with self._out.open("wb") as out, self._err.open("wb") as err:
            streams = {"stdin": subprocess.PIPE, "stdout": out, "stderr": err}
            self.process = subprocess.Popen(
                command(*arguments), bufsize=0, env=environment, **streams | options
            )

    @property
    def lines(self):
        return self._out.read_text().splitlines()

    @property
    def messages(self):
        return self._err.read_text()

    def send(self, text):
        self.process.stdin.write(text.encode())

    def says(self, text):
        wait_for(lambda: text in self.messages or self.process.poll() is not None)
        assert text in self.messages

    def end(self, number=signal.SIGTERM):
        if number:
            self.process.send_signal(number)
        code = self.process.wait(PATIENCE)
        assert "Traceback" not in self.messages, self.messages
        return code


@pytest.fixture
def start(folder):
    started = []

    def start(*arguments, **options):
        started.append(Running(folder, f"process-{len(started)}", arguments, options))
        return started[-1]

    yield start
    for running in started:
        with running.process:
            running.process.kill()
