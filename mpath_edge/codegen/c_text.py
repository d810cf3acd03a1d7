"""Pieces of C. Whatever comes from a model file reaches the code through here, as data."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mpath_edge.runtime.model_file import Floats

FAST_MATH_GUARD = """\
#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "Build without -ffast-math and -Ofast: they remove the checks for missing values."
#endif"""


@dataclass(frozen=True)
class Place:
    """Where a value lies: in the C array `name` from `offset` on, or in a plain variable."""

    name: str
    offset: int = 0
    is_array: bool = True

    def element(self, strides: Sequence[int] = (), offset: int = 0) -> str:
        """The one that the loop counters i0, i1... are at."""
        if not self.is_array:
            return self.name
        terms = [f"i{n}" if s == 1 else f"{s} * i{n}" for n, s in enumerate(strides) if s]
        if self.offset + offset or not terms:
            terms.insert(0, str(self.offset + offset))
        return f"{self.name}[{' + '.join(terms)}]"


def number(value: float) -> str:
    if math.isnan(value):
        return "NAN"
    if math.isinf(value):
        return "INFINITY" if value > 0 else "-INFINITY"
    # Nine digits bring every float32 back exactly.
    digits = f"{value:.9g}"
    return f"{digits}.0f" if re.fullmatch(r"-?\d+", digits) else f"{digits}f"


def string(text: str) -> str:
    """Escapes all but the plainest characters, so no quote, trigraph or comment mark survives."""
    plain = re.sub(
        rb"[^A-Za-z0-9 _.,:()-]", lambda m: b"\\%03o" % m[0][0], text.encode(errors="replace")
    )
    return f'"{plain.decode()}"'


def table(name: str, numbers: Floats, qualifier: str = "") -> str:
    texts = [f"{number(value)}," for value in np.ravel(numbers).tolist()]
    rows = (" ".join(texts[start : start + 6]) for start in range(0, len(texts), 6))
    return block(f"static const {qualifier}float {name}[{len(texts)}] =", rows) + ";"


def block(head: str, body: Iterable[str]) -> str:
    return f"{head} {{\n{textwrap.indent(chr(10).join(body), '    ')}\n}}".lstrip()


def loop(axis: int, length: int, body: Iterable[str], step: int = 1) -> str:
    counter = f"i{axis}"
    advance = f"{counter}++" if step == 1 else f"{counter} += {step}"
    return block(f"for (long {counter} = 0; {counter} < {length}; {advance})", body)


def nest(shape: Sequence[int], body: list[str]) -> list[str]:
    for axis in reversed(range(len(shape))):
        body = [loop(axis, shape[axis], body)]
    return body
