"""Earthquakes so plain that their hazard can be worked out by hand."""

import math

from toy import Toy

from psha.gmpe import Scenario, get_gmpe

KM_PER_DEGREE = 6371 * math.pi / 180


def earthquakes(folder, *each, gmpe="BooreAtkinson2008"):
    """Point ruptures 8 km deep, each (magnitude, km north of the site, annual rate)."""
    toy = Toy(folder, "points").at(110.0, 0.0)
    model = toy.sources.pop("points")
    model["ruptures"] |= {
        "scaling": "point",
        "planes": [{"strike_deg": 0.0, "dip_deg": 90.0, "rake_deg": 0.0}],
        "depths": [{"depth_km": 8.0}],
    }
    for number, (magnitude, north_km, rate) in enumerate(each):
        toy.kinds[f"q{number}"] = "points"
        toy.sources[f"q{number}"] = model | {
            "locations": [[110.0, north_km / KM_PER_DEGREE]],
            "magnitudes": {"values": [magnitude], "annual_rates": [rate]},
        }
    toy.tree["stated_class"]["crust"] = {"gmpes": {gmpe: 1}, "max_distance_km": 300}
    toy.hazard = {"truncation_sigma": 99}
    return toy


def predicted(magnitude, rjb_km, periods_s, rake_deg=0, vs30_m_s=760):
    scenario = Scenario(magnitude=magnitude, rjb_km=rjb_km, rake_deg=rake_deg, vs30_m_s=vs30_m_s)
    motion = get_gmpe("BooreAtkinson2008").predict(scenario, periods_s)
    return motion.ln_median_g[:, 0], motion.sigma[:, 0]
