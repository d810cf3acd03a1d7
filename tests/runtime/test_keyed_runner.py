import logging
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpath_edge import DamagedStateError, KeyedRunner, MpathError, Runner
from mpath_edge.runtime import keyed_runner
from mpath_edge.runtime.onnx_engine import OnnxEngine
from tests.support import make_model, noise, write_model

PORTS = ("activations", "novelty", "alarm", "cause", "warming_up")


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now = 1000.0

    monkeypatch.setattr(keyed_runner, "monotonic", lambda: Clock.now)
    return Clock


@pytest.fixture
def warnings(monkeypatch):
    messages = []
    log = logging.getLogger("mpath_edge.runtime.keyed_notices")
    monkeypatch.setattr(log, "warning", lambda form, *values: messages.append(form % values))
    return messages


@pytest.fixture(scope="module")
def pair():
    model = make_model(learning=True)
    return KeyedRunner(model), Runner(model)


def assert_same_results(first, second, rows=slice(None), tolerance=0.0):
    for port in PORTS:
        expected = getattr(second, port)
        np.testing.assert_allclose(
            getattr(first, port)[rows], expected, tolerance, tolerance, err_msg=port
        )


def assert_same_state(first, second, tolerance=0.0):
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_allclose(first[name], second[name], tolerance, tolerance, err_msg=name)


def assert_each_key_runs_as_alone(keyed, solo, keys, cuts):
    keyed.reset()
    keys, xs = np.array(keys, dtype=str), noise(len(keys), 3)
    xs[::7, 1] = np.nan
    seen = {}
    for part in np.split(np.arange(len(keys)), sorted(cuts)):
        before = {key: keyed.get_state(key) for key in keyed.steps}
        result = keyed.run(keys[part], xs[part])
        for key in keyed.steps:
            rows = keys[part] == key
            solo.set_state(before.get(key, solo.model.initial_state))
            assert_same_results(result, solo.run(xs[part][rows]), rows, 1e-5)
            assert_same_state(keyed.get_state(key), solo.get_state(), 1e-5)
            first = seen.get(key, 0)
            seen[key] = first + rows.sum()
            assert result.step[rows].tolist() == list(range(first, seen[key]))
    assert keyed.steps == seen
    assert set(seen) == set(keys)


@given(st.lists(st.sampled_from("aaaabbcdefghijkl"), max_size=60), st.sets(st.integers(0, 60)))
def test_any_order_in_any_calls_equals_solo_runs(pair, keys, cuts):
    assert_each_key_runs_as_alone(*pair, keys, sorted(cuts)[:3])


