import numpy as np
import pytest

from mpath_edge.errors import MpathError
from mpath_edge.network import load_config
from tests.network.detectors.watching import alarms, watch, white


def test_a_spike_gives_one_alarm_that_keeps_its_cause():
    signal = white(800, 4)
    signal[600, 2] = -9
    result = watch("onset", signal)
    assert alarms(result) == [(600, 650)]
    assert set(result.cause[result.alarm]) == {2}


def test_what_was_seen_lately_is_no_news():
    signal = white(1500, 1)
    signal[[500, 800, 1100], 0] = 15, 12, 30
    assert [start for start, _ in alarms(watch("onset", signal))] == [500, 1100]


def test_an_event_is_news_again_once_forgotten():
    signal = white(2000, 1)
    signal[[300, 1900], 0] = 15, 12
    assert len(alarms(watch("onset", signal))) == 1
    assert alarms(watch("onset", signal, memory=1000.0))[-1][0] == 1900


def test_a_glitch_alarms_and_is_not_learned():
    signal = white(1000, 1)
    signal[400:405] = 1e6
    signal[600] = 9
    assert alarms(watch("onset", signal)) == [(400, 450), (600, 650)]


def test_a_wild_level_that_stays_is_accepted():
    signal = white(3000, 1)
    signal[400:] += 1e4
    result = watch("onset", signal)
    assert result.alarm[400, 0]
    assert not result.alarm[700:].any()


def test_a_spike_on_a_flat_signal_alarms():
    signal = np.full((500, 1), 20.0)
    signal[300] = 60
    assert alarms(watch("onset", signal)) == [(300, 350)]


def test_white_noise_is_quiet():
    result = watch("onset", *(white(2500, 8, seed) for seed in range(40)))
    assert sum(len(alarms(result, index)) for index in range(40)) < 25


def test_time_constants_must_rise():
    with pytest.raises(MpathError, match=r"detector\.taus = .* must rise"):
        load_config("onset", detector={"taus": [4, 1, 16]})
