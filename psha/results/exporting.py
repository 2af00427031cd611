"""Exporting a result for a GIS, a spreadsheet or OpenQuake's tools."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.errors import HazardWarning, InputError
from psha.io.netcdf.derived import chosen_part, warn_of_limits
from psha.io.netcdf.opening import OF_A_RUN, GivenResult, open_checked, result_label
from psha.io.openquake.result_files import write_results
from psha.io.output import adding_to, format_choice

_EXPORT_FORMATS = ("geotiff", "csv", "geojson", "geopackage", "openquake")
_SHORT_NAMES = {"tif": "geotiff", "tiff": "geotiff", "gtiff": "geotiff", "gpkg": "geopackage"}
_MOST_CONTOURS = 200


def export(
    result: GivenResult,
    output: str | Path,
    *,
    format: str,
    periods_s: Sequence[float] | None = None,
    return_periods_years: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    box_deg: Sequence[float] | None = None,
    contours: Sequence[float] | None = None,
    filled: bool = False,
    curves: bool = False,
) -> list[Path]:
    """Write a result's maps as rasters, tables or contours.

    Parameters
    ----------
    $result
    output : str or Path
        A folder, made if need be. No file in it is replaced.
    format : {"geotiff", "csv", "geojson", "geopackage", "openquake"}
        GeoJSON and GeoPackage hold a grid's contours, or a list's sites as points. "openquake"
        writes CSV files laid out as OpenQuake exports them.
    $stored_part
    $stored_box
    contours : sequence of float, optional
        The contours' levels, in each map's own unit; by default the steps of its colours.
    filled : bool, default False
        Write the zones between the contours, as polygons.
    curves : bool, default False
        With "csv", write the hazard curves too.

    Returns
    -------
    list of Path
        The files that were written.

    Examples
    --------
    >>> import psha
    >>> result = psha.run("indonesia", place="Pontianak", periods_s=0)
    >>> {file.suffix for file in psha.export(result, "tables", format="csv")}
    {'.csv'}
    """
    from psha.results import layer_files

    folder, label = Path(output), result_label(result)
    format = format_choice(_SHORT_NAMES.get(format.lower(), format), _EXPORT_FORMATS)
    if curves and format != "csv":
        raise InputError("curves: only the format csv takes this; openquake always has them")
    if (contours is not None or filled) and format not in ("geojson", "geopackage"):
        raise InputError("contours, filled: are for the formats geojson and geopackage")
    contouring = layer_files.Contouring(
        None if contours is None else _rising_levels(contours), filled
    )

    needs = OF_A_RUN if format == "openquake" else ()
    with open_checked(result, needs=needs) as opened:
        keep = curves or None
        whole = chosen_part(opened, label, periods_s, return_periods_years, poes, keep, box_deg)
        # A GIS shows a NaN as a hole, which is easily taken for no hazard.
        warn_of_limits(whole)
        with adding_to(folder) as staging:
            if format == "openquake":
                write_results(whole, label, staging)
                if others := sorted(map(str, set(whole.data_vars) - {*OF_A_RUN, "vs30"})):
                    message = f"{label}: only the mean hazard is written, not {', '.join(others)}"
                    warnings.warn(message, HazardWarning, stacklevel=2)
            elif format == "csv":
                layer_files.write_tables(whole, staging, curves=curves)
            elif format == "geotiff":
                layer_files.write_rasters(whole, label, staging)
            else:
                layer_files.write_vectors(whole, label, staging, format, contouring)
            return [folder / path.name for path in sorted(staging.iterdir())]


def _rising_levels(levels: Sequence[float]) -> Floats:
    rising = np.unique(np.asarray(levels, float))
    if not (1 <= len(rising) <= _MOST_CONTOURS and np.isfinite(rising).all()):
        raise InputError(f"contours: should be from 1 to {_MOST_CONTOURS} finite numbers")
    return rising
