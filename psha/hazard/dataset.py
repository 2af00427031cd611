"""A job's result as a CF-1.8 dataset."""

import json
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from psha.arrays import Floats
from psha.model.job import Job

RESULT_FORMAT_VERSION = 1

_LON = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_LAT = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
# To UDUNITS, and so to CF tools, a bare "g" is a gram; the comment settles it.
_G = {"units": "g", "comment": "g is standard gravity, 9.80665 m s-2"}


def result_dataset(job: Job, annual_rate: Floats, maps_g: Floats, exact: bool) -> xr.Dataset:
    """Label curves (period, level, site) and maps (poe, period, site)."""
    settings = job.settings
    dims, shape, coordinates = _site_coordinates(job)
    mapped = {"grid_mapping": "spatial_ref"}
    years = settings.investigation_time_years

    def variable(leading: tuple[str, ...], values: Floats, **attrs: str) -> xr.Variable:
        return xr.Variable(
            (*leading, *dims), values.reshape(*values.shape[:-1], *shape), attrs | mapped
        )

    def axis(dim: str, values: Any, **attrs: str) -> xr.Variable:
        return xr.Variable(dim, np.array(values, dtype=float), attrs)

    variables = {
        "annual_rate": variable(
            ("period", "level"),
            annual_rate,
            long_name="mean annual rate of exceedance",
            units="year-1",
        ),
        "hazard_map": variable(
            ("poe", "period"), maps_g, long_name="ground motion, 5% damped", **_G
        ),
        "vs30": variable(
            (),
            job.site_condition("vs30_m_s"),
            long_name="mean shear-wave speed to 30 m",
            units="m s-1",
        ),
    }
    coordinates |= {
        "period": axis("period", settings.periods_s, long_name="period; 0 is PGA", units="s"),
        "level": axis("level", settings.levels_g, long_name="level of ground motion", **_G),
        "poe": axis(
            "poe",
            settings.poes,
            long_name=f"probability of exceedance in {years:g} years",
            units="1",
        ),
        "return_period": axis(
            "poe", 1 / settings.target_rates, long_name="return period", units="year"
        ),
        "spatial_ref": _grid_mapping(),
    }
    return xr.Dataset(variables, coordinates, _attributes(job, exact))


def _site_coordinates(job: Job) -> tuple[tuple[str, ...], tuple[int, ...], dict[str, xr.Variable]]:
    sites = job.sites
    if sites.grid is not None:
        lon = xr.Variable("lon", sites.grid.lon, _LON | {"axis": "X"})
        lat = xr.Variable("lat", sites.grid.lat, _LAT | {"axis": "Y"})
        return ("lat", "lon"), (lat.size, lon.size), {"lat": lat, "lon": lon}
    coordinates = {
        "site": xr.Variable(
            "site",
            np.arange(len(sites), dtype=np.int32),
            {"long_name": "position in the sites file"},
        ),
        "lon": xr.Variable("site", sites.lon, _LON),
        "lat": xr.Variable("site", sites.lat, _LAT),
    }
    if sites.names is not None:
        names = np.array(sites.names, dtype=object)
        coordinates["name"] = xr.Variable("site", names, {"long_name": "site name"})
    return ("site",), (len(sites),), coordinates


def _grid_mapping() -> xr.Variable:
    from pyproj import CRS

    attrs = CRS.from_epsg(4326).to_cf()
    return xr.Variable((), np.int32(0), attrs | {"long_name": "coordinate reference system"})


def _attributes(job: Job, exact: bool) -> dict[str, Any]:
    release = version("psha-indonesia")
    integrator = "exact" if exact else "fast"
    return {
        "Conventions": "CF-1.8",
        "title": job.title,
        "source": f"psha {release}",
        "history": f"computed by psha {release} on its {integrator} path",
        "format_version": np.int32(RESULT_FORMAT_VERSION),
        "psha_version": release,
        "investigation_time": job.settings.investigation_time_years,
        "integrator": integrator,
        "job": job.text,
        "settings": job.settings.model_dump_json(),
        "logic_tree": job.logic_tree.model_dump_json(exclude_none=True),
        "provenance": json.dumps(job.provenance),
        "input_files": json.dumps(job.file_hashes),
        "input_sha256": job.sha256(),
    }
