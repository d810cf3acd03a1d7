"""What pip would install on each board."""

from importlib.metadata import requires

import pytest
from packaging.requirements import Requirement

REQUIREMENTS = [Requirement(line) for line in requires("mpath-edge")]


def _needs(machine, release, extra=""):
    board = {"platform_machine": machine, "platform_release": release, "extra": extra}
    return {one.name for one in REQUIREMENTS if not one.marker or one.marker.evaluate(board)}


@pytest.mark.parametrize(
    ("machine", "release", "installs"),
    [
        ("x86_64", "6.8.0-45-generic", True),
        ("aarch64", "6.6.51+rpt-rpi-v8", True),
        ("arm64", "23.6.0", True),
        ("aarch64", "5.15.148-tegra", False),
        ("aarch64", "5.15.148-rt-tegra", False),
        ("aarch64", "6.8.12-1009-nvidia-tegra", False),
        ("armv7l", "6.6.51+rpt-rpi-v7", False),
        ("armv6l", "6.6.51+rpt-rpi-v6", False),
        ("armv8l", "6.6.51+rpt-rpi-v8", False),
    ],
)
def test_onnxruntime_stays_off_jetsons_and_32_bit_arm(machine, release, installs):
    for extra in ("", "native", "serial", "mqtt", "metrics", "train"):
        assert ("onnxruntime" in _needs(machine, release, extra)) == installs


def test_the_release_that_crashes_on_a_pi_4_is_left_out():
    [allowed] = (one.specifier for one in REQUIREMENTS if one.name == "onnxruntime")
    assert list(allowed.filter(["1.20.1", "1.21.0", "1.21.1"])) == ["1.20.1", "1.21.1"]
