"""Tables out: as CSV or JSON lines, to a file, standard output or an MQTT topic."""

from mpath_edge.streams.writing.formats import Column, Format, Table, csv_cell
from mpath_edge.streams.writing.opening import open_writer, output_file, output_topic
from mpath_edge.streams.writing.writer import Writer

__all__ = [
    "Column",
    "Format",
    "Table",
    "Writer",
    "csv_cell",
    "open_writer",
    "output_file",
    "output_topic",
]
