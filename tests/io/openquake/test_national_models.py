"""What the national models need: GMPEs with arguments, equivalent distances, the geometric mean."""

from dataclasses import replace

import pytest
from numpy.testing import assert_allclose

import psha
from psha.errors import HazardWarning, InputError
from psha.gmpe import Scenario, get_gmpe
from psha.io.openquake.findings import Findings
from psha.io.openquake.gmpe_names import departures
from psha.io.openquake.logic_trees import gmpe_name
from verification import national_trees
from verification.openquake_models import Model, point


def read_name(text):
    findings = Findings()
    name = gmpe_name(text.replace(";", "\n"), "tree.xml", findings)
    findings.refuse_if_any()
    return name


@pytest.mark.parametrize(
    "text, ours",
    [
        ('[KuehnEtAl2020SSlab];region = "JPN";sigma_mu_epsilon = 0.0', "Kuehn2020SlabJapan"),
        (
            '[AbrahamsonGulerce2020SInter];region="CAS";apply_usa_adjustment=true;ergodic=true',
            "AbrahamsonGulerce2020InterfaceCascadiaAdjusted",
        ),
        ('[ParkerEtAl2020SSlabB];region = "Cascadia";basin = "out"', "Parker2020SlabCascadiaOut"),
        ("CauzziEtAl2014Eurocode8NoSOF", "Cauzzi2015Eurocode8Unspecified"),
    ],
)
def test_arguments_choose_a_model(text, ours):
    assert read_name(text) == f"{ours}OpenQuake"


@pytest.mark.parametrize(
    "text, message",
    [
        ("[AbrahamsonGulerce2020SSlab];ergodic = false", "not supported.*ergodic"),
        ("[KuehnEtAl2020SSlab];m9_basin_term = true", "not supported.*m9_basin_term"),
        ('[AbrahamsonGulerce2020SSlab];region = "SEA"', "region should be one of"),
        ("[AbrahamsonGulerce2020SSlab];apply_usa_adjustment = true", "USA-AK or CAS"),
        ('[KuehnEtAl2020SSlab];m_b = "8"', "m_b should be a magnitude"),
        ('[ParkerEtAl2020SSlab];region = "SA"', "not supported.*region = SA"),
    ],
)
def test_other_arguments_are_refused_by_name(text, message, monkeypatch):
    monkeypatch.setattr("psha.gmpe.openquake.installation.is_installed", lambda: False)
    with pytest.raises(InputError, match=message):
        read_name(text)


def test_m_b_moves_the_break_in_magnitude():
    scenario = Scenario(magnitude=[6, 8.5], rrup_km=100, ztor_km=60, vs30_m_s=1100)
    usual, same, moved = (
        get_gmpe(read_name(f"[KuehnEtAl2020SSlab];{line}")).predict(scenario, [0]).ln_median_g[0]
        for line in ("", "m_b = 7.6", "m_b = 8")
    )
    assert_allclose(same, usual)
    assert moved[0] == pytest.approx(usual[0]) and moved[1] > usual[1] + 0.2


def test_parkers_basin_depth_is_warned_of_only_where_one_is_given(load):
    job, names = load(Model(point())), ["Parker2020SlabCascadiaOpenQuake"]
    assert "as if it were in metres" in next(departures(names, job))
    unknown = replace(job, settings=job.settings.model_copy(update={"z2pt5_km": None}))
    assert list(departures(names, unknown)) == []


@pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning")
@pytest.mark.parametrize("form", ["reqv_file = {%r: 't.hdf5'}", "[reqv]\n%s = t.hdf5"])
def test_a_table_of_equivalent_distances_collapses_points(tmp_path, load, form):
    (whole,) = load(Model(point())).sources
    path = Model(point(), others={"t.hdf5": ""}).write(tmp_path)
    text = path.read_text()
    path.write_text(f"{text}\n{form % whole.source_class}\n")
    with pytest.warns(HazardWarning, match="not used by OpenQuake 3.26, nor here"):
        shapes = psha.load_job(path).sources[0].ruptures
    assert (shapes.scaling, len(shapes.planes), len(shapes.depths)) == ("point", 1, 1)
    mean_km = sum(depth.depth_km * depth.weight for depth in whole.ruptures.depths)
    assert shapes.depths[0].depth_km == pytest.approx(mean_km)

    path.write_text(f"{text}\nreqv_ignore_sources = {whole.name}\n{form % whole.source_class}\n")
    assert psha.load_job(path).sources[0].ruptures == whole.ruptures
    (tmp_path / "t.hdf5").unlink()
    with pytest.raises(InputError, match="hdf5', which does not exist"):
        psha.load_job(path)


@pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning")
@pytest.mark.parametrize("year", national_trees.YEARS)
def test_the_national_trees_give_openquakes_motions(reference_data, year):
    jakarta_and_palu = [0, 3]
    theirs_g = national_trees.expected_g(reference_data, year).to_numpy()[jakarta_and_palu]
    ours_g = national_trees.ours_g(reference_data, year, jakarta_and_palu)
    assert_allclose(ours_g, theirs_g, rtol=national_trees.TOLERANCE)
