"""One series against time: a line, or for a long one its mean within its range."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from mpath_edge.reports.recording.columns import Columns, Doubles
from mpath_edge.reports.sheet import BLUE, MUTED, PALE_BLUE

# Up to this many samples, each gets a dot.
_FEW = 100
# How far beyond its usual range a signal may stretch its axis, in multiples of that range.
_REACH = 4
# A range below this share of the level is drawn flat. The model, in float32, sees none of it.
_FLAT = 1e-8


def draw_signal(axes: Axes, signals: Columns, row: int, start: int) -> None:
    low, high = signals.low[:, row], signals.high[:, row]
    axes.yaxis.tick_right()
    if np.isnan(low).all():
        axes.text(0.5, 0.4, "no values", transform=axes.transAxes, color=MUTED, ha="center")
        axes.set_yticks([])
        return
    bottom, top = _limits(low, high)
    draw_series(axes, signals, row, start, BLUE, PALE_BLUE)
    if top - bottom > _FLAT * abs(top):
        margin = 0.12 * (top - bottom)
        ticks = np.array(MaxNLocator(3, min_n_ticks=2).tick_values(bottom, top))
        ticks = ticks[(ticks > bottom - margin / 2) & (ticks < top + margin / 2)]
    else:
        margin, ticks = abs(top) or 1.0, np.array([top])
    axes.set_yticks(ticks, _tick_labels(ticks))
    axes.set_ylim(bottom - margin, top + margin)

    steps = centres(signals, start)
    _mark_beyond(axes, steps, high, high > top, above=True)
    _mark_beyond(axes, steps, low, low < bottom, above=False)
    shade(axes, signals, signals.has_gap[:, row], start, MUTED, height=0.07)


def draw_series(axes: Axes, series: Columns, row: int, start: int, line: str, band: str) -> None:
    steps, mean = centres(series, start), series.mean[:, row]
    if series.width > 1:
        low, high = series.low[:, row], series.high[:, row]
        axes.vlines(steps, low, high, color=band, linewidth=1.3, capstyle="projecting")
    axes.plot(steps, mean, color=line, linewidth=0.8)
    # A line cannot show a value that has a gap on both sides.
    missing = np.isnan(np.r_[np.nan, mean, np.nan])
    dots = (missing[:-2] & missing[2:]) | (series.samples <= _FEW)
    axes.plot(steps[dots], mean[dots], ".", color=line, markersize=4 if len(mean) <= _FEW else 2)


def centres(series: Columns, start: int) -> Doubles:
    return start + (series.edges[:-1] + series.edges[1:] - 1) / 2


def stretches(series: Columns, on: NDArray[np.bool_], start: int) -> list[tuple[float, float]]:
    """The left edge and the length, in steps, of each run of columns that are on."""
    changes = np.flatnonzero(np.diff(np.r_[False, on, False]))
    edges = series.edges[changes].reshape(-1, 2).tolist()
    return [(start + first - 0.5, last - first) for first, last in edges]


def shade(
    axes: Axes,
    series: Columns,
    on: NDArray[np.bool_],
    start: int,
    color: str,
    *,
    bottom: float = 0.0,
    height: float = 1.0,
) -> None:
    """The outline keeps the shortest stretch a few pixels wide."""
    spans, across = stretches(series, on, start), axes.get_xaxis_transform()
    axes.broken_barh(spans, (bottom, height), transform=across, color=color, lw=1.2, zorder=0.5)


def _limits(low: Doubles, high: Doubles) -> tuple[float, float]:
    """The full range, less any glitch so large that it would flatten the rest."""
    bottom = np.nanquantile(low, 0.01, method="higher")
    top = np.nanquantile(high, 0.99, method="lower")
    reach = _REACH * (top - bottom) if top > bottom else np.inf
    return float(low[low >= bottom - reach].min()), float(high[high <= top + reach].max())


def _mark_beyond(
    axes: Axes, steps: Doubles, values: Doubles, beyond: NDArray[np.bool_], *, above: bool
) -> None:
    if not beyond.any():
        return
    steps, values, across = steps[beyond], values[beyond], axes.get_xaxis_transform()
    level, marker = (0.92, "^") if above else (0.08, "v")
    levels = np.full(len(steps), level)
    axes.plot(steps, levels, marker, transform=across, color=BLUE, markersize=5, clip_on=False)
    farthest = values.argmax() if above else values.argmin()
    axes.annotate(
        f"{values[farthest]:.6g}",
        (steps[farthest], level),
        (5, -1 if above else 1),
        across,
        "offset points",
        va="center",
        size=8,
        color=BLUE,
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
    )


def _tick_labels(ticks: Doubles) -> list[str]:
    """In full, as 101325.5 and never as 0.5 + 1.01325e5, less any residue of rounding."""
    largest = np.abs(ticks).max(initial=0)
    return [f"{tick:.10g}" if abs(tick) > 1e-10 * largest else "0" for tick in ticks]
