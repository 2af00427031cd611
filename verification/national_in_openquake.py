"""The built-in model, converted and run in OpenQuake, as an independent check of our engine."""

import shutil
import warnings
from pathlib import Path

import numpy as np

import psha
from psha.io.openquake.results import imt_name
from verification.openquake import PEER, Comparison, run_openquake

CITIES = ("Jakarta", "Padang", "Palu", "Denpasar")


def compare(python: Path, scratch: Path) -> list[Comparison]:
    """Map values for each city and period, in the order of rising return period."""
    places = psha.load_job("indonesia").places
    assert places is not None and places.names is not None
    chosen = [places.names.index(city) for city in CITIES]
    lon, lat = places.lon[chosen], places.lat[chosen]
    scratch.mkdir(parents=True, exist_ok=True)
    sites = scratch / "cities.csv"
    np.savetxt(sites, np.c_[lon, lat], fmt="%.5f,%.5f", header="lon,lat", comments="")

    shutil.rmtree(scratch / "national", ignore_errors=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", psha.HazardWarning)
        job_ini = psha.convert(
            "indonesia", scratch / "national", sites=sites, trim=True, check=False
        )
        ours = psha.run("indonesia", sites=sites)["hazard_map"].sortby("poe", ascending=False)
    peer = run_openquake(job_ini, python, scratch, one_core=True)
    return [
        Comparison(
            f"{city}, {imt_name(period_s)}",
            PEER,
            "map",
            maps.motion_g[:, np.hypot(maps.lon - lon[site], maps.lat - lat[site]).argmin()],
            ours.sel(period=period_s).values[:, site],
        )
        for site, city in enumerate(CITIES)
        for period_s, maps in peer.maps.items()
    ]
