"""Channels too many for a line each, as the rows of one heat map."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from mpath_edge.reports.rasters import SIGNED, draw_raster, draw_scale
from mpath_edge.reports.recording.columns import Columns, Doubles
from mpath_edge.reports.sheet import Sheet

# At two pixels a row. More channels than this share rows.
_MOST_ROWS = 256
_MOST_NAMES = 24
_FULL_COLOUR = 4


def departures(signals: Columns) -> Doubles:
    """Each column's farthest value from its channel's median, in units of the usual farthest."""
    missing = np.isnan(signals.mean)
    centre = np.ma.median(np.ma.array(signals.mean, mask=missing), axis=0).filled(0)
    above, below = signals.high - centre, centre - signals.low
    size = np.ma.array(np.maximum(above, below), mask=missing)
    usual = np.quantile(size.filled(0), 0.9, axis=0)
    # A channel that is nearly always flat shows its largest departure in full colour.
    unit = np.where(usual > 0, usual, size.max(axis=0).filled(0) / _FULL_COLOUR)
    scaled: Doubles = np.where(above >= below, above, -below) / np.where(unit > 0, unit, 1)
    return scaled


def draw_overview(sheet: Sheet, signals: Columns, start: int, name: Callable[[int], str]) -> Axes:
    values = departures(signals)
    channels = values.shape[1]
    shared = -(-channels // _MOST_ROWS)
    firsts = np.arange(0, channels, shared)
    high, low = np.fmax.reduceat(values, firsts, axis=1), np.fmin.reduceat(values, firsts, axis=1)
    rows = np.where(high >= -low, high, low)

    [axes] = sheet.row(min(4.2, 0.15 * channels), gap=0.1)
    # Squared, so that ordinary noise stays pale.
    scale = Normalize(-(_FULL_COLOUR**2), _FULL_COLOUR**2)
    stop = start + len(signals) * signals.width
    image = draw_raster(axes, rows * np.abs(rows), start, stop, SIGNED, scale)
    named = range(0, len(firsts), -(-len(firsts) // _MOST_NAMES))
    axes.set_yticks([row + 1 for row in named], [name(row * shared) for row in named])
    ticks = {-(_FULL_COLOUR**2): "far below", 0: "usual", _FULL_COLOUR**2: "far above"}
    draw_scale(sheet, axes, image, ticks)
    return axes
