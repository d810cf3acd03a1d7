import pytest

from tests.fleet.archive import CHANNELS
from tests.service.conftest import start
from tests.support import write_model

__all__ = ["start"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with model.onnx."""
    monkeypatch.chdir(tmp_path)
    write_model(tmp_path / "model.onnx", channels=CHANNELS, learning=True, layers=(4,))
    return tmp_path
