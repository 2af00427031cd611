"""Two results compared: the table of places, the account in words, and the pictures."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from psha.arrays import Floats, Ints
from psha.io.text import printable
from psha.model.sites import Sites
from psha.plotting.labels import period_label, poe_label
from psha.plotting.map_names import MapChoice
from psha.plotting.plain_text import align, format_g

_DESIGN_YEARS = 2475.0
_NOTICEABLE, _LEAST_SHOWN = 0.01, 5e-4
# More changed sources than this would hide the map that they changed.
_MOST_SOURCES_MARKED = 60
# More sources than this with one change in common are counted, so that the rarer changes show.
_MOST_LISTED_ALIKE = 20
_HASH = re.compile(r" ?#[0-9a-f]{10}$")
_COLUMNS = {"old": "old_g", "new": "new_g", "ratio": "ratio", "difference": "difference_g"}


def place_table(maps: xr.Dataset, places: Sites) -> pd.DataFrame:
    """Tabulate each map at each listed site, or on a grid at the node nearest to each place."""
    if "site" in maps.dims:
        at = maps
        names = maps["name"].values if "name" in maps.coords else [""] * maps.sizes["site"]
    else:
        lon, lat = maps["lon"].values, maps["lat"].values
        steps = np.abs([*np.diff(lon[:2]), *np.diff(lat[:2])])
        reach_deg = max(steps, default=0) / 2 + 1e-6
        east = places.lon + 360 * np.round((lon.mean() - places.lon) / 360)
        columns, rows = _nodes(lon, east), _nodes(lat, places.lat)
        off_deg = np.maximum(np.abs(lon[columns] - east), np.abs(lat[rows] - places.lat))
        kept = np.flatnonzero(off_deg <= reach_deg)
        at = maps.isel(lon=xr.Variable("site", columns[kept]), lat=xr.Variable("site", rows[kept]))
        names = np.array(places.names or [""] * len(places), object)[kept]
    site, poe, period = np.indices([at.sizes[dim] for dim in ("site", "poe", "period")]).reshape(
        3, -1
    )
    table = {"name": np.array(names, object)[site]}
    table |= {axis: at[axis].values[site] for axis in ("lon", "lat")}
    table |= {"poe": at["poe"].values[poe], "return_period_years": at["return_period"].values[poe]}
    table |= {"period_s": at["period"].values[period]}
    for name, column in _COLUMNS.items():
        table[column] = at[name].transpose("site", "poe", "period").values.ravel()
    return pd.DataFrame(table)


def _nodes(axis: Floats, points: Floats) -> Ints:
    """Return the index of the node nearest to each point.

    A tie goes to the higher, as in `psha run`.
    """
    order = np.argsort(axis)
    between = (axis[order][1:] + axis[order][:-1]) / 2
    return order[np.searchsorted(between, points + 1e-9)]


def format_changes(changes: Sequence[Mapping[Any, Any]]) -> list[str]:
    """Return a line for each changed source or item, such as "fault 'A': slip_mm_yr 2 -> 4"."""
    alike = Counter((row["kind"], row["field"], row["change"]) for row in changes)
    by_item: dict[str, list[str]] = {}
    for row in changes:
        kind, field, change = key = row["kind"], row["field"], row["change"]
        if alike[key] > _MOST_LISTED_ALIKE:
            item, said = f"{alike[key]:,} of kind {kind}", f"{field} {change}".strip()
        else:
            item, said = f"{kind} '{row['name']}'" if row["name"] else kind, _change_text(row)
        if said not in by_item.setdefault(item, []):
            by_item[item].append(said)
    return [printable(f"{item}: {'; '.join(said)}") for item, said in by_item.items()]


def _change_text(row: Mapping[Any, Any]) -> str:
    """Describe one change, leaving out hashes, which tell a reader only that something changed."""
    if row["change"] != "changed" or row["kind"] == "file":
        return str(row["change"])
    old, new = (_HASH.sub("", row[which]) for which in ("old", "new"))
    return (
        f"{row['field']} {old} -> {new}"
        if old and new and old != new
        else f"{row['field']} changed"
    )


def format_difference(
    maps: xr.Dataset, places: pd.DataFrame, inputs: pd.DataFrame, notes: Sequence[str]
) -> str:
    changes = [f"  {line}" for line in format_changes(inputs.to_dict("records"))]
    blocks = [
        "\n".join(["Inputs that differ", *changes]) if changes else "The inputs are the same."
    ]
    blocks += [_format_extremes(maps), *_format_places(maps, places)]
    return "\n\n".join([*blocks, "\n".join(notes)]).rstrip()


def _map_label(maps: xr.Dataset, poe: float) -> str:
    return poe_label(poe, maps.attrs["investigation_time"])


def _percent(ratio: float) -> str:
    return (
        "-" if np.isnan(ratio) else f"{ratio - 1:+.1%}" if abs(ratio - 1) >= _LEAST_SHOWN else "0"
    )


def _format_extremes(maps: xr.Dataset) -> str:
    """Tabulate each map's largest rise and fall.

    They are ranked in g, since the largest ratios come where there is next to no hazard.
    """
    lon, lat = (
        a.transpose(*maps["ratio"].dims[2:]).values.ravel()
        for a in xr.broadcast(maps["lon"], maps["lat"])
    )
    rows = [["Change in the map", "sites over 1%", "largest rise", "at", "largest fall", "at"]]
    for at_poe, at_period in np.ndindex(maps["ratio"].shape[:2]):
        one = maps.isel(poe=at_poe, period=at_period)
        old_g, ratios = one["old"].values.ravel(), one["ratio"].values.ravel()
        changes_g = np.nan_to_num(one["difference"].values.ravel())
        row = [f"{period_label(float(one['period']))}, {_map_label(maps, float(one['poe']))}"]
        row.append(f"{(np.abs(changes_g) > _NOTICEABLE * old_g).sum():,} of {changes_g.size:,}")
        for sign in (1, -1):
            at = int((sign * changes_g).argmax())
            share = "" if np.isnan(ratios[at]) else f" ({_percent(ratios[at])})"
            cells = [f"{changes_g[at]:+.3g} g{share}", f"{lon[at]:.6g}, {lat[at]:.6g}"]
            row += cells if sign * changes_g[at] > _LEAST_SHOWN * old_g[at] else ["-", "-"]
        rows.append(row)
    return align(rows)


def _format_places(maps: xr.Dataset, places: pd.DataFrame) -> list[str]:
    periods = [period_label(period_s) for period_s in maps["period"].values]
    at_nodes = "" if "site" in maps.dims else ", at the nearest node of the grid"
    blocks = []
    for poe in maps["poe"].values if len(places) else ():
        records = places[places["poe"] == poe].to_dict("records")
        rows = [["", *(cell for period in periods for cell in (period, "", ""))]]
        rows.append(["name", *["old", "new", "change"] * len(periods)])
        for first in range(0, len(records), len(periods)):
            site = records[first]
            rows.append([site["name"] or f"{site['lon']:.6g}, {site['lat']:.6g}"])
            for each in records[first : first + len(periods)]:
                motions = [None if np.isnan(each[g]) else each[g] for g in ("old_g", "new_g")]
                rows[-1] += [*map(format_g, motions), _percent(each["ratio"])]
        blocks.append(f"Ground motion in g, {_map_label(maps, poe)}{at_nodes}\n{align(rows)}")
    return blocks


def draw_differences(
    maps: xr.Dataset, changed: Sequence[Mapping[str, Any]], files: Mapping[Path, MapChoice]
) -> None:
    """Draw the maps nearest to 2,475 years. A local change is shown close up, with its sources."""
    from psha.plotting.map_pictures import draw_result_maps

    shown = maps.isel(
        poe=int(np.abs(np.log(maps["return_period"].values / _DESIGN_YEARS)).argmin())
    )
    subtitle = str(maps.attrs["title"])
    if "site" not in shown.dims:
        shown = shown.sortby(["lat", "lon"])
        if (close := _close_up(shown)) is not None:
            shown, subtitle = close, f"{subtitle}. Elsewhere the change is under 1%."
    lines = [np.array(source["line"]) for source in changed if "line" in source]
    if len(lines) > _MOST_SOURCES_MARKED:
        lines = []
    draw_result_maps(
        shown, files, subtitle=subtitle, outlines=lines, outline_label="Changed source"
    )


def _close_up(maps: xr.Dataset) -> xr.Dataset | None:
    """The part of a grid that holds every noticeable change, if that is a small part."""
    differs = (abs(maps["difference"]) > _NOTICEABLE * maps["old"]).any("period")
    if not differs.any():
        return None
    found = {dim: np.flatnonzero(differs.any(set(differs.dims) - {dim})) for dim in ("lat", "lon")}
    margin = max(10, *(int(np.ptp(at)) // 4 for at in found.values()))
    part = maps.isel(
        {d: slice(max(at[0] - margin, 0), at[-1] + margin + 1) for d, at in found.items()}
    )
    return part if part["ratio"].size < maps["ratio"].size / 4 else None
