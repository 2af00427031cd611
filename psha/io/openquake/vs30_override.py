"""A job's `override_vs30`: one Vs30 in place of the site model's, or several at each site."""

from dataclasses import replace

import numpy as np

from psha.arrays import Bools, Floats
from psha.io.openquake.ini import Ini
from psha.model.sites import Sites
from psha.site_fields import VS30

KEY = "override_vs30"
# West, east, south and north, with its outlying islands.
_AROUND_JAPAN_DEG = (122.5, 154.5, 20.0, 46.0)


def read_override(ini: Ini) -> list[float]:
    values_m_s = ini.numbers(KEY) if ini.is_on(KEY) else []
    low, high = VS30.bounds
    if not all(low <= value <= high for value in values_m_s):
        ini.fail(KEY, f"should be from {low:g} to {high:g} m/s, not '{ini.get(KEY)[:60]}'")
    return values_m_s


def overridden(sites: Sites, own: Sites | None, values_m_s: list[float], usual_m_s: float) -> Sites:
    """The sites with the new Vs30, and with basin depths that follow from it.

    Of several values, each makes a copy of the sites whose Vs30 is unknown, or of the only site.
    Sites given in place of the job's (`own`) keep the ground that they state.
    """

    def column(of: Sites | None, name: str) -> Floats:
        return (of.conditions if of else {}).get(name, np.full(len(sites), np.nan))

    vs30_m_s = sites.conditions.get(VS30.name, np.full(len(sites), usual_m_s))
    is_open = np.isnan(vs30_m_s) | (len(values_m_s) == 1 or len(sites) == 1 or own is not None)
    is_open &= np.isnan(column(own, VS30.name))
    at = np.repeat(np.arange(len(sites)), np.where(is_open, len(values_m_s), 1))
    vs30_m_s = vs30_m_s[at]
    vs30_m_s[is_open[at]] = np.tile(values_m_s, is_open.sum())
    conditions = {name: values[at] for name, values in sites.conditions.items()}
    conditions[VS30.name] = vs30_m_s
    for name, depth_km in _basin_depths_km(vs30_m_s).items():
        stated_km = column(own, name)[at]
        conditions[name] = np.where(np.isnan(stated_km), depth_km, stated_km)
    if len(at) == len(sites):
        return replace(sites, conditions=conditions)
    names = sites.names or tuple(f"site {number + 1}" for number in range(len(sites)))
    labels = (
        f"{names[site]}, Vs30 {value:g}" if is_open[site] else names[site]
        for site, value in zip(at, vs30_m_s, strict=True)
    )
    return Sites(sites.lon[at], sites.lat[at], conditions, tuple(labels))


def _basin_depths_km(vs30_m_s: Floats) -> dict[str, Floats]:
    """For California: Z1.0 by Chiou and Youngs (2014), Z2.5 by Campbell and Bozorgnia (2014)."""
    ratio = (vs30_m_s**4 + 571.0**4) / (1360.0**4 + 571.0**4)
    return {"z1pt0_km": ratio ** (-7.15 / 4) / 1000, "z2pt5_km": np.exp(7.089) * vs30_m_s**-1.144}


def may_be_in_japan(sites: Sites) -> Bools:
    """There OpenQuake takes other relations for the basin depths, by a map that we lack."""
    west, east, south, north = _AROUND_JAPAN_DEG
    return (west < sites.lon) & (sites.lon < east) & (south < sites.lat) & (sites.lat < north)
