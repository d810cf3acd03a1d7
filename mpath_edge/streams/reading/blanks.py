"""Whether blanks divide columns, or only the thousands of one number."""

import re
from collections import Counter
from collections.abc import Sequence

from mpath_edge.streams.reading.header import header_cells, is_greeting
from mpath_edge.streams.reading.names import Names
from mpath_edge.streams.reading.request import Request, quoted
from mpath_edge.streams.reading.values import is_number

OTHER_SEPARATOR = re.compile(r"[,;|]\S")
_PADDED_GROUP = re.compile(r" 0\d\d")


def blanks_divide(lines: Sequence[str], request: Request) -> bool:
    """`640 554` is two numbers, unless the header or the model has one channel."""
    data = [line.strip() for line in lines if is_number(line)]
    grouped = [line for line in data if " " in line]
    if 2 * len(grouped) <= len(data):
        return False
    width = Counter(len(line.split()) for line in grouped).most_common(1)[0][0]
    first = next(index for index, line in enumerate(lines) if is_number(line))
    titles = [line.strip() for line in lines[:first] if not is_greeting(line)]
    titles = [title for title in titles if not OTHER_SEPARATOR.search(title)]
    counts = [len(header_cells(title.split(), 0, " ")) for title in titles]
    wanted = request.wanted or ()
    if len(wanted) > 1:
        return True
    if wanted and Names([title.strip('#" ') for title in titles]).matches(wanted[0]):
        return False
    if width in counts and not any(map(_PADDED_GROUP.search, grouped)):
        return True
    divide = width in counts or not (request.channels or counts[-1:] == [1])
    choice = "columns; --separator ';' takes one" if divide else "one; --separator space divides it"
    doubt = f"{quoted(grouped[0])} may be several columns, or one number with its thousands apart."
    request.say("blanks", f"{doubt} Taking {choice}.")
    return divide
