"""The code's map and the modern job against the plain national map: `python -m benchmarks.sni`."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import psha, publish
from psha.runner.mean_hazard import load_job, run

N_RANDOM_SITES = 18


def speed(folder: Path) -> None:
    output = ("-o", folder / "out.nc")
    psha("run", "indonesia", *output)  # compiles
    plain = psha("run", "indonesia", *output, repeats=3)
    rows = [
        ["Command, with pictures", "Measured", "Times the plain map"],
        ["`psha run indonesia`", str(plain), "1"],
    ]
    for command in ("sni map indonesia", "run indonesia-modern"):
        measured = psha(*command.split(), *output, repeats=3)
        rows.append([f"`psha {command}`", str(measured), f"{measured.seconds / plain.seconds:.2f}"])
    publish("jobs", rows)


def accuracy() -> None:
    """Compare the two paths at the job's cities, and at seeded places all over its grid."""
    job, random = load_job("indonesia-modern"), np.random.default_rng(0)
    assert job.places is not None
    points = np.column_stack([job.places.lon, job.places.lat])
    points = np.vstack([points, random.uniform((94, -12), (142, 8), (N_RANDOM_SITES, 2))])
    soil_m_s = np.exp(random.uniform(np.log(180), np.log(900), len(points)))
    rows = [["Ground", "Sites", "Largest difference of a map value"]]
    for ground, vs30_m_s in (("Rock", 760.0), ("A random Vs30, 180 to 900 m/s", soil_m_s)):
        sites = pd.DataFrame(points, columns=["lon", "lat"]).assign(vs30=vs30_m_s)
        job = load_job("indonesia-modern", sites=sites)
        fast_g, exact_g = (run(job, exact=exact)["hazard_map"].values for exact in (False, True))
        difference = np.abs(fast_g / exact_g - 1)[exact_g > 0.01].max()
        rows.append([ground, str(len(sites)), f"{difference:.2%}"])
    publish("modern accuracy", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
    accuracy()
