"""Results as NetCDF-4."""

from pathlib import Path

import xarray as xr

from psha.io.output import replacing


def write_result(result: xr.Dataset, path: Path) -> None:
    stored = result.reset_coords("spatial_ref")
    # Only a map has missing values, and CF forbids a fill value on a coordinate.
    encoding = {name: {"_FillValue": None} for name in stored.variables if name != "hazard_map"}
    with replacing(path) as partial:
        try:
            stored.to_netcdf(partial, engine="netcdf4", format="NETCDF4", encoding=encoding)
        except RuntimeError as error:
            # This is how the NetCDF library reports a full disk.
            raise OSError(f"{path}: writing failed; is the disk full? ({error})") from error
