"""The minimal Python host on Python 3.6 and onnxruntime 1.10, as for JetPack 4.

python -m tools.portability.old_python
"""

from tools.portability.traces import (
    ALL_MODELS,
    compare,
    from_json_lines,
    make_case,
    require_same_outputs,
)
from tools.portability.workspace import CHECKOUT, cached, find_python, main, pip_install, run

_REQUIREMENTS = ("numpy==1.19.5", "onnxruntime==1.10.0")


def check(folder):
    base = find_python("3.6")

    def build(environment):
        run(base, "-m", "venv", environment)
        # The pip that comes with 3.6 does not know manylinux2014 wheels, and crashes if
        # PIP_NO_CACHE_DIR is 1, as in many containers.
        run(environment / "bin/python", "-m", "pip", "install", "pip==21.3.1", PIP_NO_CACHE_DIR="0")
        pip_install(environment / "bin/python", "--no-deps", *_REQUIREMENTS)

    python = cached("python3.6", (base, _REQUIREMENTS), build) / "bin/python"
    where = f"host.py on Python 3.6, {', '.join(_REQUIREMENTS)}"
    for preset, learning in ALL_MODELS:
        case = make_case(folder, preset, learning)
        trace = case.record(python, "minimal")
        compare(where, case, trace)
        printed = run(python, CHECKOUT / "tools/hosts/host.py", case.path, stdin=case.lines())
        require_same_outputs(where, from_json_lines(printed, case.model.outputs), trace)


if __name__ == "__main__":
    main(check)
