"""The national GMPE trees and settings of 2017 and 2024, against OpenQuake's answers."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import psha
from psha.arrays import Floats
from psha.model.sites import Sites

FOLDER = "verify/openquake/national"
YEARS = (2017, 2024)
TOLERANCE = 0.02
POE = 0.02


def expected_g(reference_data: Path, year: int) -> pd.DataFrame:
    """OpenQuake's motions at 2% in 50 years, by longitude and latitude."""
    return pd.read_csv(reference_data / FOLDER / f"expected_{year}.csv", index_col=["lon", "lat"])


def ours_g(
    reference_data: Path, year: int, rows: Sequence[int] | None = None, *, exact: bool = False
) -> Floats:
    """Our motions by (site, measure), from the unchanged job, at all of its sites or some."""
    job = psha.load_job(reference_data / FOLDER / f"job_{year}.ini")
    if rows is not None:
        job = replace(job, sites=Sites(job.sites.lon[list(rows)], job.sites.lat[list(rows)]))
    maps = psha.run(job, exact=exact)["hazard_map"].sel(poe=POE)
    return np.asarray(maps.transpose("site", "period"))
