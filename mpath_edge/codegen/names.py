"""C identifiers for what a model or its user has named."""

import re
from collections.abc import Iterable

from mpath_edge.errors import MpathError

# Keywords of C and C++, macros in lower case, and the members that the generated structs add.
_TAKEN = re.compile(
    "alignas|alignof|and|and_eq|asm|auto|bitand|bitor|bool|break|case|catch|char|class|co_.*|compl"
    "|complex|concept|const|const(eval|expr|init)|continue|decltype|default|delete|do|double|else"
    "|enum|errno|explicit|export|extern|false|float|for|friend|goto|i386|if|inline|int|linux|long"
    "|math_errhandling|mips|mutable|namespace|new|noexcept|not|not_eq|nullptr|operator|or|or_eq"
    "|private|protected|public|register|requires|restrict|return|short|signed|sizeof|static"
    "|static_assert|std(err|in|out)|struct|switch|template|this|thread_local|throw|true|try|typedef"
    "|typeid|typename|typeof.*|union|unix|unsigned|using|virtual|void|volatile|while|xor|xor_eq"
    r"|.*_cast|.*_t|learning|scratch|tensor\d+"
)
_PLAIN = re.compile("[a-z][a-z0-9_]{0,39}")
# A header of one of these names would hide the C library's.
_HEADERS = ("features", "float", "limits", "math", "stdbool", "stddef", "stdint", "stdio", "string")


def member_names(names: Iterable[str]) -> dict[str, str]:
    """Each name as it is if that is a plain, free identifier, and otherwise a number."""
    return {
        name: name if _PLAIN.fullmatch(name) and not _TAKEN.fullmatch(name) else f"tensor{index}"
        for index, name in enumerate(names)
    }


def default_prefix(file_stem: str) -> str:
    words = "_".join(re.findall("[a-z0-9]+", file_stem.lower()))[:32]
    return words if _is_prefix(words) else f"model_{words}".rstrip("_")


def check_prefix(prefix: str) -> None:
    if not _is_prefix(prefix):
        raise MpathError(
            f"{prefix!r} cannot begin the names in the C code. Give --name up to 40 lower-case "
            "letters, digits and underscores, with a letter first, and no name of a C header."
        )


def _is_prefix(text: str) -> bool:
    return bool(_PLAIN.fullmatch(text)) and text not in _HEADERS
