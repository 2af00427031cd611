"""A result's variables and attributes under CF-1.8, for a dataset and for a file alike."""

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from psha._version import __version__
from psha.arrays import Floats
from psha.gmpe.openquake.borrowed import provenance
from psha.intensity_measure import PERIOD_NOTE
from psha.model.description import describe_conditions, describe_places, describe_sources
from psha.model.doubts import Doubt, map_doubts, model_doubts, summaries, warn_of
from psha.model.job import Job
from psha.site_fields import SITE_FIELDS

if TYPE_CHECKING:
    import xarray as xr

RESULT_FORMAT_VERSION = 1

_LON = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_LAT = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
# To UDUNITS, and so to CF tools, a bare "g" is a gram; the comment settles it.
_G = {"units": "g", "comment": "g is standard gravity, 9.80665 m s-2"}
_MAPPED = {"grid_mapping": "spatial_ref"}
_RATE = {"long_name": "mean annual rate of exceedance", "units": "year-1"} | _MAPPED
_WGS84 = {
    "long_name": "coordinate reference system",
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]',
}


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: Any
    attrs: dict[str, Any]


@dataclass
class Result:
    """A run's result without its hazard curves, which may be too large to hold in memory.

    `maps_g` has the shape (poe, period, site).
    """

    job: Job
    exact: bool
    input_sha256: str
    maps_g: Floats
    checks: dict[str, Any] = field(default_factory=dict)

    @property
    def site_sizes(self) -> dict[str, int]:
        grid = self.job.sites.grid
        return (
            {"site": len(self.job.sites)}
            if grid is None
            else {"lat": len(grid.lat), "lon": len(grid.lon)}
        )

    def curves(self, annual_rate: Floats | None = None) -> Variable:
        return Variable(("period", "level", *self.site_sizes), annual_rate, _RATE)

    def variables(self) -> dict[str, Variable]:
        dims, shape = tuple(self.site_sizes), tuple(self.site_sizes.values())
        found = {
            "hazard_map": Variable(
                ("poe", "period", *dims),
                self.maps_g.reshape(*self.maps_g.shape[:2], *shape),
                {"long_name": "ground motion, 5% damped"} | _G | _MAPPED,
            )
        }
        for site_field in SITE_FIELDS.values():
            if site_field.netcdf:
                name, units = site_field.netcdf
                values = np.array(self.job.site_condition(site_field.name)).reshape(shape)
                attrs = {"long_name": site_field.long_name, "units": units}
                found[name] = Variable(dims, values, attrs | _MAPPED)
        return found

    def coordinates(self) -> dict[str, Variable]:
        settings, sites = self.job.settings, self.job.sites

        def along(dim: str, values: Any, **attrs: str) -> Variable:
            return Variable((dim,), np.asarray(values), attrs)

        poe_name = f"probability of exceedance in {settings.investigation_time_years:g} years"
        found = {
            "period": along(
                "period", settings.periods_s, long_name=f"period; {PERIOD_NOTE}", units="s"
            ),
            "level": along("level", settings.levels_g, long_name="level of ground motion", **_G),
            "poe": along("poe", settings.poes, long_name=poe_name, units="1"),
            "return_period": along(
                "poe", 1 / settings.target_rates, long_name="return period", units="year"
            ),
            "spatial_ref": Variable((), np.array(0, np.int32), _WGS84),
        }
        if sites.grid is not None:
            found["lat"] = along("lat", sites.grid.lat, axis="Y", **_LAT)
            found["lon"] = along("lon", sites.grid.lon, axis="X", **_LON)
            return found
        positions = np.arange(len(sites), dtype=np.int32)
        found["site"] = along("site", positions, long_name="position in the sites file", units="1")
        found["lon"], found["lat"] = (
            along("site", sites.lon, **_LON),
            along("site", sites.lat, **_LAT),
        )
        if sites.names is not None:
            found["name"] = along(
                "site", np.array(sites.names, dtype=object), long_name="site name"
            )
        return found

    def warn_of_zeros(self) -> None:
        """Warn of doubts about the maps. Those about the model were given when it was loaded."""
        warn_of(self._map_doubts())

    def _map_doubts(self) -> list[Doubt]:
        return map_doubts(self.job, self.maps_g) if self.maps_g.size else []

    def attributes(self) -> dict[str, Any]:
        doubts = [*self._map_doubts(), *model_doubts(self.job)]
        job, integrator = self.job, "exact" if self.exact else "fast"
        return {
            "Conventions": "CF-1.8",
            "title": job.title,
            "source": f"psha {__version__}",
            "history": f"computed by psha {__version__} on its {integrator} path",
            "format_version": np.int32(RESULT_FORMAT_VERSION),
            "psha_version": __version__,
            "investigation_time": job.settings.investigation_time_years,
            "integrator": integrator,
            "job": job.text,
            "settings": job.settings.model_dump_json(exclude_none=True),
            "logic_tree": job.logic_tree.model_dump_json(exclude_none=True),
            "source_model": json.dumps(describe_sources(job.sources), separators=(",", ":")),
            "places": json.dumps(describe_places(job.places)),
            "site_conditions": json.dumps(describe_conditions(job.sites)),
            "provenance": json.dumps(job.provenance),
            "input_files": json.dumps(job.file_hashes),
            "input_sha256": self.input_sha256,
            "doubts": json.dumps(summaries(d for d in doubts if not d.accepted)),
            "accepted_doubts": json.dumps(summaries(d for d in doubts if d.accepted)),
            **provenance(job.gmpes.values()),
            **self.checks,
        }

    def dataset(self, annual_rate: Floats) -> "xr.Dataset":
        """Return the whole result, given its hazard curves of shape (period, level, site)."""
        import xarray as xr

        curves = self.curves(annual_rate.reshape(*annual_rate.shape[:2], *self.site_sizes.values()))
        variables = {
            name: tuple(v) for name, v in ({"annual_rate": curves} | self.variables()).items()
        }
        coordinates = {name: tuple(v) for name, v in self.coordinates().items()}
        return xr.Dataset(variables, coordinates, self.attributes())