def test_more_keys_than_a_batch_at_uneven_rates_equal_solo_runs(pair):
    counts = [1 + 40 // (1 + device // 4) for device in range(270)]
    keys = np.random.default_rng(0).permutation(np.repeat(np.arange(270), counts))
    assert_each_key_runs_as_alone(*pair, keys, [])


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
def test_the_native_provider_keeps_keys_apart_too():
    model = make_model(learning=True)
    keys = np.random.default_rng(0).geometric(0.1, 200)
    runners = KeyedRunner(model, "native"), Runner(model, "native")
    assert_each_key_runs_as_alone(*runners, keys, [100, 101])


def test_a_fault_alarms_on_its_own_device_only():
    xs = noise(1500, 3, 3)
    xs[1400:, 1, 2] += 50
    result = KeyedRunner(make_model()).run(["a", "b", "c"] * 1500, xs.reshape(-1, 3))
    alarm, cause = result.alarm.reshape(-1, 3), result.cause.reshape(-1, 3)
    assert alarm[1400:].any(axis=0).tolist() == [False, True, False]
    assert cause[alarm][0] == 2


@pytest.mark.parametrize(
    ("counts", "most_steps"),
    [([1] * 1024, 4), ([2000] + [1] * 500, 2002), ([50] * 40, 50), (list(range(1, 101)), 100)],
    ids=["one each", "a burst", "sorted by device", "all different"],
)
def test_the_work_is_batched_and_proportional_to_the_samples(monkeypatch, counts, most_steps):
    lanes, step = [], OnnxEngine.step
    monkeypatch.setattr(OnnxEngine, "step", lambda self: (lanes.append(len(self.x)), step(self)))
    keys = np.repeat(np.arange(len(counts)), counts).astype(str)
    KeyedRunner(make_model(), "cpu").run(keys, noise(len(keys), 3))
    assert len(lanes) <= most_steps
    assert len(keys) <= sum(lanes) <= 4 * len(keys)


def test_a_model_without_a_detector_and_a_call_without_samples():
    runner = KeyedRunner(make_model("paper"))
    assert runner.run([], []).activations.shape == (0, 10)
    result = runner.run(["a"], [[1, 2, 3]])
    assert (result.activations.shape, result.novelty, result.alarm) == ((1, 10), None, None)


def test_paused_learning_leaves_every_keys_weights_alone():
    runner = KeyedRunner(make_model(learning=True))
    initial = runner.model.initial_state["layer1_weights"]
    keys = [str(device) for device in range(20)] * 30 + ["0"] * 30
    runner.learning = False
    runner.run(keys, noise(len(keys), 3))
    assert all((runner.get_state(key)["layer1_weights"] == initial).all() for key in runner.steps)
    runner.learning = True
    runner.run(["0"] * 30, noise(30, 3))
    assert (runner.get_state("0")["layer1_weights"] != initial).any()
    with pytest.raises(MpathError, match="--learning"):
        KeyedRunner(make_model()).learning = True


def test_sensitivity_reaches_present_later_and_reloaded_keys(tmp_path):
    runner, restarted = KeyedRunner(make_model()), KeyedRunner(make_model())
    runner.run(["old"], noise(1, 3))
    runner.sensitivity = 4
    runner.run(["new"], noise(1, 3))
    runner.save_state(tmp_path / "state")
    restarted.load_state(tmp_path / "state")
    restarted.run(["newest"], noise(1, 3))
    own = runner.model.initial_state["alarm_threshold"]
    assert restarted.sensitivity == 4
    for key in ("old", "new", "newest"):
        assert restarted.get_state(key)["alarm_threshold"] == own / 4


def test_the_limit_refuses_new_keys_and_keeps_the_old(warnings):
    runner, xs = KeyedRunner(make_model(), max_keys=2), noise(6, 3)
    result = runner.run(["a", "b", "c", "a", "d", "b"], xs)
    assert result.step.tolist() == [0, 0, -1, 1, -1, 1]
    assert result.refused.tolist() == [False, False, True, False, True, False]
    assert np.isnan(result.novelty).tolist() == result.refused.tolist()
    assert not result.alarm.any()
    assert runner.steps == {"a": 2, "b": 2}
    assert_same_results(result, Runner(make_model()).run(xs[[1, 5]]), [1, 5], 1e-5)
    assert len(warnings) == 1
    assert "limit of 2 key(s) is reached. Refused 2 sample(s) from 'c', 'd'." in warnings[0]


def test_an_overlong_key_takes_no_slot(warnings):
    runner = KeyedRunner(make_model())
    assert runner.run(["x" * 257], noise(1, 3)).refused.all()
    assert not runner.run(["x" * 256], noise(1, 3)).refused.any()
    assert runner.key_count == 1
    assert "256 characters" in warnings[0]


def test_a_day_of_strays_is_reported_in_full_in_few_lines(clock, warnings):
    runner = KeyedRunner(make_model(), max_keys=1)
    runner.run(["own"], noise(1, 3))
    for minute in range(1440):
        clock.now += 60
        runner.run([f"stray\n{minute}"], noise(1, 3))
    clock.now += 3600
    runner.run([], [])
    assert len(warnings) < 40
    assert sum(int(line.split("Refused ")[1].split()[0]) for line in warnings) == 1440
    assert all(len(line) < 250 and "\n" not in line for line in warnings)


def test_an_idle_key_expires_and_its_slot_starts_clean(clock, warnings):
    runner = KeyedRunner(make_model(learning=True), max_keys=2, expire_after=60)
    runner.run(["idle", "busy"] * 50, 1e4 * noise(100, 3))
    clock.now += 59
    assert runner.run(["busy"], noise(1, 3)).expired == {}
    clock.now += 1
    result = runner.run(["new"] * 20, noise(20, 3))
    assert result.expired == {"idle": 50}
    assert runner.steps == {"busy": 51, "new": 20}
    assert_same_results(result, Runner(runner.model).run(noise(20, 3)))
    assert warnings == ["1 idle key(s) expired, and will start afresh: 'idle'."]
    clock.now += 59
    assert runner.run([], []).expired == {"busy": 51}
    clock.now += 1
    result = runner.run(["new"], noise(1, 3))
    assert (result.expired, result.step.tolist()) == ({"new": 20}, [0])


@pytest.mark.parametrize("clock_after_restart", [5.0, 1e9])
def test_idle_time_goes_on_after_a_restart_without_the_downtime(
    tmp_path, clock, clock_after_restart
):
    runner = KeyedRunner(make_model(), expire_after=60)
    runner.run(["a"], noise(1, 3))
    clock.now += 40
    runner.run(["b"], noise(1, 3))
    runner.save_state(tmp_path / "state")
    clock.now = clock_after_restart
    runner.load_state(tmp_path / "state")
    clock.now += 19
    assert runner.run([], []).expired == {}
    clock.now += 2
    assert runner.run([], []).expired == {"a": 1}


def test_resuming_in_a_new_process_equals_an_unbroken_run(tmp_path, clock):
    path = write_model(tmp_path / "model.onnx", learning=True)
    runner = KeyedRunner(path, expire_after=60)
    runner.run(["gone", "too"], noise(2, 3))
    clock.now += 60
    keys = np.random.default_rng(0).choice(["a", "", "é\n", "=1", *"0123456789"], 600)
    xs = noise(600, 3)
    runner.run(keys[:300], xs[:300])
    runner.notes["site"] = "north"
    runner.save_state(tmp_path / "state")
    np.savez(tmp_path / "rest.npz", keys=keys[300:], xs=xs[300:])
    script = (
        "import sys, numpy as np; from mpath_edge import KeyedRunner\n"
        "runner = KeyedRunner('model.onnx'); runner.load_state('state')\n"
        "np.save('out.npy', runner.run(**np.load('rest.npz')).activations)\n"
        "runner.save_state('state'); assert not {'torch', 'onnx'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)

    assert (np.load(tmp_path / "out.npy") == runner.run(keys[300:], xs[300:]).activations).all()
    resumed = KeyedRunner(path)
    resumed.load_state(tmp_path / "state")
    assert (resumed.steps, resumed.notes) == (runner.steps, {"site": "north"})
    for key in runner.steps:
        assert_same_state(resumed.get_state(key), runner.get_state(key))


def test_a_state_without_any_key_comes_back(tmp_path):
    runner = KeyedRunner(make_model())
    runner.save_state(tmp_path / "state")
    runner.run(["a"], noise(1, 3))
    runner.load_state(tmp_path / "state")
    assert runner.run(["a"], noise(1, 3)).step.tolist() == [0]


def test_a_call_that_is_refused_changes_nothing(tmp_path):
    for name, model in [("many", make_model()), ("foreign", make_model(seed=1))]:
        other = KeyedRunner(model)
        other.run(["x", "y", "z"], noise(3, 3))
        other.save_state(tmp_path / name)
    Runner(make_model()).save_state(tmp_path / "plain")
    (tmp_path / "cut").write_bytes((tmp_path / "many").read_bytes()[:-1])
    runner = KeyedRunner(make_model(), max_keys=2)
    runner.run(["a"] * 5, noise(5, 3))
    before = runner.get_state("a")

    for call, message in [
        (lambda: runner.run(["a", "b"], noise(3, 3)), r"pass \[2, 3\]"),
        (lambda: runner.run(["b"], noise(3)), r"pass \[1, 3\]"),
        (lambda: runner.run(["b"], [["x", 1, 2]]), "real numbers"),
        (lambda: runner.run("ab", noise(2, 3)), "a key for each sample"),
        (lambda: runner.run(None, noise(2, 3)), "a key for each sample"),
        (lambda: runner.run(["b", 7], noise(2, 3)), "must be text, not int"),
        (lambda: runner.get_state("b"), "no key 'b'"),
        (lambda: runner.load_state(tmp_path / "many"), "Raise --max-keys to 3"),
        (lambda: runner.load_state(tmp_path / "foreign"), "another model"),
        (lambda: runner.load_state(tmp_path / "plain"), "without keys"),
        (lambda: Runner(make_model()).load_state(tmp_path / "many"), "--key"),
    ]:
        with pytest.raises(MpathError, match=message):
            call()
    with pytest.raises(DamagedStateError):
        runner.load_state(tmp_path / "cut")
    assert runner.steps == {"a": 5}
    assert_same_state(runner.get_state("a"), before)


@pytest.mark.parametrize(
    "options",
    [{"max_keys": bad} for bad in (0, 1.5, 10**9)]
    + [{"expire_after": bad} for bad in (0, -1, float("nan"), "60")],
)
def test_impossible_limits_are_refused(options):
    with pytest.raises(MpathError, match="must be a"):
        KeyedRunner(make_model(), **options)
