"""A stored result's maps at other return periods."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from psha.errors import InputError
from psha.io.netcdf import layers
from psha.io.netcdf.derived import chosen_part, warn_of_limits
from psha.io.netcdf.opening import (
    GivenResult,
    check_output,
    open_checked,
    read_result,
    result_label,
    write_result,
)
from psha.io.netcdf.writing import NETCDF_SUFFIXES
from psha.io.output import writing_together
from psha.plotting.map_names import MapChoice, picture_files


def maps(
    result: GivenResult,
    *,
    periods_s: Sequence[float] | None = None,
    return_periods_years: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    box_deg: Sequence[float] | None = None,
    output: str | Path | None = None,
    pictures: bool = True,
) -> xr.Dataset:
    """Read maps for other return periods off a result's stored curves.

    It warns of values for which the curves' intensity levels are too coarse; a run refines them.

    Parameters
    ----------
    $result
    $stored_part
    $stored_box
    $netcdf
    $pictures

    Returns
    -------
    xarray.Dataset
        The result, with the new maps in g as its `hazard_map`.

    Examples
    --------
    >>> import psha
    >>> result = psha.run("indonesia", place="Pontianak", periods_s=0)
    >>> psha.maps(result, return_periods_years=1000)["return_period"].values.round().tolist()
    [1000.0]
    """
    from psha.plotting.map_pictures import draw_result_maps

    label, path = result_label(result), None if output is None else Path(output)
    if return_periods_years is None and poes is None and box_deg is None:
        raise InputError("name the maps: give return periods, or poes")
    if path is not None:
        check_output(path, NETCDF_SUFFIXES, result)
    with open_checked(result) as opened:
        derived = chosen_part(opened, label, periods_s, return_periods_years, poes, None, box_deg)
        warn_of_limits(derived)
        if path is None:
            return derived
        files = derived_picture_files(derived, path) if pictures else {}
        with writing_together():
            write_result(derived, path)
            if files:
                draw_result_maps(derived, files)
    return read_result(path)


def derived_picture_files(result: xr.Dataset, output: Path) -> dict[Path, MapChoice]:
    """Name a picture for every period and return period, if the sites cover an area."""
    if not layers.covers_area(result):
        return {}
    periods_s, years = result["period"].values.tolist(), layers.return_periods(result)
    return picture_files(output, ["hazard_map"], periods_s, return_periods_years=years)
