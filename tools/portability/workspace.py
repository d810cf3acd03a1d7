"""Running programs, and keeping what the evidence needs in the checkout's .cache folder."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from mpath_edge import MpathError

CHECKOUT = Path(__file__).resolve().parents[2]
CACHE = CHECKOUT / ".cache" / "portability"
# The exit status that test harnesses take for a skip.
UNAVAILABLE = 77
_PACKAGED = ("pyproject.toml", "README.md", "LICENSE", "mpath_edge", "models")


class EvidenceError(Exception):
    pass


class UnavailableError(Exception):
    """The system lacks something that cannot be installed into the cache."""


def main(check):
    """Call `check` with an empty folder, and turn how it ends into the exit status."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            check(Path(folder))
    except UnavailableError as reason:
        print(f"unavailable: {reason}", file=sys.stderr)
        sys.exit(UNAVAILABLE)
    except (EvidenceError, MpathError) as error:
        sys.exit(f"failed: {error}")


def require(condition, problem):
    if not condition:
        raise EvidenceError(problem)


def run(*command, stdin="", status=0, **variables):
    """Return the standard output. Nothing of this environment's packages reaches the program."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    done = subprocess.run(
        [str(part) for part in command],
        input=stdin,
        env=inherited | {"ORT_DISABLE_TELEMETRY": "1", "OMP_NUM_THREADS": "1"} | variables,
        cwd=tempfile.gettempdir(),
        capture_output=True,
        text=True,
        timeout=900,
        check=False,
    )
    said = (done.stdout + done.stderr)[-3000:]
    require(done.returncode == status, f"{' '.join(done.args)} gave {done.returncode}:\n{said}")
    return done.stdout


def pip_install(python, *arguments):
    run(python, "-m", "pip", "install", "--only-binary", ":all:", *arguments)


def program(name, package):
    if path := shutil.which(name):
        return path
    raise UnavailableError(f"there is no {name}; install the system package {package}")


def find_python(version):
    candidates = [shutil.which(f"python{version}")]
    if shutil.which("pyenv"):
        versions = Path(run("pyenv", "root").strip()) / "versions"
        candidates += sorted(versions.glob(f"{version}.*/bin/python"), reverse=True)
    for candidate in filter(None, candidates):
        # pyenv puts a stub on the PATH even for a version that is not selected.
        trial = subprocess.run([candidate, "-c", "import ensurepip"], capture_output=True)
        if trial.returncode == 0:
            return candidate
    raise UnavailableError(f"there is no Python {version} with venv, on the PATH or in pyenv")


def cached(name, recipe, build):
    """A folder that `build` has filled: anew, if it was cut short or `recipe` has changed."""
    CACHE.mkdir(parents=True, exist_ok=True)
    folder = CACHE / name
    # Virtual environments hold their own path, so a moved checkout starts again.
    stamp, wanted = folder / "recipe", repr((folder, recipe))
    with (CACHE / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not stamp.exists() or stamp.read_text() != wanted:
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            stamp.write_text(wanted)
    return folder


def build_wheel():
    """The checkout's wheel, and a digest of what went into it."""
    digest = hashlib.sha256()
    for top in (CHECKOUT / name for name in _PACKAGED):
        for path in sorted([top, *top.rglob("*")]):
            if path.is_file() and "__pycache__" not in path.parts:
                digest.update(bytes(path) + path.read_bytes())

    def build(folder):
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, CHECKOUT)

    [wheel] = cached("wheel", digest.hexdigest(), build).glob("*.whl")
    return wheel, digest.hexdigest()
