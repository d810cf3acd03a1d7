"""The system's C compiler, and what it can do for this processor."""

import os
import platform
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from mpath_edge.errors import MpathError

_FLAGS = (
    "-std=gnu99",
    "-O3",
    "-fPIC",
    # These undo what CC may hold. Fast math breaks the checks for missing values, and merely
    # linking with it makes a library change the floating-point mode of the whole process.
    "-fno-fast-math",
    "-fno-unsafe-math-optimizations",
    # A fused multiply-add rounds differently from torch, which differences then magnify.
    "-ffp-contract=off",
    # Neither changes a result. They let square roots and floors be vectorised.
    "-fno-math-errno",
    "-fno-trapping-math",
)
# The first that the compiler defines gives the floats in a vector. 32-bit ARM stays at one,
# because its NEON neither divides nor follows IEEE 754.
_LANES = {"__AVX512DQ__": 16, "__AVX2__": 8, "__SSE2_MATH__": 4, "__aarch64__": 4}
_REMEDY = (
    "Install GCC or Clang (on Debian and Raspberry Pi OS: sudo apt install gcc libc6-dev), "
    "name one in the variable CC, or use --provider cpu."
)


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    # What it predefines with these flags: its version, its target and the processor's features.
    macros: tuple[str, ...]

    @property
    def lanes(self) -> int:
        return next((n for name, n in _LANES.items() if f"#define {name} 1" in self.macros), 1)

    def build(self, source: Path, library: Path) -> None:
        done = _run([*self.command, "-shared", str(source), "-o", str(library), "-lm"])
        if done.returncode or not library.is_file():
            raise _failure(done)


def find_compiler() -> list[str]:
    """The command in the variable CC, or else the first usual one on the PATH."""
    if os.name != "posix":
        raise MpathError("The native provider needs Linux or macOS. Use --provider cpu.")
    try:
        named = shlex.split(os.environ.get("CC", ""))
    except ValueError as error:
        raise MpathError(f"The variable CC is not a command: {error}. {_REMEDY}") from error
    candidates = [named] if named else [["cc"], ["gcc"], ["clang"]]
    for program, *options in candidates:
        if path := shutil.which(program):
            return [path, *options]
    tried = ", ".join(candidate[0] for candidate in candidates)
    raise MpathError(f"The native provider needs a C compiler, and found no {tried}. {_REMEDY}")


def probe_compiler() -> Compiler:
    command = [*find_compiler(), *_FLAGS]
    is_arm = platform.machine().startswith(("arm", "aarch"))
    # Not every compiler knows every processor.
    for tuning in (["-mcpu=native" if is_arm else "-march=native"], []):
        done = _run([*command, *tuning, "-dM", "-E", "-x", "c", os.devnull])
        if done.returncode == 0:
            return Compiler((*command, *tuning), tuple(sorted(done.stdout.splitlines())))
    raise _failure(done)


def _run(command: list[str]) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", check=False
        )
    except OSError as error:
        raise MpathError(
            f"Cannot start the C compiler {command[0]}: {error.strerror}. {_REMEDY}"
        ) from error


def _failure(done: subprocess.CompletedProcess[str]) -> MpathError:
    said = done.stderr.strip()[:1000] or "(no message)"
    return MpathError(
        f"The C compiler {done.args[0]} failed with status {done.returncode}:\n{said}\n"
        f"Check that there is free memory and disk space. {_REMEDY}"
    )
