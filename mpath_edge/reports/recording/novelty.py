"""The detector's panel: novelty against its threshold, the warm-up and the alarms."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from mpath_edge.reports.recording.history import Detection
from mpath_edge.reports.recording.traces import draw_series, shade, stretches
from mpath_edge.reports.sheet import FAINT, INK, MUTED, PALE_RED, RED, name_row

_WARM_UP = "#e8ebef"
# Beyond this many thresholds, the scale above the threshold turns logarithmic.
_LINEAR_REACH = 6
_MOST_LABELS = 40


def draw_novelty(axes: Axes, detection: Detection, start: int) -> None:
    novelty, threshold = detection.novelty, detection.threshold
    draw_series(axes, novelty, 0, start, INK, "#aab1bc")
    axes.axhline(threshold, color=RED, linewidth=0.9, linestyle=(0, (4, 3)))
    peak = float(novelty.high.max())
    logarithmic = peak > _LINEAR_REACH * threshold
    name_row(axes, "Novelty", "log above the threshold" if logarithmic else "")
    if logarithmic:
        decades = math.log10(peak / threshold)
        axes.set_yscale("symlog", linthresh=threshold, linscale=max(decades / 2, 0.5))
        top = peak * 10 ** (decades / 8)
    else:
        top = 1.12 * max(peak, 1.2 * threshold)
    ticks = {0.0: "0", threshold: f"threshold {threshold:.3g}"}
    if peak > 1.25 * threshold:
        ticks[peak] = f"peak {peak:,.0f}" if 100 <= peak < 1e6 else f"peak {peak:.3g}"
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_ylim(0, top)
    axes.minorticks_off()
    axes.yaxis.tick_right()
    axes.get_yticklabels()[1].set_color(RED)

    warming_up = detection.warming_up.high[:, 0] > 0
    shade(axes, novelty, warming_up, start, _WARM_UP)
    shade(axes, novelty, detection.blamed.high.max(axis=1) > 0, start, PALE_RED)
    for left, length in stretches(novelty, warming_up, start)[:1]:
        inside = length > 0.06 * novelty.samples
        text, x = ("warm-up", left) if inside else ("← warm-up", left + length)
        place = (x, 1), (4, -4), axes.get_xaxis_transform(), "offset points"
        axes.annotate(text, *place, va="top", size=8, color=MUTED)


def draw_alarms(axes: Axes, detection: Detection, start: int, name: Callable[[int], str]) -> None:
    """A bar for each alarm, with its channel above. Where names would collide, the alarm with
    the higher novelty gets the room. The axes' limits and size must be final."""
    novelty, blamed = detection.novelty, detection.blamed.high > 0
    axes.set_axis_off()
    axes.set_ylim(0, 1)
    name_row(axes, "Alarms" if detection.alarms else "No alarms")
    axes.axhline(0.14, color=FAINT, linewidth=0.8, zorder=0)
    shade(axes, novelty, blamed.max(axis=1), start, RED, bottom=0.02, height=0.24)

    alarms = []
    for channel in detection.alarms:
        for left, length in stretches(novelty, blamed[:, channel], start):
            first, last = np.searchsorted(novelty.edges, [left - start, left - start + length])
            alarms.append((float(novelty.high[first:last].max()), left, channel))
    taken: list[Bbox] = []
    across = axes.get_xaxis_transform()
    for _, left, channel in sorted(alarms, reverse=True)[:_MOST_LABELS]:
        label = axes.text(left, 0.42, name(channel), transform=across, size=9, color=RED)
        if label.get_window_extent().x1 > axes.figure.bbox.x1 - 10:
            label.set_horizontalalignment("right")
        box = label.get_window_extent().padded(6)
        if box.count_overlaps(taken):
            label.remove()
        else:
            taken.append(box)
