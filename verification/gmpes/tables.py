"""What the readers of the reference tables share."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from psha.gmpe import GMPE
from psha.gmpe.youngs_1997 import USGS_PGA_C3, Youngs1997
from psha.intensity_measure import PGV_PERIOD

OQ_COLUMNS = {
    "rup_mag": "magnitude",
    "rup_rake": "rake_deg",
    "rup_dip": "dip_deg",
    "rup_ztor": "ztor_km",
    "rup_width": "width_km",
    "rup_hypo_depth": "hypo_depth_km",
    "dist_rrup": "rrup_km",
    "dist_rjb": "rjb_km",
    "dist_rx": "rx_km",
    "dist_ry0": "ry0_km",
    "dist_rhypo": "rhypo_km",
    "site_vs30": "vs30_m_s",
    "site_vs30measured": "vs30_measured",
    "site_z1pt0": "z1pt0_km",
    "site_z2pt5": "z2pt5_km",
    "site_backarc": "backarc",
}
EXACT = 1e-11  # double precision, printed in full


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def period_of(text: str) -> float:
    return float({"pga": 0, "pgv": PGV_PERIOD}.get(text.lower(), text))


def with_coefficients(gmpe: GMPE, **changes: Mapping[float, float]) -> GMPE:
    """Give a private instance some coefficients, by period, as another program has them."""
    table = gmpe.coefficients
    for column, by_period_s in changes.items():
        values = getattr(table, column).copy()
        for period_s, value in by_period_s.items():
            values[table.period_s == period_s] = value
        table = table.replace(**{column: values})
    gmpe.coefficients = table
    return gmpe


def usgs_youngs_rock(event: Any) -> GMPE:
    return with_coefficients(Youngs1997(event, site="rock"), c3={0: USGS_PGA_C3})
