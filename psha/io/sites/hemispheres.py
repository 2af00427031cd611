"""Latitudes that may lack their minus: sites at sea whose mirror across the equator is on land."""

import warnings

import numpy as np

from psha.arrays import Bools, Floats, Ints
from psha.errors import HazardWarning
from psha.geo.sphere import KM_PER_DEGREE
from psha.io.coastlines import read_land
from psha.io.sites.places import nearest_town
from psha.io.text import printable
from psha.model.sites import Sites

# The coasts are drawn to 1 km, and harbours and reclaimed land lie beyond them.
_SHORE_KM = 2.0
# For so few sites it is quicker to see that they are in towns than to read the coasts.
_FEW_SITES = 50
_FEWEST_NODES, _MOST_SITES_TYPED = 6, 200_000
_MOST_NAMED = 5


def mirrored_sites(sites: Sites) -> Ints:
    """The positions of the sites at sea whose mirror is on land. A grid's nodes are exempt."""
    lon, lat = (sites.lon + 180) % 360 - 180, sites.lat
    if sites.grid is not None or len(sites) > _MOST_SITES_TYPED or _is_lattice(lon, lat):
        return np.empty(0, np.int64)
    doubtful = np.arange(len(sites))
    if len(sites) <= _FEW_SITES:
        doubtful = doubtful[[not _in_a_town(*point) for point in zip(lon, lat, strict=True)]]
    if len(doubtful) == 0:
        return doubtful
    lon, lat = lon[doubtful], lat[doubtful]
    own, mirror = _on_land(np.tile(lon, 2), np.concatenate([lat, -lat])).reshape(2, -1)
    return doubtful[mirror & ~own]


def warn_of_mirrored_sites(sites: Sites, label: object = None) -> None:
    """Warn of sites that may be in the wrong hemisphere. `label` names their file, if any."""
    found = mirrored_sites(sites)
    if len(found) == 0:
        return
    lon, lat = float(sites.lon[found[0]]), float(sites.lat[found[0]])
    name = f" '{printable(sites.names[found[0]])}'" if sites.names and sites.names[found[0]] else ""
    which = f"site {found[0] + 1}" if len(sites) > 1 else "the site"
    nearest = nearest_town(lon, -lat)
    near = f", {nearest[1]:.0f} km from {nearest[0].label}" if nearest else ""
    cure = "Is a minus sign missing?" if lat > 0 else "Is the minus sign a slip?"
    message = (
        f"{which}{name} (lon {lon:g}, lat {lat:g}) is at sea, and its mirror across the equator "
        f"(lat {-lat:g}) is on land{near}. {cure} South is negative."
    )
    if len(found) > 1:
        others = ", ".join(str(number + 1) for number in found[1:_MOST_NAMED])
        if len(found) > _MOST_NAMED:
            others += f" and {len(found) - _MOST_NAMED:,} more"
        message += f" The same goes for {'sites' if len(found) > 2 else 'site'} {others}."
    is_a_file = label is not None and str(label) != "sites"
    warnings.warn(f"{label}: {message}" if is_a_file else message, HazardWarning, stacklevel=3)


def _is_lattice(lon: Floats, lat: Floats) -> bool:
    """Whether a list is a grid written out: mostly rows of evenly spaced points."""
    order = np.lexsort((lon, lat))
    steps_deg = np.diff(lon[order])[np.diff(lat[order]) == 0]
    steps_deg = steps_deg[steps_deg > 0]
    if len(lon) < _FEWEST_NODES or len(steps_deg) == 0:
        return False
    return bool(np.isclose(steps_deg, np.median(steps_deg), rtol=0.1).sum() >= len(lon) / 2)


def _in_a_town(lon: float, lat: float) -> bool:
    nearest = nearest_town(lon, lat)
    return nearest is not None and nearest[1] <= _SHORE_KM


def _on_land(lon: Floats, lat: Floats) -> Bools:
    import shapely

    shore_deg = _SHORE_KM / KM_PER_DEGREE
    west, south = lon.min() - shore_deg, lat.min() - shore_deg
    east, north = lon.max() + shore_deg, lat.max() + shore_deg
    islands = [shapely.Polygon(ring) for ring in read_land(west, east, south, north)]
    on_land = np.zeros(len(lon), bool)
    if islands:
        points = shapely.STRtree(shapely.points(lon, lat))
        on_land[points.query(islands, predicate="dwithin", distance=shore_deg)[1]] = True
    return on_land
