"""Turn bytes into blocks of samples."""

from mpath_edge.streams.reading.recording import open_recording

__all__ = ["open_recording"]
