"""The built-in model, converted and run in OpenQuake, as an independent check of our engine.

Both engines get the same part of the model: the sources and cells near the cities.
"""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import psha
from psha.geo import sphere
from psha.intensity_measure import IntensityMeasure
from psha.io.openquake.writing import write_openquake_job
from psha.model.job import Job
from psha.model.sites import Sites
from psha.model.sources import Cells, Grid
from verification.openquake import Comparison, run_openquake
from verification.openquake_program import PEER

CITIES = ("Jakarta", "Padang", "Palu", "Denpasar")
# Less than each class's maximum distance, so that OpenQuake needs only minutes.
NEAR_KM = {
    "shallow_background": 60.0,
    "deep_background": 150.0,
    "fault": 60.0,
    "interface_fault": 250.0,
    "megathrust": 250.0,
}
# OpenQuake takes many times longer to float ruptures on the megathrusts' own 5 km.
COMPLEX_MESH_KM = 15.0


def near_the_cities() -> Job:
    job = psha.load_job("indonesia")
    assert job.places is not None and job.places.names is not None
    chosen = [job.places.names.index(city) for city in CITIES]
    sites = Sites(job.places.lon[chosen], job.places.lat[chosen], names=CITIES)
    cities = KDTree(sphere.to_xyz(sites.lon, sites.lat))
    sources = []
    for source in job.sources:
        near = cities.query(source.outline_xyz().reshape(-1, 3))[0] <= NEAR_KM[source.source_class]
        if isinstance(source, Grid):
            cells = Cells(**{name: column[near] for name, column in vars(source.cells).items()})
            source = source.model_copy(update={"cells": cells})
        if near.any():
            sources.append(source)
    return replace(job, sources=tuple(sources), sites=sites)


def compare(python: Path, scratch: Path) -> list[Comparison]:
    """Map values for each city and period, in the order of rising return period."""
    job, folder = near_the_cities(), scratch / "national"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    write_openquake_job(job, folder)
    job_ini, key = folder / "job.ini", "complex_fault_mesh_spacing"
    job_ini.write_text(re.sub(f"{key} = .*", f"{key} = {COMPLEX_MESH_KM}", job_ini.read_text()))
    peer = run_openquake(job_ini, python, one_core=True)
    ours = psha.run(job, exact=True)["hazard_map"].sortby("poe", ascending=False)
    return [
        Comparison(
            f"{city}, {IntensityMeasure.at(period_s).openquake_name}",
            PEER,
            "map",
            maps.motion_g[:, np.hypot(maps.lon - lon, maps.lat - lat).argmin()],
            ours.sel(period=period_s).values[:, site],
        )
        for site, (city, lon, lat) in enumerate(
            zip(CITIES, job.sites.lon, job.sites.lat, strict=True)
        )
        for period_s, maps in peer.maps.items()
    ]
