import re

import pytest

from mpath_edge import MpathError
from mpath_edge.network import load_config


def test_paper_is_the_papers_table():
    assert load_config("paper").model_dump() == {
        "retina": {"tau": 100, "gamma": 1, "warm_up": False},
        "layers": {
            "sizes": [20, 10],
            "tau_min": 5,
            "tau_max": 25,
            "threshold_speed": 10,
            "activation_speed": 10,
        },
        "learning": {"rate": 0.05, "decay": 0.99, "decay_every": 10, "min_rate": 0},
        "detector": None,
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_changes_only_what_it_names(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_bytes('extends = "sensor"  # Süd\r\n[retina]\r\ntau = 50\r\n'.encode(encoding))
    assert load_config(path) == load_config("sensor", retina={"tau": 50.0})
    assert load_config(path).retina.warm_up


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[retina]\ngama = 0.5", "retina.gama is not a setting (did you mean gamma?)"),
        ("[layer]\nsizes = [1]", "layer is not a setting (did you mean layers?)"),
        ("[retina]\ntau = 0.5", "retina.tau = 0.5 should be greater than 1"),
        ("[retina]\ntau = nan", "retina.tau = nan"),
        ("[retina]\ntau = true", "retina.tau = True"),
        ("retina = 3", "retina = 3"),
        ("[layers]\nsizes = [4, 0]", "layers.sizes.1 = 0"),
        ("[layers]\ntau_min = 30", "tau_min must not exceed tau_max"),
        ("[learning]\nmin_rate = 0.5", "min_rate must not exceed rate"),
        ('extends = "sensor"\n[detector]\ntreshold = 2', "detector.treshold is not a setting"),
        ('extends = "pump"', "extends 'pump', which is no preset"),
        ("[retina", "not valid TOML"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, message):
    path = tmp_path / "mine.toml"
    path.write_text(text)
    with pytest.raises(MpathError, match=re.escape(message)):
        load_config(path)


def test_an_unknown_preset_lists_the_real_ones():
    with pytest.raises(MpathError, match="paper, sensor"):
        load_config("senser")
