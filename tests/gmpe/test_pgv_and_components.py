"""PGV, and the conversion of a horizontal component to the geometric mean."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toy import Toy

import psha
from psha.errors import InputError
from psha.gmpe import Coefficients, Scenario, get_gmpe
from psha.gmpe.geometric_mean import as_geometric_mean
from psha.intensity_measure import IntensityMeasure
from verification.gmpes.tables import OQ_COLUMNS, period_of, read_rows

SCENARIO = Scenario(
    **{"magnitude": 7.5, "rake_deg": 90, "dip_deg": 45, "ztor_km": 30, "width_km": 20},
    **{"hypo_depth_km": 60, "rrup_km": [100, 40], "rjb_km": 25, "rx_km": -80, "ry0_km": 0},
    vs30_m_s=400,
)


@pytest.fixture
def regional(reference_data):
    return reference_data / "verify/gmpe/regional"


def test_periods_are_reserved_for_pgv_and_average_sa():
    pgv, average = IntensityMeasure.at(-1), IntensityMeasure.at(-2)
    assert (pgv.label, pgv.unit, pgv.heading) == ("PGV", "cm/s", "pgv_cm_s")
    assert (average.label, average.unit) == ("AvgSA", "g")


def test_the_pgv_row_is_apart_from_the_periods():
    table = Coefficients(period_s=[-1, 0, 1], a=[50, 1, 3])
    assert table.period_s.ravel().tolist() == [0, 1]
    assert table.at(0.1, -1).a.ravel() == pytest.approx([2, 50])
    assert table.led_by_pga(table.at(-1))[0].a.ravel().tolist() == [1, 50]
    with pytest.raises(InputError, match="do not reach"):
        table.at(-0.5)


def test_pgv_may_stand_anywhere_among_the_periods():
    gmpe = get_gmpe("CampbellBozorgnia2014")
    together = gmpe.predict(SCENARIO, [0.33, "pgv", "PGA"])
    for row, period_s in enumerate([0.33, -1, 0]):
        assert_allclose(
            together.ln_median_g[row], gmpe.predict(SCENARIO, [period_s]).ln_median_g[0]
        )


def test_a_model_without_pgv_says_so():
    with pytest.raises(InputError, match="Zhao2006Slab has no PGV"):
        get_gmpe("Zhao2006Slab").predict(SCENARIO, ["PGV"])


def test_pgv_of_kanno_and_of_cauzzi_and_faccioli(regional):
    for row in read_rows(regional / "tables/pgv/oq326_computed_Kanno06_CF08.csv"):
        scenario = Scenario(**{ours: float(row[c]) for c, ours in OQ_COLUMNS.items() if c in row})
        motion = get_gmpe(row["model"]).predict(scenario, ["PGV"])
        assert np.exp(motion.ln_median_g.item()) == pytest.approx(float(row["pgv_cm_s"]), rel=1e-6)
        assert motion.sigma.item() == pytest.approx(float(row["sigma_ln"]), rel=1e-6)


def test_the_models_that_openquake_converts_and_gives_pgv_for(regional):
    for row in read_rows(regional / "coefficients/components.csv"):
        if row["psha_name"]:
            gmpe = get_gmpe(row["psha_name"])
            assert (as_geometric_mean(gmpe) is not gmpe) == (row["converted"] == "1"), gmpe
            assert gmpe.coefficients.has_pgv == (row["has_pgv"] == "1"), gmpe


def test_the_factors_are_those_of_openquake(regional):
    components = {"GMRotI50": "GMRotI50", "RotD50": "RotD50", "RANDOM_HORIZONTAL": "random"}
    components["GREATER_OF_TWO_HORIZONTAL"] = "larger"
    gmpe = type(get_gmpe("Cauzzi2015"))(convention="openquake")
    for row in read_rows(regional / "tables/component/oq326_factors.csv"):
        gmpe.horizontal_component, periods_s = components[row["component"]], [period_of(row["imt"])]
        if not row["f"] or max(periods_s) > 10:
            continue
        before, after = (g.predict(SCENARIO, periods_s) for g in (gmpe, as_geometric_mean(gmpe)))
        f, s, q = (float(row[name]) for name in "fsq")
        assert_allclose(np.exp(before.ln_median_g - after.ln_median_g), f, rtol=1e-6)
        assert_allclose(after.sigma, np.sqrt(before.sigma**2 - s**2) / q, rtol=1e-6)
        assert_array_equal(after.tau, before.tau)


def test_a_job_converts_its_models_once_and_only_when_asked(tmp_path):
    toy = Toy(tmp_path, "shallow")
    for source_class in toy.tree["grid_class"].values():
        source_class["gmpes"] = {"BooreEtAl2014": 1}
    plain_g = toy.run()["hazard_map"].sel(period=0)
    toy.hazard["geometric_mean"] = True
    assert_allclose(plain_g / toy.run()["hazard_map"].sel(period=0), 1.009, rtol=2e-3)
    job = psha.load_job(toy.write())
    assert replace(job, title="copy").gmpes is job.gmpes
    off = replace(job, settings=job.settings.model_copy(update={"geometric_mean": False}))
    assert off.gmpes["BooreEtAl2014"] is get_gmpe("BooreEtAl2014")
    assert off.sha256() != job.sha256()
