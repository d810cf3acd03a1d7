"""Cutting a stream of bytes into whole lines."""

from collections import Counter

from mpath_edge.streams.reading import MAX_LINE_BYTES

HALF_LINE = "half lines"
TOO_LONG = "lines over the length limit"


class LineFramer:
    """Holds back each line until its end arrives. LF, CR LF and CR all end a line."""

    def __init__(self, skipped: Counter[str]) -> None:
        self._skipped = skipped
        self._unfinished = bytearray()
        self._discarding: str | None = None
        self._after_return = False

    def feed(self, chunk: bytes) -> list[bytes]:
        if self._after_return and chunk.startswith(b"\n"):
            chunk = chunk[1:]
        self._after_return = chunk.endswith(b"\r")
        end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r")) + 1
        lines = []
        if end:
            lines = (bytes(self._unfinished) + chunk[:end]).splitlines()
            if len(lines[0]) > MAX_LINE_BYTES:
                self._discarding = TOO_LONG
            if self._discarding and (lines.pop(0) or self._discarding == TOO_LONG):
                self._skipped[self._discarding] += 1
            self._unfinished.clear()
            self._discarding = None
        self._unfinished += chunk[end:]
        if len(self._unfinished) > MAX_LINE_BYTES:
            self._unfinished.clear()
            self._discarding = TOO_LONG
        return lines

    def join_midway(self) -> None:
        """Discard what comes before the next line end, because its start was missed."""
        self._discarding = HALF_LINE

    def cut(self) -> None:
        """The stream has ended, so the line in progress never will."""
        if self._unfinished.strip() or self._discarding == TOO_LONG:
            self._skipped[self._discarding or HALF_LINE] += 1
        self._unfinished.clear()
        self._discarding = None
