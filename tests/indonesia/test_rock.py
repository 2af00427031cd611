"""The national model is smooth in Vs30 about the code's bedrock."""

import pytest

import psha

pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")


def test_there_is_no_cliff_between_750_and_760_m_s():
    sites = {"lon": [106.83] * 3, "lat": [-6.18] * 3, "vs30": [760, 759, 750]}
    maps_g = psha.run("indonesia", sites=sites, threads=1)["hazard_map"]
    ratios = maps_g / maps_g.isel(site=0)
    # No site term of its GMPEs is steeper than 1 / Vs30.
    assert (ratios >= 1).all() and (ratios <= [760 / v for v in sites["vs30"]]).all()
