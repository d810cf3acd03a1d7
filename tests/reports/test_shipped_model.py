"""models/paper.onnx, and the commands in docs/reproduction.md that rebuild it."""

from pathlib import Path

import numpy as np
from typer.testing import CliRunner

from mpath_edge import Runner
from mpath_edge.cli.app import app
from mpath_edge.export.parity import check_parity
from mpath_edge.reports.paper import experiments
from mpath_edge.reports.paper.measures import roc_auc

SHIPPED = Path(__file__).parents[2] / "models" / "paper.onnx"


def test_it_agrees_with_torch_and_needs_no_training_to_see_flashes():
    xs, events = experiments.flashes(np.random.default_rng(1))
    assert check_parity(Runner(SHIPPED), [xs[:300]]).steps == 300
    runner = Runner(SHIPPED)
    runner.learning = False
    activity, flash = runner.run(xs).activations.mean(axis=1), events != experiments.NO_EVENT
    assert roc_auc(activity[flash], activity[~flash]) > 0.85


def test_it_is_what_its_commands_give(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in ("train", "export paper.onnx --learning"):
        assert CliRunner().invoke(app, command, catch_exceptions=False).exit_code == 0
    shipped, rebuilt = Runner(SHIPPED).model, Runner("paper.onnx").model

    assert shipped.metadata.keys() == rebuilt.metadata.keys()
    for fact in ("format_version", "channels", "config", "learning", "outputs"):
        assert shipped.metadata[fact] == rebuilt.metadata[fact]
    assert shipped.initial_state.keys() == rebuilt.initial_state.keys()
    for name, ours in shipped.initial_state.items():
        theirs = rebuilt.initial_state[name]
        if name.endswith("_weights"):
            # On another processor a spike may flip, and learning amplifies that.
            # The rows have length 1; another seed gives a cosine below 0.5.
            assert (ours * theirs).sum(axis=2).mean() > 0.8
        elif not name.startswith("layer"):
            np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-5)
