"""Named places on a map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from psha.model.sites import Sites

_LABEL_SIDES = [(1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)]


def mark_places(axes: Axes, places: Sites) -> None:
    """Mark places, each with its label on the first free side, or with no label if none is free."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    lon = (places.lon - west) % 360 + west
    shown = np.flatnonzero((lon <= east) & (places.lat >= south) & (places.lat <= north))
    if len(shown) == 0:
        return
    points = np.column_stack([lon[shown], places.lat[shown]])
    axes.plot(*points.T, "o", ms=3.8, mfc="white", mec="black", mew=0.7, zorder=4, label="City")
    taken = [Bbox([xy - 4, xy + 4]) for xy in axes.transData.transform(points)]
    for index, point in zip(shown if places.names else (), points, strict=False):
        for right, up in _LABEL_SIDES:
            label = axes.annotate(
                places.names[index] if places.names else "",
                tuple(point),
                (3.5 * right, 3.5 * up),
                textcoords="offset points",
                ha=("center", "left", "right")[right],
                va=("center", "bottom", "top")[up],
                fontsize=8,
                zorder=5,
                parse_math=False,
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )
            extent = label.get_window_extent()
            fits = axes.bbox.contains(*extent.p0) and axes.bbox.contains(*extent.p1)
            if fits and not extent.count_overlaps(taken):
                taken.append(extent)
                break
            label.remove()
