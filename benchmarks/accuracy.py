"""The built-in model's fast path against its exact one: `python -m benchmarks.accuracy`."""

from dataclasses import replace

import numpy as np

import psha
from benchmarks.measure import publish
from psha.model.sites import Sites
from psha.model.sources import Fault

N_SITES = 120


def main() -> None:
    job, rng, half = psha.load_job("indonesia"), np.random.default_rng(0), N_SITES // 2
    vertices = np.concatenate([s.trace for s in job.sources if isinstance(s, Fault)])
    near = (
        rng.choice(vertices, half)
        + rng.normal(size=(half, 2)) * np.geomspace(1e-4, 0.4, half)[:, None]
    )
    lon, lat = np.vstack([near, rng.uniform((94, -12), (142, 8), (half, 2))]).T
    vs30_m_s = np.exp(rng.uniform(np.log(150), np.log(1300), N_SITES))
    vs30_m_s[::2] = np.nan
    job = replace(job, sites=Sites(lon, lat, {"vs30_m_s": vs30_m_s}))

    fast_g, exact_g = (psha.run(job, exact=e)["hazard_map"].to_numpy() for e in (False, True))
    differences = np.abs(fast_g / exact_g - 1)[exact_g > 0.01]
    figures = [f"{value:.2%}" for value in np.percentile(differences, [50, 95, 100])]
    header = ["Sites", "Map values over 0.01 g", "Median difference", "95th percentile", "Largest"]
    publish("accuracy", [header, [str(N_SITES), str(len(differences)), *figures]])


if __name__ == "__main__":
    main()
