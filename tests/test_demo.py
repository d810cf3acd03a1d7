import json
import subprocess
import sys
from pathlib import Path

from tests.support import run_cli


def test_the_readmes_demo_finds_its_fault_and_nothing_else(tmp_path):
    script = Path(__file__).parents[1] / "tools" / "make_sample.py"
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True)
    for line in ("train healthy.csv", "export pump.onnx"):
        assert run_cli(*line.split(), cwd=tmp_path).returncode == 0
    done = run_cli("run", "pump.onnx", "synthetic-pump.csv", "--alarms-only", cwd=tmp_path)
    start, end = map(json.loads, done.stdout.splitlines())
    assert (start["event"], start["cause"], end["event"]) == ("start", "pressure", "end")
    assert 2600 <= start["step"] < 2650
    assert 2900 <= end["step"] < 3000
