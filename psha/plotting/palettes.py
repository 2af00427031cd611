"""Colour scales in round steps, shared by pictures, contours and the viewer."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, Colormap, LinearSegmentedColormap, ListedColormap
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from psha.arrays import Floats

MISSING_COLOUR = "#999999"

_DECADES = 10.0 ** np.arange(-12, 7)
# Rounded, since 3 x 0.1 is not 0.3, and the steps are written to files.
_FINE, _COARSE = (
    np.outer(_DECADES, row).ravel().round(14) for row in ([1, 1.5, 2, 3, 4, 5, 6, 8], [1, 2, 5])
)
_N_FINE, _N_COARSE = 11, 2
# The scale ends at 2, as huge ratios come where there is next to no hazard and would hide the rest.
_RATIOS = np.array([1.01, 1.02, 1.05, 1.1, 1.25, 1.5, 2])
_N_EACH_WAY = 5
# The colours darken steadily, so that a map reads in grey and without red-green vision.
_HAZARD = LinearSegmentedColormap.from_list(
    "hazard",
    ["#ffffff", "#fff7c0", "#fee08b", "#fdb863", "#f98a4a", "#e9523a", "#c22339", "#7d0a45"],
)
_DIVERGING = LinearSegmentedColormap.from_list(
    "change", ["#14457f", "#4f9bcb", "#b9d9ea", "#ffffff", "#f9c7ab", "#dd6a50", "#8a0c25"]
)


class Palette(NamedTuple):
    """Rising edges, with a colour below the first, between each two, and above the last."""

    edges: Floats
    ramp: Colormap = _HAZARD

    @property
    def colours(self) -> Colormap:
        steps = self.ramp(np.linspace(0, 1, len(self.edges) + 1))
        return ListedColormap(steps).with_extremes(bad=MISSING_COLOUR)

    @property
    def norm(self) -> BoundaryNorm:
        return BoundaryNorm(self.edges, len(self.edges) + 1, extend="both")


def hazard_palette(values: ArrayLike) -> Palette:
    """Return a scale from white to dark red, in round steps that are closer at high values."""
    positive = _positive(values)
    low, high = np.percentile(positive, [2, 99.7]) if positive.size else (0.01, 1.0)
    fine = _FINE[max(1.1 * high, 1e-9) >= _FINE][-_N_FINE:]
    edges = np.append(_COARSE[0.7 * fine[0] > _COARSE][-_N_COARSE:], fine)
    return Palette(edges[min(int(np.searchsorted(edges, 0.7 * low)), len(edges) - 3) :])


def ratio_palette(ratios: ArrayLike) -> Palette:
    """Return a scale that is blue below 1, white near it and red above; 1/2 is as dark as 2."""
    factors = np.exp(np.abs(np.log(_positive(ratios))))
    steps = _steps_up_to(_RATIOS, factors[factors > _RATIOS[0]])
    return Palette(np.append((1 / steps[::-1]).round(2), steps), _DIVERGING)


def difference_palette(differences: ArrayLike) -> Palette:
    """Return a scale that is blue below 0, white near it and red above."""
    sizes = _positive(np.abs(differences))
    # Else the many sites that barely changed would set the scale for the few that did.
    steps = _steps_up_to(_COARSE[_COARSE >= 1e-6], sizes[sizes > 0.01 * sizes.max(initial=0)])
    return Palette(np.append(-steps[::-1], steps), _DIVERGING)


def even_palette(values: ArrayLike) -> Palette:
    """Return a scale from white to dark red in equal steps, for a field that varies little."""
    finite = np.extract(np.isfinite(values), values)
    low, high = np.percentile(finite, [0.5, 99.5]) if finite.size else (0, 1)
    margin = 0.05 * (abs(high) or 1) if high - low <= 1e-9 * abs(high) else 0
    edges = MaxNLocator(10, steps=[1, 2, 5]).tick_values(low - margin, high + margin)
    return Palette(np.array([float(f"{edge:.12g}") for edge in edges[1:-1]]))


def code_palette(codes: ArrayLike) -> Palette:
    """A colour for each of the whole numbers present; past twelve, colours come round again."""
    present = np.unique(np.asarray(codes))
    colours = colormaps["Set3"](np.arange(len(present)) % 12)
    return Palette(present[1:] - 0.5, ListedColormap(colours))


def palette_for(variable: str, values: Floats) -> Palette:
    """The scale that suits a result's variable, going by its name and its values."""
    words, positive = variable.split("_"), _positive(values)
    if "ratio" in words:
        return ratio_palette(values)
    if "difference" in words or (values < 0).any():
        return difference_palette(values)
    if variable != "hazard_map" and positive.size and positive.max() < 3 * positive.min():
        return even_palette(values)
    return hazard_palette(values)


def _steps_up_to(steps: Floats, sizes: Floats) -> Floats:
    count = int(np.searchsorted(steps, np.percentile(sizes, 99))) if sizes.size else 0
    return steps[: max(count, _N_EACH_WAY)][-_N_EACH_WAY:]


def _positive(values: ArrayLike) -> Floats:
    numbers = np.asarray(values, float)
    return np.extract(np.isfinite(numbers) & (numbers > 0), numbers)
