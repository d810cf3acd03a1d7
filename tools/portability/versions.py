"""The wheel, without torch, at both ends of what it supports: the oldest Python with the oldest of
every dependency, and the newest with the newest.

python -m tools.portability.versions
"""

import zipfile
from email import message_from_bytes

from packaging.requirements import Requirement

from tools.portability.installed import check_installed
from tools.portability.traces import make_case
from tools.portability.workspace import (
    build_wheel,
    cached,
    find_python,
    main,
    pip_install,
    require,
    run,
)

_OLDEST, _NEWEST = "3.10", "3.13"


def check(folder):
    old_base, new_base = find_python(_OLDEST), find_python(_NEWEST)
    case = make_case(folder)
    bounds = _lower_bounds(build_wheel()[0])

    old = _install(_OLDEST, old_base, [f"{name}=={bound}" for name, bound in bounds.items()])
    expected = {"Python": _OLDEST, "numpy": bounds["numpy"], "onnxruntime": bounds["onnxruntime"]}
    check_installed("oldest", case, old / "python", [old / "mpath-edge"], expected)
    _check_numpy_mismatch(old)

    new = _install(_NEWEST, new_base, [])
    expected = {"Python": _NEWEST, "numpy": "2."}
    check_installed("newest", case, new / "python", [new / "mpath-edge"], expected)


def _lower_bounds(wheel):
    with zipfile.ZipFile(wheel) as archive:
        [name] = (name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
        requirements = message_from_bytes(archive.read(name)).get_all("Requires-Dist")
    return {
        requirement.name: specifier.version
        for requirement in map(Requirement, requirements)
        if not requirement.marker or requirement.marker.evaluate({"extra": ""})
        for specifier in requirement.specifier
        if specifier.operator == ">="
    }


def _install(version, base, pins):
    wheel, digest = build_wheel()

    def build(environment):
        run(base, "-m", "venv", environment)
        pip_install(environment / "bin/python", "--no-compile", wheel, *pins)

    return cached(f"python{version}", (base, digest, pins), build) / "bin"


def _check_numpy_mismatch(old):
    def build(packages):
        pip_install(old / "python", "--no-compile", "--target", packages, "numpy>=2")

    numpy_2 = cached("numpy2", _OLDEST, build)
    report = run(old / "mpath-edge", "doctor", status=1, PYTHONPATH=str(numpy_2))
    require('pip install "numpy<2"' in report, f"doctor missed the numpy mismatch:\n{report}")
    print("  with numpy 2 in its place, `mpath-edge doctor` names the mismatch and its fix")


if __name__ == "__main__":
    main(check)
