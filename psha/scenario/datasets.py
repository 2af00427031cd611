"""Deterministic spectra and maps as datasets, and which earthquakes control them."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr

from psha.arrays import Bools, Floats, Ints
from psha.geo import sphere
from psha.geo.surface import Surface
from psha.hazard.ranges import breaches
from psha.hazard.result import Result
from psha.hazard.tiles import Tile
from psha.hazard.variables import Described, attributes, described
from psha.model.job import Job
from psha.scenario.characteristic import Earthquake, Motion, envelope

# A map of one earthquake reaches this far beyond it, in about so many steps a side.
_MARGIN_KM, _STEPS_A_SIDE = 200.0, 300
_SPACINGS_DEG = np.array([0.002, 0.005, 0.01, 0.02, 0.025, 0.05, 0.1, 0.2])


def _each_motion(earthquakes: Sequence[Earthquake], job: Job, threads: int) -> Iterator[Motion]:
    """Yield the earthquakes' motions in order. Each thread holds only one at a time."""
    places, periods_s = Tile.of(job), job.settings.periods_s
    with ThreadPoolExecutor(threads) as pool:
        for first in range(0, len(earthquakes), threads):
            batch = earthquakes[first : first + threads]
            yield from pool.map(lambda each: each.motion(places, periods_s), batch)


def within_reach(
    earthquakes: Sequence[Earthquake], job: Job, threads: int = 1
) -> list[tuple[Earthquake, Motion]]:
    """Return the earthquakes that reach any of the job's sites, with their motion."""
    found = zip(earthquakes, _each_motion(earthquakes, job, threads), strict=True)
    return [(earthquake, motion) for earthquake, motion in found if len(motion.sites)]


def controlling(
    found: Sequence[tuple[Earthquake, Motion]], job: Job
) -> list[tuple[Earthquake, Motion]]:
    """Return the earthquakes with their class's highest 84th percentile at some period and site.

    The highest comes first.
    """
    shape = len(job.settings.periods_s), len(job.sites)
    chosen = []
    for name in dict.fromkeys(earthquake.source_class for earthquake, _ in found):
        own = [each for each in found if each[0].source_class == name]
        numbers = np.unique(envelope((motion for _, motion in own), *shape).controlling)
        chosen += [own[number] for number in numbers if number >= 0]
    return sorted(chosen, key=lambda each: -each[1].p84_g.max())


def spectra_dataset(job: Job, found: Sequence[tuple[Earthquake, Motion]]) -> xr.Dataset:
    """Build the spectra by scenario, period and site. A site out of a scenario's reach has NaN."""
    n_sites, places = len(job.sites), Tile.of(job)
    ln_median, sigma = np.full((2, len(found), len(job.settings.periods_s), n_sites), np.nan)
    rrup_km = np.full((len(found), n_sites), np.nan)
    outside = np.full((len(found), n_sites), "", object)
    for number, (earthquake, motion) in enumerate(found):
        ln_median[number][:, motion.sites] = motion.ln_median_g
        sigma[number][:, motion.sites] = motion.sigma
        rrup_km[number, motion.sites] = motion.scenario["rrup_km"]
        outside[number, motion.sites] = outside_limits(earthquake, motion, places)
    dims, by_site = ("scenario", "period", "site"), ("scenario", "site")
    variables = {
        **_motions(dims, np.exp(ln_median), np.exp(ln_median + sigma)),
        "sigma": described(dims, sigma, "standard deviation of ln motion", "1"),
        "distance": described(by_site, rrup_km, "distance to the rupture", "km"),
        "outside_limits": described(by_site, outside, "GMPEs used outside their range, and why"),
    }
    return _dataset(job, [earthquake for earthquake, _ in found], variables)


def map_dataset(
    job: Job, earthquakes: Sequence[Earthquake], threads: int
) -> tuple[xr.Dataset, dict[str, str]]:
    """Map the earthquake with the highest 84th percentile at each node and period; NaN if none.

    Also return, by earthquake, the GMPEs that are outside their range at a node which it controls.
    """
    grid, places, periods_s = job.sites.grid, Tile.of(job), job.settings.periods_s
    assert grid is not None
    beyond: list[tuple[int, str, str, Ints]] = []

    def motions() -> Iterator[Motion]:
        for number, motion in enumerate(_each_motion(earthquakes, job, threads)):
            for gmpe, name, broken in _breaches(earthquakes[number], motion, places):
                beyond.append((number, gmpe, name, motion.sites[broken]))
            yield motion

    highest = envelope(motions(), len(periods_s), len(job.sites))
    outside: dict[str, list[tuple[str, str]]] = {}
    for number, gmpe, name, sites in beyond:
        if (highest.controlling[:, sites] == number).any():
            outside.setdefault(earthquakes[number].name, []).append((gmpe, name))
    dims, shape = ("period", "lat", "lon"), (len(periods_s), len(grid.lat), len(grid.lon))
    median_g, p84_g = (
        np.where(highest.controlling < 0, np.nan, g).reshape(shape) for g in highest[:2]
    )
    which = "position along scenario of the controlling earthquake; -1 where none reaches"
    variables = {
        **_motions(dims, median_g, p84_g),
        "distance": described(dims, highest.rrup_km.reshape(shape), "distance to it", "km"),
        "controlling": described(dims, highest.controlling.reshape(shape).astype("i4"), which, "1"),
    }
    for _, _, attrs in variables.values():
        attrs["grid_mapping"] = "spatial_ref"
    causes = {name: _worded(pairs) for name, pairs in outside.items()}
    return _dataset(job, earthquakes, variables), causes


