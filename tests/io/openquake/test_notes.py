"""A run says where it differs from OpenQuake when that matters, and not otherwise."""

import warnings

import numpy as np
import pytest

import psha
from verification.openquake_models import Model, branch_set, fault, gutenberg_richter, point

LEVELS = "intensity_measure_types_and_levels"
ONE_GMPE = {"gsim_logic_tree_file": "", "gsim": "SadighEtAl1997"}
SIMULATED = {"calculation_mode": "event_based", "ses_per_logic_tree_path": "100"}


@pytest.fixture
def said(tmp_path):
    def warnings_of(model, action=psha.load_job):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            action(model.write(tmp_path))
        return "\n".join(str(warning.message) for warning in caught)

    return warnings_of


@pytest.mark.parametrize(
    ("model", "matters"),
    [
        (Model(point(), keys={"use_rates": ""}), True),
        (
            Model(point(), branch_set("u", "bGRAbsolute", 0.8, 1), ONE_GMPE | {"use_rates": ""}),
            True,
        ),
        (Model(point()), False),
        (Model(point(), keys=ONE_GMPE | {"use_rates": ""}), False),
        (Model(point(mfd=gutenberg_richter(1)), keys={"use_rates": ""}), False),
    ],
    ids=["GMPEs", "source models", "use_rates", "one branch", "small probabilities"],
)
def test_averaged_rates(said, model, matters):
    assert ("use_rates" in said(model, lambda job: psha.run(job, exact=True))) == matters


@pytest.mark.parametrize(
    ("source", "keys", "matters"),
    [
        (point(), {"pointsource_distance": "20"}, True),
        (point(), {"pointsource_distance": "", "sites": "111.5 -7"}, True),
        (point(), {"ps_grid_spacing": "50"}, True),
        (point(), {"pointsource_distance": "", "sites": "110.5 -7"}, False),
        (point(), {"pointsource_distance": '{"Slab": 20, "default": 300}'}, False),
        (fault(), {"pointsource_distance": "20", "ps_grid_spacing": "50"}, False),
    ],
    ids=["near", "default", "grid", "close sites", "other region", "no points"],
)
def test_point_source_shortcuts(said, source, keys, matters):
    assert ("computed in full" in said(Model(source, keys=keys))) == matters


def test_an_event_based_job_is_its_classical_hazard(load, said):
    model = Model(point(), keys=SIMULATED | {"minimum_intensity": "0.05"})
    assert load(model).sha256() == load(Model(point())).sha256()
    for words in ("ground-motion fields are simulated", "minimum_intensity is not", "apart"):
        assert words in said(model)


def test_an_event_based_job_without_levels_gets_ours(load, said):
    model = Model(point(), keys=SIMULATED | {LEVELS: "", "intensity_measure_types": "SA(1), PGA"})
    settings = load(model).settings
    assert settings.periods_s == (0, 1)
    assert (settings.levels_g[0], settings.levels_g[-1]) == (0.001, 10)
    assert "default levels" in said(model)
    assert load(Model(point(), keys=SIMULATED | {LEVELS: ""})).settings.periods_s == (0,)


def test_a_simulations_own_truncation_comes_first(load):
    keys = SIMULATED | {"truncation_level_between": "2", "truncation_level_within": "2"}
    assert load(Model(point(), keys=keys)).settings.truncation_sigma == 2


@pytest.mark.parametrize(
    "key", ["extreme_gmv", "maximum_rupture_depth", "geometry_file", "truncation_level_within"]
)
def test_what_changes_a_simulations_limit_is_refused(refusal, key):
    message = refusal(Model(point(), keys=SIMULATED | {key: "1"}))
    assert key in message.partition("not supported")[2]


def test_only_the_first_source_model_file_counts(load, said):
    keys = {"source_model_logic_tree_file": "", "source_model_file": "m.xml f.xml"}
    model = Model(point(), keys=keys, others={"f.xml": fault()})
    assert [source.name for source in load(model).sources] == ["p"]
    assert "only m.xml is read" in said(model)


def test_a_region_that_overhangs_its_model_is_not_taken_for_swapped(load, said):
    keys = {"sites": "", "region": "35 36, 44 36, 44 42, 35 42", "region_grid_spacing": "50"}
    model = Model(point(at="40 38"), keys=keys)
    assert "no source reaches" in said(model)
    assert np.ptp(load(model).sites.lon) > 9
