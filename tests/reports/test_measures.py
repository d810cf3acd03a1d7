import numpy as np
import pytest

from mpath_edge.reports.paper import experiments, measures
from mpath_edge.reports.paper.claims import CLAIMS, Finding, table
from mpath_edge.reports.paper.experiments import NO_EVENT, Trial


def trial(layer1=None, events=None, weights=None):
    return Trial(None, events, {"layer1": layer1}, weights)


def stimulus(make):
    return make(np.random.default_rng(0))


def test_auc_counts_pairs_and_halves_ties():
    assert measures.roc_auc(np.array([3.0, 1.0]), np.array([0.0, 1.0, 2.0])) == 4.5 / 6


def test_flash_auc_looks_only_at_its_steps():
    _, events = stimulus(experiments.flashes)
    layer = np.where(events == NO_EVENT, 0.0, 1.0)[:, np.newaxis]
    layer[:1000] *= -1
    assert measures.flash_auc(trial(layer, events), "layer1", 1000, 2000) == 1
    assert measures.flash_auc(trial(layer, events), "layer1", 100, 200) == 0


def test_weight_cosine_is_by_row_and_ignores_length():
    weights = {1: {"layer1": np.eye(2)}, 2: {"layer1": np.array([[5.0, 0.0], [4.0, 3.0]])}}
    assert measures.weight_cosine(trial(weights=weights), 1, 2) == pytest.approx(0.8)


def test_regularity_is_the_share_of_variance_that_repeats():
    by_phase, by_cycle = np.tile([3.0, -3.0], 1000), np.tile(np.repeat([1.0, -1.0], 4), 250)
    layer = (by_phase + by_cycle)[:, np.newaxis]
    assert measures.regularity(trial(layer), "layer1") == pytest.approx(0.9)


def test_recall_compares_phases_before_and_after():
    layer = np.tile([1.0, 1.0, 0.0, 0.0], 500)[:, np.newaxis]
    assert measures.recall(trial(layer)) == pytest.approx(1)
    layer[1500:] = 1 - layer[1500:]
    assert measures.recall(trial(layer)) == pytest.approx(-1)


def test_a_silent_layer_earns_nothing():
    silent = trial(np.zeros((2000, 3)))
    assert measures.recall(silent) == measures.regularity(silent, "layer1") == 0


def test_pattern_neurons_are_scored_on_steps_that_did_not_pick_them():
    _, events = stimulus(experiments.recurring_patterns)
    layer = (events[:, np.newaxis] == np.arange(3)).astype(float)
    assert measures.pattern_auc(trial(layer, events), with_noise=True) == 1
    layer[1500:] = np.roll(layer[1500:], 1, axis=1)
    assert measures.pattern_auc(trial(layer, events), with_noise=True) < 0.5


def test_a_neuron_that_fires_for_every_pattern_tells_none_apart():
    _, events = stimulus(experiments.recurring_patterns)
    unselective = trial((events != NO_EVENT).astype(float)[:, np.newaxis], events)
    assert measures.pattern_auc(unselective, with_noise=True) == pytest.approx(0.965, abs=0.002)
    assert measures.pattern_auc(unselective, with_noise=False) == 0.5


@pytest.mark.parametrize("make", [experiments.flashes, experiments.irregular_flashes])
def test_events_mark_exactly_the_flashes(make):
    xs, events = stimulus(make)
    np.testing.assert_array_equal(xs.mean(axis=1) > 1.5, events != NO_EVENT)
    assert np.count_nonzero(events != NO_EVENT) == 200


def test_the_grating_gives_way_to_noise_and_returns_in_phase():
    xs, _ = stimulus(experiments.interrupted_grating)
    striped = np.isin(xs, [0, 1]).all(axis=1)
    assert (np.flatnonzero(np.diff(striped)) + 1).tolist() == [50, 1000, 1500]
    np.testing.assert_array_equal(xs[900:1000], xs[1900:2000])


def test_the_gain_of_the_patterns_drifts():
    xs, _ = stimulus(experiments.recurring_patterns)
    assert xs[-20:].std() / xs[:20].std() == pytest.approx(1000, rel=0.2)


def test_the_median_decides_and_the_worst_seed_is_shown():
    at_least, at_most = CLAIMS[0], next(claim for claim in CLAIMS if claim.at_most)
    findings = [
        Finding(at_least, off=[0.5], on=[0.2, 0.995, 1.0]),
        Finding(at_most, off=[1.0], on=[0.1, 0.7, 0.9]),
        Finding(at_least, off=[0.5], on=[1.0, 1.0, np.nan]),
    ]
    rows = [line.split("|")[3:6] for line in table(findings).splitlines()[2:]]
    assert [[cell.strip() for cell in row] for row in rows] == [
        ["0.995 (0.200)", ">= 0.99", "holds"],
        ["0.700 (0.900)", "<= 0.60", "FAILS"],
        ["nan (nan)", ">= 0.99", "FAILS"],
    ]
