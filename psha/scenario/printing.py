"""What `psha scenario` prints."""

import pandas as pd
import xarray as xr

from psha.io.text import printable
from psha.plotting.long_tables import format_by_period, long_table


def scenario_table(result: xr.Dataset) -> pd.DataFrame:
    """Tabulate a result of `scenario_spectra`, without the sites that a scenario does not reach."""
    site = ("site", "name", "lon", "lat") if "name" in result.coords else ("site", "lon", "lat")
    return long_table(
        (*site, "scenario", "class_of_scenario", "magnitude", "period"),
        vs30=result["vs30"],
        rrup_km=result["distance"],
        median_g=result["median"],
        p84_g=result["p84"],
        sigma_ln=result["sigma"],
        outside_limits=result["outside_limits"],
    ).dropna(subset="median_g")


def format_scenarios(table: pd.DataFrame) -> str:
    parts = []
    for _, own in table.groupby(["site", "source"], sort=False):
        first = own.iloc[0]
        site = printable(first.get("name", "")) or f"lon {first['lon']:g}, lat {first['lat']:g}"
        title = (
            f"{printable(first['source'])}: M{first['magnitude']:g}, {first['rrup_km']:.1f} km "
            f"from {site}, Vs30 {first['vs30']:g} m/s"
        )
        spectra = own.set_index("period_s")[["median_g", "p84_g", "sigma_ln"]]
        parts.append(f"{title}\n{format_by_period(spectra)}")
    return "\n\n".join(parts)
