"""The step `smooth`: events give a layer's pattern, and its Gutenberg-Richter fit the total."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from psha.arrays import Bools, Floats
from psha.catalog.account import EDITED, Account
from psha.catalog.choices import check
from psha.catalog.gutenberg_richter import Fit
from psha.catalog.layer_fits import Layer, layers_of
from psha.catalog.smooth import (
    ADAPTIVE_RANGE_KM,
    Cells,
    neighbour_distances_km,
    smooth,
)
from psha.errors import InputError
from psha.geo.sphere import KM_PER_DEGREE

RATE_MAGNITUDE = 5.0
MAX_CELLS = 5_000_000
_MOST_SUMS = 1e11  # a few minutes' work


class GridSource(NamedTuple):
    """A gridded source. Without a `b` or a `depth_km` of its own, its cells have that column."""

    name: str
    source_class: str
    file_name: str
    cells: pd.DataFrame
    spacing_deg: float
    notes: Sequence[str]
    b: float | None = None
    depth_km: float | None = None
    finite_from_magnitude: float | None = None


def smooth_layers(
    events: pd.DataFrame,
    *,
    kernel: str = "fixed",
    correlation_km: float | None = None,
    neighbours: int | None = None,
    spacing_deg: float = 0.1,
    floor: float = 0.0,
) -> xr.Dataset:
    """Spread each layer's fitted rate over a grid, in the pattern of its events.

    Parameters
    ----------
    events : DataFrame
        The catalogue that `fit_layers` returns.
    kernel : str
        "fixed" (Frankel 1995), or "adaptive" to the distance between events (after Helmstetter et
        al. 2007).
    correlation_km : float, optional
        The fixed kernel's correlation distance in km; 50 by default.
    neighbours : int, optional
        The adaptive kernel's width is the distance to this nearest neighbour; 10 by default.
    spacing_deg : float
        The size of a cell in degrees.
    floor : float
        The top layer's least rate, in events of Mw 5 or more a year in a million km2.

    Returns
    -------
    xarray.Dataset
        `annual_rate` of Mw 5 or more and mean `depth_km` by layer, lat and lon, and each layer's
        `a` and `b`.

    References
    ----------
    Frankel, A. (1995). Mapping seismic hazard in the central and eastern United States.
    Seismological Research Letters 66(4), 8-21.

    Helmstetter, A., Kagan, Y. Y. and Jackson, D. D. (2007). High-resolution time-independent
    grid-based forecast for M >= 5 earthquakes in California. Seismological Research Letters 78(1),
    78-86.

    Examples
    --------
    >>> import numpy as np, pandas as pd, psha.catalog
    >>> rng = np.random.default_rng(1)
    >>> events = pd.DataFrame({
    ...     "time": pd.date_range("2000", "2020", periods=400, tz="UTC"),
    ...     "lon": rng.uniform(106, 108, 400), "lat": rng.uniform(-8, -6, 400), "depth_km": 20.0,
    ...     "magnitude": (4.95 + rng.exponential(0.43, 400)).round(1), "magnitude_type": "Mw"})
    >>> events = psha.catalog.convert_magnitudes(events)
    >>> events = psha.catalog.keep_complete(events, complete_from=[(2000, 4.95)])
    >>> rates = psha.catalog.smooth_layers(psha.catalog.fit_layers(events, layers_km=[0, 50]))
    >>> round(float(rates["annual_rate"].sum()))
    18
    """
    check(kernel=kernel, correlation_km=correlation_km, neighbours=neighbours)
    check(spacing_deg=spacing_deg, floor=floor)
    layers = layers_of(events)
    account = Account("smooth", events, ("share", "lon", "lat", "depth_km"))
    if any(entry["what"] == EDITED for entry in account.entries[-1:]):
        raise InputError("smooth: events were removed or added since the fit; do that before it")
    cells = grid_cells(events.attrs["box_deg"], spacing_deg)
    correlation_km, neighbours = correlation_km or 50.0, neighbours or 10
    rates, depths_km = [], []
    for layer in layers:
        inside = account.events[layer.holds(account.events)]
        if inside.empty:
            raise InputError(f"smooth: the layer {layer.label} km has lost its events; fit again")
        widths_km = _widths_km(cells, inside, kernel, correlation_km, neighbours)
        inside = inside.assign(depth_km=inside["depth_km"].clip(lower=layer.top_km))
        pattern, depth_km = pattern_and_depth(cells, inside, widths_km)
        depths_km.append(np.nan_to_num(depth_km, nan=(layer.top_km + layer.bottom_km) / 2))
        rates.append(cell_rates(pattern, layer.relation))
    if floor:
        rates[0] = with_floor(rates[0], floor * 1e-6 * cells.areas_km2)
        account.provenance["floor"] = f"{floor:g} events of Mw 5 or more a year in a million km2"
    for layer, rate in zip(layers, rates, strict=True):
        account.note(f"{layer.label} km: {np.count_nonzero(rate):,} of {rate.size:,} cells")
    account.provenance["smoothing"] = (
        f"Frankel (1995), {correlation_km:g} km"
        if kernel == "fixed"
        else "adaptive, to neighbour {:g}, {:g} to {:g} km".format(neighbours, *ADAPTIVE_RANGE_KM)
    )
    attrs = {"account": account.entries, "provenance": account.provenance}
    attrs["layers"] = account.attrs["layers"]
    return _dataset(cells, layers, np.array(rates), np.array(depths_km)).assign_attrs(attrs)


def grid_cells(box_deg: list[float], spacing_deg: float) -> Cells:
    west, east, south, north = box_deg
    cells = Cells(west, east, south, north, spacing_deg)
    if (count := cells.shape[0] * cells.shape[1]) > MAX_CELLS:
        raise InputError(
            f"the box has {count:,} cells of {spacing_deg:g} degrees, and the limit is "
            f"{MAX_CELLS:,}; take a smaller box or larger cells"
        )
    return cells


def pattern_and_depth(
    cells: Cells, events: pd.DataFrame, correlation_km: ArrayLike, confined_to: Bools | None = None
) -> tuple[Floats, Floats]:
    """Return the smoothed count of complete events in each cell, and their mean depth or NaN."""
    pattern, depth_sum = (
        smooth(cells, events["lon"], events["lat"], weights, correlation_km, confined_to)
        for weights in (events["share"], events["share"] * events["depth_km"])
    )
    return pattern, depth_sum / np.where(pattern > 0, pattern, np.nan)


def cell_rates(pattern: Floats, fit: Fit) -> Floats:
    """Scale a pattern to the fitted annual rate of `RATE_MAGNITUDE` or more."""
    return np.asarray(pattern / pattern.sum() * fit.rate(RATE_MAGNITUDE))


def cell_table(lon: Floats, lat: Floats, rates: Floats, **columns: Floats) -> pd.DataFrame:
    """Return a row for each cell that has a rate."""
    grids = {"lon": lon, "lat": lat, "annual_rate": rates, **columns}
    return pd.DataFrame({name: grid[rates > 0] for name, grid in grids.items()})


def with_floor(rates: Floats, floor: Floats) -> Floats:
    """Raise low rates to the floor, and scale the others down so that the total is unchanged."""
    if floor.sum() >= rates.sum():
        raise InputError(f"the floor makes {floor.sum():.3g} events a year, of {rates.sum():.3g}")
    excess = np.maximum(rates - floor, 0)
    return np.asarray(floor + excess * (rates.sum() - floor.sum()) / excess.sum())


def _widths_km(
    cells: Cells, events: pd.DataFrame, kernel: str, correlation_km: float, neighbours: int
) -> Floats:
    """Return each event's correlation distance, unless the smoothing would take too long."""
    widths_km = np.full(len(events), float(correlation_km))
    if kernel == "adaptive":
        widths_km = neighbour_distances_km(events["lon"], events["lat"], neighbours)
    count = cells.shape[0] * cells.shape[1]
    reached = np.minimum((6 * widths_km / KM_PER_DEGREE / cells.spacing_deg) ** 2, 4 * count)
    if reached.mean() * min(len(events), count) > _MOST_SUMS:
        raise InputError("smooth: the cells are far smaller than the kernel; take larger ones")
    return widths_km


def _dataset(cells: Cells, layers: list[Layer], rates: Floats, depths_km: Floats) -> xr.Dataset:
    lon, lat = cells.centres
    grid = ("layer", "lat", "lon")
    return xr.Dataset(
        {
            "annual_rate": (grid, rates, {"long_name": "events of Mw 5 or more a year"}),
            "depth_km": (grid, depths_km, {"long_name": "mean depth of the events around"}),
            **{name: ("layer", [getattr(each, name) for each in layers]) for name in Layer._fields},
        },
        {
            "layer": [layer.label for layer in layers],
            "lat": lat[:, 0].round(6),
            "lon": lon[0].round(6),
        },
        {"spacing_deg": cells.spacing_deg, "rate_magnitude": RATE_MAGNITUDE},
    )
