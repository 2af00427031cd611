"""Agreement with OpenQuake, on our small models and on the shared ones."""

import numpy as np
import pytest

from verification import openquake
from verification.openquake_models import MODELS

# From OpenQuake 3.26.2 (GEM Foundation), in g: the means over the sites of PGA and SA(1.0) at 2% in
# 50 years, and the least PGA at 10%.
OPENQUAKE_G = {
    "point": (0.6273, 0.5673, 0.05382),
    "many points": (0.4498, 0.3618, 0.068),
    "multi-point, Gutenberg-Richter": (0.4312, 0.3593, 0.08957),
    "multi-point, own bin width": (0.4448, 0.3779, 0.09158),
    "multi-point, incremental": (0.4686, 0.3788, 0.07374),
    "multi-point, arbitrary": (0.5959, 0.6301, 0.1017),
    "area": (0.4617, 0.3718, 0.0648),
    "area, own spacing": (0.4628, 0.3862, 0.05862),
    "area, long sides": (0.307, 0.197, 0.0758),
    "area, northern": (0.2573, 0.1651, 0.1161),
    "simple fault": (0.5734, 0.5211, 0.05519),
    "vertical fault": (0.5033, 0.4785, 0.04542),
    "complex fault": (0.8259, 0.791, 0.2965),
    "characteristic, simple": (0.9532, 1.137, 0.09223),
    "characteristic, complex": (1.114, 1.353, 0.2815),
    "characteristic, one plane": (0.8011, 0.9646, 0.05838),
    "characteristic, two planes": (0.8884, 1.052, 0.06649),
    "across 180 degrees": (0.8502, 0.7969, 0.3123),
    "magnitude distributions": (0.582, 0.5365, 0.2453),
    "scaling relations": (0.5256, 0.4646, 0.2038),
    "limits by region and magnitude": (1.241, 0.7647, 0.04615),
    "region": (0.4466, 0.3991, 0.1214),
    "site model": (1.283, 0.8133, 0.04991),
    "site parameters in sites_csv": (0.6343, 0.5812, 0.05581),
    "site model, backarc": (0.05768, 0.04204, 0.0258),
    "unknown basin depths": (0.5674, 0.5107, 0.05432),
    "abGRAbsolute": (0.6597, 0.6166, 0.05895),
    "abMaxMagAbsolute": (0.6377, 0.565, 0.05531),
    "bGRAbsolute": (0.7726, 0.8005, 0.07575),
    "bGRRelative": (0.4858, 0.3877, 0.09685),
    "maxMagGRAbsolute": (0.4995, 0.4069, 0.06413),
    "maxMagGRRelative": (0.5653, 0.4976, 0.05271),
    "maxMagGRRelativeNoMoBalance": (0.6508, 0.607, 0.05632),
    "incrementalMFDAbsolute": (0.6019, 0.587, 0.05013),
    "simpleFaultDipAbsolute": (0.5634, 0.5159, 0.05555),
    "simpleFaultDipRelative": (0.5594, 0.5132, 0.05513),
    "simpleFaultGeometryAbsolute": (0.6046, 0.5313, 0.05064),
    "complexFaultGeometryAbsolute": (0.8804, 0.8671, 0.3014),
    "characteristicFaultGeometryAbsolute": (0.8454, 0.9564, 0.07977),
    "areaSourceGeometryAbsolute": (0.5696, 0.4806, 0.04766),
    "setMSRAbsolute": (0.6434, 0.6008, 0.05677),
    "two changes": (0.6501, 0.592, 0.09552),
    "applyToTectonicRegionType": (1.282, 0.7545, 0.08014),
    "applyToSourceType": (0.7328, 0.6922, 0.08004),
    "alternative and extended models": (0.747, 0.6631, 0.1865),
    "applyToBranches": (0.6111, 0.5346, 0.05473),
}


@pytest.mark.parametrize("exact", [True, False], ids=["exact", "fast"])
@pytest.mark.parametrize("name", MODELS)
def test_small_model_matches_openquake(name, exact, tmp_path):
    maps = openquake.run_ours(MODELS[name].write(tmp_path), exact=exact)["hazard_map"]
    rare, frequent = maps.sel(poe=0.02), maps.sel(poe=0.1, period=0)
    ours = [*rare.mean("site").values, frequent.min()]
    np.testing.assert_allclose(ours, OPENQUAKE_G[name], rtol=0.005)


@pytest.mark.parametrize("part", openquake.YARDSTICK_PARTS)
def test_yardstick_matches_openquake(part, reference_data, tmp_path):
    comparison = openquake.compare_yardstick(reference_data, part, tmp_path, exact=False)
    assert comparison.n_values > 400
    assert comparison.percentile_95 < 0.02
    assert comparison.worst < 0.05


def test_third_party_model_runs_alike_on_both_paths(reference_data):
    job_ini = reference_data / "verify" / "openquake" / "nsha18" / "job.ini"
    exact, fast = (openquake.run_ours(job_ini, exact=e)["hazard_map"] for e in (True, False))
    assert exact.min() > 0.01
    np.testing.assert_allclose(fast, exact, rtol=0.01)
