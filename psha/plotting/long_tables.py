"""Datasets as tables with a row for each value."""

import pandas as pd
import xarray as xr

from psha.plotting.labels import period_label

_HEADINGS = {
    "period": "period_s",
    "conditioning_period": "conditioning_period_s",
    "return_period": "return_period_years",
    "level": "level_g",
    "class_of_source": "source_class",
    "class_of_scenario": "source_class",
    "scenario": "source",
    "distance": "rrup_km",
    "distance_from": "rrup_from_km",
    "distance_to": "rrup_to_km",
}


def long_table(keys: tuple[str, ...], **columns: xr.DataArray) -> pd.DataFrame:
    """Return a table with a row for each value. `keys` are its coordinates, the slowest first."""
    merged = xr.Dataset(columns)
    dims = list(dict.fromkeys(merged[key].dims[0] for key in keys))
    frame = merged.to_dataframe(dims).reset_index()
    return frame[[*keys, *columns]].rename(columns=_HEADINGS)


def format_by_period(by_period: "pd.DataFrame | pd.Series[float]") -> str:
    named = pd.DataFrame(by_period).rename(index=period_label).rename_axis(index=None, columns=None)
    return named.to_string(float_format=lambda g: f"{g:.3f}" if g >= 0.01 else f"{g:.2g}")
