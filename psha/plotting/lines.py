"""What figures of hazard curves and response spectra share."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from psha.plotting.language import Language

MOTION_LABEL, RATE_LABEL = "Ground motion in g", "Annual rate of exceedance"


def draw_curve(axes: Axes, levels_g: ArrayLike, annual_rate: ArrayLike, **line: Any) -> Any:
    """Draw a hazard curve on logarithmic axes, as far as its rate is above zero."""
    axes.set_xscale("log")
    axes.set_yscale("log", nonpositive="mask")
    axes.grid(color="0.9")
    return axes.plot(levels_g, annual_rate, **line)[0]


def draw_response_spectrum(axes: Axes, periods_s: ArrayLike, sa_g: ArrayLike, **line: Any) -> Any:
    """Draw a spectrum on linear axes that start at zero, and grow to hold later spectra."""
    (drawn,) = axes.plot(periods_s, sa_g, **line)
    drawn.sticky_edges.x.append(0)
    drawn.sticky_edges.y.append(0)
    axes.update_datalim([(0, 0)])
    axes.autoscale_view()
    axes.set(xlabel="Period in s", ylabel="SA in g, 5% damped")
    axes.grid(color="0.9")
    return drawn


def draw_band(
    axes: Axes,
    at: ArrayLike,
    by_fractile: xr.DataArray,
    ends: tuple[float, float],
    words: Language,
    **look: Any,
) -> tuple[Any, str]:
    """Shade the range between two fractiles. Return the band and its label."""
    lower, upper = (by_fractile.sel(fractile=each) for each in ends)
    low, high = (f"{words.number(100 * each)}%" for each in ends)
    band = axes.fill_between(at, lower, upper, lw=0, **look)
    return band, words("fractiles.band", low=low, high=high)