def outside_limits(earthquake: Earthquake, motion: Motion, places: Tile) -> list[str]:
    """Name the GMPEs out of range at each site in reach, as "Zhao2006Interface (magnitude)"."""
    by_site: list[list[tuple[str, str]]] = [[] for _ in motion.sites]
    for gmpe, name, broken in _breaches(earthquake, motion, places):
        for site in np.flatnonzero(broken).tolist():
            by_site[site].append((gmpe, name))
    return list(map(_worded, by_site))


def _breaches(
    earthquake: Earthquake, motion: Motion, places: Tile
) -> Iterator[tuple[str, str, Bools]]:
    """Yield a GMPE's name, one of its inputs, and the sites in reach where that is out of range."""
    given = motion.scenario | {name: at[motion.sites] for name, at in places.conditions.items()}
    for gmpe, _ in earthquake.gmpes:
        for breach, broken in breaches(gmpe.name, gmpe, given):
            yield gmpe.name, breach.input, broken


def _worded(pairs: Sequence[tuple[str, str]]) -> str:
    inputs: dict[str, list[str]] = {}
    for gmpe, name in dict.fromkeys(pairs):
        inputs.setdefault(gmpe, []).append(name)
    return "; ".join(f"{gmpe} ({', '.join(names)})" for gmpe, names in inputs.items())


def outlines(earthquake: Earthquake) -> list[tuple[Floats, Floats]]:
    """Return the longitudes and latitudes round an earthquake's surface, or each of its planes."""
    xyz = earthquake.ruptures.outline_xyz
    return [Surface(mesh).outline() for mesh in xyz.reshape(-1, *xyz.shape[-3:])]


def grid_about(earthquakes: Sequence[Earthquake], spacing_deg: float | None) -> dict[str, float]:
    """The fields of a `SiteGrid` round the ruptures, on whole multiples of its spacing."""
    outline_xyz = np.concatenate([each.ruptures.outline_xyz.reshape(-1, 3) for each in earthquakes])
    lon, lat = sphere.to_lon_lat(outline_xyz)
    lon = (lon - lon[0] + 180) % 360 - 180 + lon[0]
    margin = min(_MARGIN_KM, max(each.reach_km for each in earthquakes)) / sphere.KM_PER_DEGREE
    wider = margin / np.cos(np.radians(min(np.abs(lat).max(), 80)))
    low = np.array([lon.min() - wider, max(lat.min() - margin, -89)])
    high = np.array([lon.max() + wider, min(lat.max() + margin, 89)])
    if low[0] < -179:
        low[0], high[0] = low[0] + 360, high[0] + 360
    if spacing_deg is None:
        misfit = np.abs(np.log((high - low).max() / _STEPS_A_SIDE / _SPACINGS_DEG))
        spacing_deg = float(_SPACINGS_DEG[misfit.argmin()])
    west, south = (np.floor(low / spacing_deg) * spacing_deg).round(10).tolist()
    east, north = (np.ceil(high / spacing_deg) * spacing_deg).round(10).tolist()
    return {"west": west, "east": east, "south": south, "north": north, "spacing_deg": spacing_deg}


def _motions(dims: tuple[str, ...], median_g: Floats, p84_g: Floats) -> dict[str, Described]:
    return {
        "median": described(dims, median_g, "median ground motion, 5% damped", "g"),
        "p84": described(dims, p84_g, "84th percentile of ground motion, 5% damped", "g"),
    }


def _dataset(
    job: Job, earthquakes: Sequence[Earthquake], variables: dict[str, Described]
) -> xr.Dataset:
    # A run's coordinates and Vs30, so that the same tools read both.
    run = Result(job, True, "", np.empty((0, 0, len(job.sites))))
    unwanted = ("level", "poe", "return_period")
    coordinates = {name: tuple(v) for name, v in run.coordinates().items() if name not in unwanted}
    magnitudes = np.array([each.magnitude for each in earthquakes], float)
    coordinates |= {
        "scenario": described("scenario", [each.name for each in earthquakes], "earthquake"),
        "class_of_scenario": described(
            "scenario", [each.source_class for each in earthquakes], "the class of its GMPEs"
        ),
        "magnitude": described("scenario", magnitudes, "moment magnitude", "1"),
    }
    vs30 = {"vs30": tuple(run.variables()["vs30"])}
    return xr.Dataset(variables | vs30, coordinates, attributes(job, "deterministic scenarios"))
