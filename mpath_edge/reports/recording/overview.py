"""Channels too many for a line each, as the rows of one heat map."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from mpath_edge.reports.rasters import SIGNED, draw_raster, draw_scale
from mpath_edge.reports.recording.columns import Columns, Doubles
from mpath_edge.reports.recording.traces import centres
from mpath_edge.reports.sheet import INK, Sheet

# At two pixels a row. More channels than this share rows.
_MOST_ROWS = 256
_MOST_NAMES = 24
_FULL_COLOUR, _RINGED = 3, 4.5


def departures(signals: Columns) -> Doubles:
    """Each column's farthest value from its channel's median, in units of the usual farthest."""
    dead = np.isnan(signals.mean).all(axis=0)
    centre = np.nanmedian(np.where(dead, 0, signals.mean), axis=0)
    above, below = signals.high - centre, centre - signals.low
    size = np.where(dead, 0, np.maximum(above, below))
    usual = np.nanquantile(size, 0.75, axis=0)
    # A channel that is nearly always flat shows its largest departure in full colour.
    unit = np.where(usual > 0, usual, np.nanmax(size, axis=0) / _FULL_COLOUR)
    scaled: Doubles = np.where(above >= below, above, -below) / np.where(unit > 0, unit, 1)
    return scaled


def draw_overview(sheet: Sheet, signals: Columns, start: int, name: Callable[[int], str]) -> Axes:
    values = departures(signals)
    channels = values.shape[1]
    shared = -(-channels // _MOST_ROWS)
    firsts = np.arange(0, channels, shared)
    high, low = np.fmax.reduceat(values, firsts, axis=1), np.fmin.reduceat(values, firsts, axis=1)
    rows = np.where(high >= -low, high, low)

    [axes] = sheet.row(min(4.2, 0.15 * channels), gap=0.08)
    # Squared, so that ordinary noise stays pale.
    scale = Normalize(-(_FULL_COLOUR**2), _FULL_COLOUR**2)
    stop = start + len(signals) * signals.width
    image = draw_raster(axes, rows * np.abs(rows), start, stop, SIGNED, scale)
    # A spike colours about two pixels, so each row's farthest, if far, gets a ring.
    sizes = np.nan_to_num(np.abs(rows))
    far = np.flatnonzero(sizes.max(axis=0) > _RINGED)
    steps = centres(signals, start)[sizes.argmax(axis=0)[far]]
    axes.plot(steps, far + 1, "o", color=INK, fillstyle="none", mew=0.6, scaley=False)

    stride = next(n for n in (1, 2, 5, 10, 20) if len(firsts) <= n * _MOST_NAMES)
    named = range(0, len(firsts), stride)
    axes.set_yticks([row + 1 for row in named], [name(row * shared) for row in named])
    ticks = {-(_FULL_COLOUR**2): "far below", 0.0: "usual", _FULL_COLOUR**2: "far above"}
    draw_scale(sheet, axes, image, ticks)
    return axes
