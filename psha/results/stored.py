"""Opening a stored result from Python."""

from pathlib import Path

import xarray as xr

from psha.errors import InputError
from psha.io.netcdf.opening import read_result


def open_result(path: str | Path) -> xr.Dataset:
    """Open a stored result, so that it selects by return period and by site name.

    Parameters
    ----------
    path : str or Path
        A NetCDF file that any function or command of psha wrote.

    Returns
    -------
    xarray.Dataset
        The result. Up to 500 MB, it is read whole and its file is closed. A larger result is read
        when its values are asked for: close it, or use it in ``with``.

    Raises
    ------
    InputError
        If the file is missing, is damaged or is not a result of psha.

    Examples
    --------
    >>> import psha
    >>> site = {"name": ["Bandung"], "lon": [107.61], "lat": [-6.91]}
    >>> _ = psha.run("indonesia", sites=site, periods_s=[0], output="bandung.nc")
    >>> result = psha.open_result("bandung.nc")
    >>> float(result.sel(site="Bandung", return_period=2475)["poe"])
    0.02
    """
    if not isinstance(path, str | Path):
        raise InputError(f"path: should be the name of a file, not {type(path).__name__}")
    return read_result(path)
