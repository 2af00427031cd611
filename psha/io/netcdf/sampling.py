"""A result's values at any coordinate: between a grid's nodes, or at its listed sites."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from psha.arrays import Bools, Floats, Ints
from psha.errors import InputError
from psha.model.sites import Sites

if TYPE_CHECKING:
    import xarray as xr

# Closer than this, about 0.1 m, is on the node: rounding must not bring in a neighbour's NaN.
_ON_NODE_DEG = 1e-6
# A listed site still matches its coordinates when they are rounded to three decimals.
SAME_SITE_KM = 0.1
_AXES = ("lon", "lat")


class _Bracket(NamedTuple):
    """For each point, the nodes on either side along an axis, and the share of the second."""

    first: Ints
    second: Ints
    share: Floats
    inside: Bools

    def nearest(self) -> "_Bracket":
        """Give all the weight to the nearer node; midway that is always the second node."""
        return self._replace(share=np.floor(self.share + 0.5 + 1e-9))


def sample(result: "xr.Dataset", lon: ArrayLike, lat: ArrayLike) -> "xr.Dataset":
    """Every variable at some points, along a last dimension `site`, with `lon` and `lat` beside it.

    On a grid this is bilinear in the four nodes around a point. A node that has no weight plays
    no part, and a NaN at any other gives NaN. Counts and flags are those of the nearest node. Only
    the rows needed are read from a file. A list of sites is not interpolated: each point must be
    one of them.

    Raises:
        InputError: If a point is not covered. Ask `covers` first to leave those out.
    """
    lon, lat = _points(lon, lat)
    check_covered(result, lon, lat)
    if is_grid(result):
        columns, rows = _brackets(result, lon, lat)
        found = result.drop_dims(["lat", "lon"])
        for name, variable in result.data_vars.items():
            if {"lat", "lon"} <= set(variable.dims):
                ordered = variable.variable.transpose(..., "lat", "lon")
                if ordered.dtype.kind == "f":
                    values = _bilinear(ordered, columns, rows)
                else:
                    values = _bilinear(ordered, columns.nearest(), rows.nearest())
                    values = values.astype(ordered.dtype)
                found[name] = ((*ordered.dims[:-2], "site"), values, variable.attrs)
    else:
        found = result.isel(site=nearest_sites(result, lon, lat)[0]).load()
        lon, lat = found["lon"].values, found["lat"].values
    return found.assign_coords(
        site=("site", np.arange(len(lon), dtype=np.int32), {"long_name": "position", "units": "1"}),
        lon=("site", lon, {k: v for k, v in result["lon"].attrs.items() if k != "axis"}),
        lat=("site", lat, {k: v for k, v in result["lat"].attrs.items() if k != "axis"}),
    )


def check_covered(
    result: "xr.Dataset", lon: Floats, lat: Floats, names: Sequence[str] | None = None
) -> None:
    if not (inside := covers(result, lon, lat)).all():
        name = names and names[int(inside.argmin())]
        text = _describe_outside(result, lon[~inside], lat[~inside])
        raise InputError(f"{name!r} at {text}" if name else text)


def is_grid(result: "xr.Dataset | xr.DataArray") -> bool:
    return "lat" in result.dims and "lon" in result.dims


def covers(result: "xr.Dataset", lon: ArrayLike, lat: ArrayLike) -> Bools:
    """Whether each point lies within a grid's outermost nodes, or is one of a list's sites."""
    lon, lat = _points(lon, lat)
    if not is_grid(result):
        return nearest_sites(result, lon, lat)[1] <= SAME_SITE_KM
    columns, rows = _brackets(result, lon, lat)
    return columns.inside & rows.inside


def nearest_sites(result: "xr.Dataset", lon: Floats, lat: Floats) -> tuple[Ints, Floats]:
    """The listed site that is nearest to each point, and its distance in km."""
    from scipy.spatial import KDTree

    from psha.geo.sphere import to_xyz

    sites = to_xyz(result["lon"].values, result["lat"].values)
    distance_km, index = KDTree(sites).query(to_xyz(lon, lat))
    return index, distance_km


def matching_sites(result: "xr.Dataset", wanted: Sites) -> tuple[Ints, Ints]:
    """Pairs of a point asked for and a listed site that stands there.

    One place may be listed many times, as with each class of ground. All of those are given, less
    any that the Vs30 or the name asked for rules out.
    """
    at: defaultdict[tuple[float, float], list[int]] = defaultdict(list)
    places = list(zip(result["lon"].values % 360, result["lat"].values, strict=True))
    for site, place in enumerate(places):
        at[place].append(site)
    clues = [
        (result[name].values, asked)
        for name, asked in (("vs30", wanted.conditions.get("vs30_m_s")), ("name", wanted.names))
        if asked is not None and name in result.variables
    ]
    pairs = []
    for point, nearest in enumerate(nearest_sites(result, wanted.lon, wanted.lat)[0]):
        sites = at[places[nearest]]
        for stored, asked in clues:
            sites = [site for site in sites if stored[site] == asked[point]] or sites
        pairs += [(point, site) for site in sites]
    points, listed = np.transpose(pairs)
    return points, listed


def _points(lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
    east, north = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
    if not np.isfinite([east, north]).all():
        raise InputError("lon and lat should be finite numbers")
    return east.ravel(), north.ravel()


def _brackets(grid: "xr.Dataset", lon: Floats, lat: Floats) -> tuple[_Bracket, _Bracket]:
    nodes = grid["lon"].values
    # Move the points to the grid's own longitudes, which run on past 180 degrees.
    turns = np.round(((nodes.min() + nodes.max()) / 2 - lon) / 360)
    return _bracket(nodes, lon + 360 * turns), _bracket(grid["lat"].values, lat)


def _bracket(nodes: Floats, points: Floats) -> _Bracket:
    order = np.argsort(nodes)
    rising = nodes[order]
    below = np.maximum(np.searchsorted(rising, points + _ON_NODE_DEG, side="right") - 1, 0)
    past = points - rising[below]
    above = np.minimum(below + (past > _ON_NODE_DEG), len(nodes) - 1)
    gap = rising[above] - rising[below]
    share = np.divide(past, gap, out=np.zeros_like(past), where=gap > 0)
    return _Bracket(order[below], order[above], share, (gap > 0) | (abs(past) <= _ON_NODE_DEG))


def _bilinear(values: "xr.Variable", columns: _Bracket, rows: _Bracket) -> Floats:
    found = np.empty((*values.shape[:-2], len(rows.first)))
    order = np.argsort(rows.first, kind="stable")
    for points in np.split(order, np.flatnonzero(np.diff(rows.first[order])) + 1):
        if len(points) == 0:
            break
        j0, j1, north = rows.first[points], rows.second[points], rows.share[points]
        i0, i1, east = columns.first[points], columns.second[points], columns.share[points]
        j, i = min(j0.min(), j1.min()), min(i0.min(), i1.min())
        strip = values[..., j : max(j0.max(), j1.max()) + 1, i : max(i0.max(), i1.max()) + 1].values
        lower, upper = (
            _between(strip[..., row - j, i0 - i], strip[..., row - j, i1 - i], east)
            for row in (j0, j1)
        )
        found[..., points] = _between(lower, upper, north)
    return found


def _between(first: Floats, second: Floats, share: Floats) -> Floats:
    """Interpolate linearly.

    A value that is the same at both ends, as Vs30 often is, stays exact.
    """
    with np.errstate(invalid="ignore"):
        return np.where(first == second, first, (1 - share) * first + share * second)


def _describe_outside(result: "xr.Dataset", lon: Floats, lat: Floats) -> str:
    text = f"lon {lon[0]:.10g}, lat {lat[0]:.10g}"
    if len(lon) > 1:
        text += f" (and {len(lon) - 1:,} more)"
    if is_grid(result):
        spans = (f"{k} {result[k].values.min():g} to {result[k].values.max():g}" for k in _AXES)
        text += f" is outside the grid, which covers {' and '.join(spans)}"
    else:
        [site], [distance_km] = nearest_sites(result, lon[:1], lat[:1])
        place = ", ".join(f"{k} {result[k].values[site]:.10g}" for k in _AXES)
        text += (
            " is not one of the result's sites, and a list of sites is not interpolated; "
            f"the nearest is {distance_km:,.1f} km away, at {place}"
        )
    if abs(lon[0]) <= 90 and covers(result, lat[0], lon[0]).all():
        return f"{text}; are lon and lat swapped?"
    if covers(result, lon[0], -lat[0]).all():
        return f"{text}; south is negative"
    return text
