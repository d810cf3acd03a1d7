import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["ORT_DISABLE_TELEMETRY"] = "1"

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def test_data():
    """The folder of outside recordings and reference traces."""
    folder = os.environ.get("MPATH_EDGE_TEST_DATA")
    if not folder:
        pytest.skip("MPATH_EDGE_TEST_DATA is not set")
    return Path(folder).resolve()
