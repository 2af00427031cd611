"""A study warns only of what could change a decision, and applies the code's near-fault rule."""

import warnings

import numpy as np
import pytest
from toy import Toy

import psha
from psha.plotting.language import Language
from psha.site import study as site
from psha.site.cautions import cautions, of_hemisphere, remarks_on_gmpes
from psha.sni.near_fault import near_faults

KM = 1 / 111.195
ON_THE_THRUST = {"lon": 110.03, "lat": -7.11}


def beside_a_fault(folder, east_km, source="vertical", **changes):
    """A site on the equator, east of a trace along 110 E."""
    toy = Toy(folder, source).at(110 + east_km * KM, 0.0)
    toy.sources[source] |= {"trace": [[110.0, -0.3], [110.0, 0.3]], "top_km": 0.0} | changes
    with warnings.catch_warnings(action="ignore"):
        return near_faults(psha.load_job(toy.write()))


@pytest.mark.parametrize(
    ("mmax", "east_km", "is_near"),
    [
        (7.0, 14.9, True), (7.0, 15.1, False), (6.9, 10.1, False),
        (6.0, 9.9, True), (5.9, 1.0, False),
    ],
)  # fmt: skip
def test_the_codes_distances_go_by_magnitude(tmp_path, mmax, east_km, is_near):
    assert len(beside_a_fault(tmp_path, east_km, mmax=mmax)) == is_near


@pytest.mark.parametrize("source", ["thrust", "floating"])
@pytest.mark.parametrize(("east_km", "expected_km"), [(25, 25 - 10 * 3**0.5), (5, 0), (-4, 4)])
def test_only_the_part_above_10_km_is_projected(tmp_path, source, east_km, expected_km):
    dipping = {"dip_deg": 30.0, "dip_direction": 90.0, "bottom_km": 18.0}
    (fault,) = beside_a_fault(tmp_path, east_km, source, **dipping)
    assert fault.distance_km == pytest.approx(expected_km, abs=0.05)


def test_slow_and_buried_faults_do_not_count(tmp_path):
    assert beside_a_fault(tmp_path, 1, slip_mm_yr=0.9)[0].is_exempt
    assert not beside_a_fault(tmp_path, 1, slip_mm_yr=1.0)[0].is_exempt
    assert beside_a_fault(tmp_path, 1, top_km=10.0) == []


def studied(job, monkeypatch, **where):
    """The study, and its warnings."""
    kept = []
    monkeypatch.setattr(site, "cautions", lambda *given: kept.append(given[0]) or cautions(*given))
    with warnings.catch_warnings(record=True, action="always") as said:
        psha.site_study(job, periods_s=[0], return_periods_years=[2475], **where)
    return kept[0], [str(each.message) for each in said]


def test_one_deciding_fault_comes_before_the_near_fault_rule(tmp_path, monkeypatch):
    toy = Toy(tmp_path, "thrust", "interface")
    study, said = studied(toy.write(), monkeypatch, **ON_THE_THRUST)
    assert [each.split()[0] for each in said] == ["No", "One", "This"]
    assert "thrust (Mw 7.23) at 0.0 km" in said[2]
    assert "Satu sesar menentukan" in cautions(study, Language("id"))[1]
    with pytest.warns(psha.HazardWarning) as of_spectrum:
        spectrum = psha.sni_spectrum(job=toy.write(), site_class="SD", **ON_THE_THRUST)
    assert [str(each.message).split()[0] for each in of_spectrum] == ["One", "This"]
    assert spectrum.attrs["deciding_fault"] == spectrum.attrs["near_fault"] == "thrust"

    without = Toy(tmp_path, "interface").at(**ON_THE_THRUST).run(exact=True, periods_s=[0])
    without_g = without["hazard_map"].sel(poe=0.02).item()
    assert study.deciding_fault.without_g == pytest.approx(without_g, rel=0.02)


def test_a_small_share_outside_the_gmpes_ranges_is_only_a_remark(tmp_path, monkeypatch):
    job = Toy(tmp_path, "shallow", "deep").write()
    study, said = studied(job, monkeypatch, vs30_m_s=450, **ON_THE_THRUST)
    found = study.disaggregation
    assert 0.01 < found["rate_outside_limits"].sum() / found["annual_rate"].sum() < 0.5
    assert said == [] and "outside a GMPE's range" in remarks_on_gmpes(study, Language("en"))[0]


def test_most_of_the_hazard_outside_the_gmpes_ranges_is_a_warning(tmp_path, monkeypatch):
    toy = Toy(tmp_path, "interface")
    toy.sources["interface"]["mmax"] = 9.3
    _, (*_, said) = studied(toy.write(), monkeypatch, vs30_m_s=450, **ON_THE_THRUST)
    assert "most of the hazard" in said and "Youngs1997Interface" in said


def test_a_forgotten_minus_is_said_once_and_is_on_the_page(tmp_path, monkeypatch):
    toy = Toy(tmp_path, "vertical")
    toy.sources["vertical"]["trace"] = np.abs(toy.sources["vertical"]["trace"]).tolist()
    study, said = studied(toy.write(), monkeypatch, lon=110.0, lat=7.1)
    assert ["at sea" in each for each in said] == [True, False]
    assert "7,1°LS" in of_hemisphere(study, Language("id"))[0]
