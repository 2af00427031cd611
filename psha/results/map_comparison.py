"""Two results' maps, compared where both have them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import xarray as xr

from psha.arrays import Floats, Ints
from psha.errors import InputError

# A return period of 475 years is 10% in 50, which is 474.6 years.
_SAME_RETURN_PERIOD = 1e-3
_STEPS_PER_DEGREE = 1_000_000
_G = {"units": "g", "comment": "g is standard gravity, 9.80665 m s-2"}


def compare_maps(old: xr.Dataset, new: xr.Dataset, label: str) -> tuple[xr.Dataset, list[str]]:
    """Return `old`, `new`, `ratio` and `difference` on the new axes, and what was left out.

    Nothing is interpolated. A ratio is NaN where the old value is 0.
    """
    notes: list[str] = []
    if {*old.data_vars, *new.data_vars} - {"hazard_map", "annual_rate", "vs30", "spatial_ref"}:
        notes.append("Only the mean hazard_map is compared, and not the results' other variables.")
    before, after = old["hazard_map"], new["hazard_map"]
    for dim, name, what, unit, tolerance in (
        ("period", "period", "periods", "s", 1e-9),
        ("poe", "return_period", "return periods", "years", _SAME_RETURN_PERIOD),
    ):
        ours, theirs = old[name].values, new[name].values
        in_old, in_new = _nearest(ours, theirs, tolerance)
        if len(in_new) == 0:
            mend = "; `psha maps` derives others from the curves" if dim == "poe" else ""
            raise InputError(
                f"{label}: have no {what} in common: {_listed(ours)} {unit} against "
                f"{_listed(theirs)} {unit}{mend}"
            )
        for which, values, used in (("old", ours, in_old), ("new", theirs, in_new)):
            if len(left := np.delete(values, used)):
                notes.append(f"Only the {which} result has the {what} {_listed(left)} {unit}.")
        if not np.allclose(ours[in_old], theirs[in_new], rtol=1e-6):
            pair = f"{_listed(ours[in_old])} and of {_listed(theirs[in_new])}"
            notes.append(f"Return periods of {pair} years are taken to be the same.")
        before, after = before.isel({dim: in_old}), after.isel({dim: in_new})
    before, after = at_common_sites(before.load(), after.load())
    if after.size == 0:
        raise InputError(
            f"{label}: have no site in common, and values are never interpolated; "
            "run both jobs with the same --sites"
        )
    n_old, n_new, n_both = (site_count(each) for each in (old, new, after))
    if n_both < max(n_old, n_new):
        notes.append(
            f"The old result has {n_old:,} sites and the new {n_new:,}; "
            f"the {n_both:,} that both have are compared."
        )
    old_g, new_g = before.transpose(*after.dims).values, after.values
    if n_missing := int(np.isnan(old_g + new_g).sum()):
        notes.append(f"{n_missing:,} values lie above the highest level, and are not compared.")
    ratio = np.divide(new_g, old_g, out=np.full_like(new_g, np.nan), where=old_g > 0)
    layers = {
        "ratio": (ratio, {"long_name": "new ground motion over old", "units": "1"}),
        "difference": (new_g - old_g, {"long_name": "new ground motion less old"} | _G),
        "old": (old_g, {"long_name": "old ground motion"} | _G),
        "new": (new_g, {"long_name": "new ground motion"} | _G),
    }
    mapped = {"grid_mapping": "spatial_ref"}
    variables = {name: (after.dims, v, attrs | mapped) for name, (v, attrs) in layers.items()}
    return xr.Dataset(variables, after.coords).drop_encoding(), notes


def site_count(result: xr.Dataset | xr.DataArray) -> int:
    sizes = result.sizes
    return sizes["site"] if "site" in sizes else sizes["lat"] * sizes["lon"]


def at_common_sites(old: xr.DataArray, new: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Cut both maps to the grid nodes or listed sites that they have in common."""
    if "site" not in old.dims and "site" not in new.dims:
        for axis in ("lon", "lat"):
            in_old, in_new = _paired(_keys(old[axis]).tolist(), _keys(new[axis]).tolist())
            old, new = old.isel({axis: in_old}), new.isel({axis: in_new})
        return old, new
    if "site" not in old.dims:
        return _on_nodes(old, new)
    if "site" not in new.dims:
        return _on_nodes(new, old)[::-1]
    in_old, in_new = _paired(_site_keys(old, new), _site_keys(new, old))
    return old.isel(site=in_old), new.isel(site=in_new)


def _on_nodes(grid: xr.DataArray, listed: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    at = {}
    for axis in ("lon", "lat"):
        nodes = {key: number for number, key in enumerate(_keys(grid[axis]).tolist())}
        at[axis] = np.array([nodes.get(key, -1) for key in _keys(listed[axis]).tolist()])
    kept = np.flatnonzero((at["lon"] >= 0) & (at["lat"] >= 0))
    listed = listed.isel(site=kept)
    picked = grid.isel({axis: xr.Variable("site", nodes[kept]) for axis, nodes in at.items()})
    own = {name: c.variable for name, c in listed.coords.items() if c.dims == ("site",)}
    return picked.assign_coords(own), listed


def _keys(degrees: xr.DataArray) -> Ints:
    steps: Ints = np.rint(degrees.values * _STEPS_PER_DEGREE).astype(int)
    return steps % (360 * _STEPS_PER_DEGREE)


def _site_keys(sites: xr.DataArray, others: xr.DataArray) -> list[tuple[object, ...]]:
    """Return a key for each site. Sites at one spot are told apart by name, and then by order."""
    spots, other_spots = (
        list(zip(_keys(s["lon"]).tolist(), _keys(s["lat"]).tolist(), strict=True))
        for s in (sites, others)
    )
    counts = Counter(spots) | Counter(other_spots)
    is_named = "name" in sites.coords and "name" in others.coords
    names = sites["name"].values.tolist() if is_named else [""] * len(spots)
    seen: Counter[object] = Counter()
    keys: list[tuple[object, ...]] = []
    for spot, name in zip(spots, names, strict=True):
        key = (spot, name if counts[spot] > 1 else "")
        seen[key] += 1
        keys.append((key, seen[key]))
    return keys


def _paired(old: Sequence[object], new: Sequence[object]) -> tuple[Ints, Ints]:
    positions = {key: number for number, key in enumerate(old)}
    pairs = [(positions[key], number) for number, key in enumerate(new) if key in positions]
    in_old, in_new = np.array(pairs, int).reshape(-1, 2).T
    return in_old, in_new


def _nearest(old: Floats, new: Floats, tolerance: float) -> tuple[Ints, Ints]:
    nearest = np.abs(new[:, None] - old).argmin(axis=1)
    in_new = np.flatnonzero(np.abs(old[nearest] - new) <= tolerance * new)
    return nearest[in_new], in_new


def _listed(values: Floats) -> str:
    return ", ".join(f"{round(value, 1 if value > 100 else 4):g}" for value in values)
