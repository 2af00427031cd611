"""A result as the CSV files of mean curves and maps that OpenQuake exports."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from psha._version import __version__
from psha.arrays import Floats
from psha.errors import InputError
from psha.intensity_measure import IntensityMeasure
from psha.io.netcdf.layers import site_dims
from psha.io.netcdf.opening import slabs, stored_settings

if TYPE_CHECKING:
    import xarray as xr


def write_results(result: "xr.Dataset", label: str, folder: Path) -> None:
    years = float(result.attrs["investigation_time"])
    imts = [IntensityMeasure.at(period_s).openquake_name for period_s in result["period"].values]
    levels_g = result["level"].values
    settings = stored_settings(result, label)
    map_levels_g = settings.map_levels_g or (settings.levels_g,) * len(imts)
    about = f"generated_by='psha {__version__}', kind='mean', investigation_time={years}"

    for index, (imt, own_levels_g) in enumerate(zip(imts, map_levels_g, strict=True)):
        own = np.isin(levels_g, own_levels_g)
        # Seven decimals, as OpenQuake has, unless they would misstate a level.
        headings = [
            f"poe-{g:.7f}" if abs(round(g, 7) / g - 1) < 1e-4 else f"poe-{g:.6e}"
            for g in levels_g[own]
        ]
        _write(
            folder / f"hazard_curve-mean-{imt}.csv",
            f"{about}, imt='{imt}'",
            ["lon", "lat", "depth", *headings],
            result["annual_rate"].isel(period=index, level=own),
            lambda rates: -np.expm1(-rates * years),
        )

    periods_y = [round(float(period_y)) for period_y in result["return_period"].values]
    if len(set(periods_y)) < len(periods_y):
        raise InputError("two maps have the same return period in whole years, and so one name")
    for index, period_y in enumerate(periods_y):
        path = folder / f"hazard_map-mean-{period_y}y.csv"
        _write(path, about, ["lon", "lat", *imts], result["hazard_map"].isel(poe=index), np.asarray)


def _write(
    path: Path,
    about: str,
    headings: list[str],
    values: "xr.DataArray",
    change: Callable[[Floats], Floats],
) -> None:
    place = "%.5f,%.5f,0.00000" if "depth" in headings else "%.5f,%.5f"
    with path.open("w", encoding="utf-8") as file:
        file.write(f'#{"," * (len(headings) - 1)}"{about}"\n{",".join(headings)}\n')
        for lon, lat, slab in _slabs(values):
            table = np.column_stack([np.where(lon > 180, lon - 360, lon), lat, change(slab).T])
            np.savetxt(file, table, fmt=place + ",%.6E" * len(slab))


def _slabs(values: "xr.DataArray") -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield some sites at a time, with their values by (column, site). A grid goes row by row."""
    dims = site_dims(values)
    for sites in slabs(values):
        part = values[sites]
        lon, lat = part["lon"].values, part["lat"].values
        if "lon" in dims:
            lon, lat = (axis.ravel() for axis in np.meshgrid(lon, lat))
        ordered = part.transpose(..., *dims)
        yield lon, lat, ordered.values.reshape(-1, len(lon))
