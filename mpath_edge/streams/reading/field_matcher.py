"""Which field of a record feeds which channel."""

import logging
from collections.abc import Callable, Sequence

from mpath_edge.streams.reading.names import Names, are_numbered, fold
from mpath_edge.streams.reading.request import Request, listed, quoted


class FieldMatcher:
    def __init__(self, request: Request, on_change: Callable[[], None]) -> None:
        """`on_change` is called when earlier matches no longer hold."""
        self.sought = list(request.wanted or ())
        self._request = request
        self._on_change = on_change
        self._found_in: dict[int, str] = {}

    def report_absent(self) -> None:
        """Each record may lack a channel, but one that never comes is likely misnamed."""
        absent = [name for place, name in enumerate(self.sought) if place not in self._found_in]
        if self._request.wanted and self._found_in and absent:
            message = f"nothing so far has carried {listed(absent)}. Check the name, or --columns."
            self._request.say("absent", message)

    def match(self, free: Sequence[str], numeric: Sequence[str]) -> dict[str, int]:
        names = Names(free)
        taken: dict[str, int] = {}
        for place, sought in enumerate(self.sought):
            found = [free[index] for index in names.matches(sought)]
            if len(found) > 1:
                self._request.say(
                    f"several {place}",
                    f"{quoted(sought)} could be any of {listed(found)}, so it is missing. "
                    "Give the full name in --columns.",
                )
            elif found and found[0] not in taken and self._claim(place, found[0]):
                taken[found[0]] = place
        by_position = self._request.channels and are_numbered(self.sought) and not taken
        if by_position and len(numeric) == len(self.sought):
            self._request.say("position", f"matching by position: {listed(numeric)}.", logging.INFO)
            self.sought = list(numeric)
            self._on_change()
            return {name: place for place, name in enumerate(numeric)}
        return taken

    def _claim(self, place: int, field: str) -> bool:
        """Two sensors whose names merely end alike must not feed one channel."""
        sought = self.sought[place]
        if fold(field) == fold(sought):
            if self._found_in.get(place, sought) != sought:
                self._on_change()
            self._found_in[place] = sought
            return True
        if self._request.wanted is None:
            return False
        owner = self._found_in.setdefault(place, field)
        if owner == field:
            message = f"taking {quoted(field)} as {quoted(sought)}."
            self._request.say(f"match {sought}", message, logging.INFO)
        else:
            message = (
                f"{quoted(sought)} comes from {quoted(owner)}, so {quoted(field)} is left out."
            )
            self._request.say(f"rival {sought}", f"{message} Choose with --columns.")
        return owner == field
