"""PEER cases against curves from OpenQuake that need no reference data."""

import numpy as np
import pytest

import psha
from verification.pinned.files import read_table
from verification.pinned.peer_curves import CASES, CURVES, EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning")

# The accuracy promised of a curve. OpenQuake's meshes are twice as coarse as the cases' own, which
# moves a rate by 2% off the end of the fault, and by more only where a truncated curve is steep.
RATE_TOLERANCE, MOTION_TOLERANCE = 0.03, 0.01
# Nearly every rupture exceeds the lowest level, so there no mesh matters.
TOTAL_RATE_TOLERANCE = 0.002


@pytest.mark.parametrize("path", ["exact", "fast"])
@pytest.mark.parametrize("case", CASES)
def test_a_case_gives_its_pinned_curves(case, path):
    result = psha.run(EXAMPLES / f"{case}.toml", exact=path == "exact")
    assert result.attrs["integrator"] == path
    curves = read_table(CURVES).query("case == @case").groupby("site")
    assert len(curves) == result.sizes["site"]
    for site, curve in curves:
        levels_g, pinned = curve["level_g"].to_numpy(), curve["annual_rate"].to_numpy()
        ours = result["annual_rate"].isel(site=site - 1).sel(period=0, level=levels_g).to_numpy()
        steepness = -np.gradient(np.log(pinned), np.log(levels_g))
        allowed = np.maximum(RATE_TOLERANCE, MOTION_TOLERANCE * steepness)
        np.testing.assert_array_less(np.abs(ours / pinned - 1), allowed, err_msg=f"site {site}")
        assert ours[0] == pytest.approx(pinned[0], rel=TOTAL_RATE_TOLERANCE)
