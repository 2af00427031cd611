import json
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from toy import SOURCES, Toy

import psha
from psha.errors import InputError


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "base").mkdir()
    toy = Toy(tmp_path / "base", "thrust", "vertical", "interface", "shallow", "area")
    toy.write()
    return toy


def by_name(job):
    return {source.name: source for source in job.sources}


def test_a_job_that_states_nothing_is_the_one_it_extends(toy, write):
    job = psha.load_job(write("same.toml", extends="base"))
    assert job.sha256() == psha.load_job(toy.write()).sha256()


def test_changes_give_the_job_that_was_edited_by_hand(toy, write):
    new = SOURCES["vertical"][1] | {"name": "new", "slip_mm_yr": 1.0}
    job = write(
        "what_if.toml",
        extends="base/job.toml",
        remove_sources=["vertical"],
        change={
            "thrust": {"slip_mm_yr": 10, "unset": ["mmax"]},
            "interface": {"slip_mm_yr": 20},
            "area": {"magnitudes": {"b": 0.8}},
        },
        fault=[new],
        logic_tree={"fault_class": {"fault": {"gmpes": {"ChiouYoungs2008": 1}, "mesh_km": 1}}},
        hazard={"periods_s": [0.2], "vs30_m_s": 400},
    )
    loaded = psha.load_job(job)

    toy.sources["thrust"]["slip_mm_yr"] = 10
    toy.sources["interface"]["slip_mm_yr"] = 20
    toy.sources["area"]["magnitudes"]["b"] = 0.8
    del toy.sources["thrust"]["mmax"], toy.sources["vertical"]
    del toy.sources["interface"]["annual_rate"], toy.sources["interface"]["rate_magnitude"]
    toy.sources["new"], toy.kinds["new"] = new, "fault"
    toy.tree["fault_class"]["fault"] |= {"gmpes": {"ChiouYoungs2008": 1}, "mesh_km": 1}
    toy.hazard = {"periods_s": [0.2], "vs30_m_s": 400}
    edited = psha.load_job(toy.write())
    assert (loaded.settings, loaded.logic_tree) == (edited.settings, edited.logic_tree)
    ours, theirs = by_name(loaded), by_name(edited)
    assert ours.keys() == theirs.keys()
    assert all(ours[name] == theirs[name] for name in ours.keys() - {"shallow"})


def test_twice_the_slip_is_twice_the_rate(tmp_path, write):
    once = Toy(tmp_path, "thrust").rates()
    job = write("twice.toml", extends="job.toml", change={"thrust": {"slip_mm_yr": 10}})
    np.testing.assert_allclose(psha.run(job)["annual_rate"], 2 * once, rtol=1e-5, atol=1e-14)


def test_some_weights_change_and_the_rest_stay(toy, write):
    two = {"BooreAtkinson2008": 0.2, "ChiouYoungs2008": "1/2"}
    tree = {"fault_class": {"fault": {"gmpes": two}}}
    job = psha.load_job(write("a.toml", extends="base", logic_tree=tree))
    assert list(job.logic_tree.classes["fault"].gmpes.values()) == [0.2, 0.3, 0.5]


def test_names_are_relative_to_the_job_that_states_them(toy, write, tmp_path):
    write("a/b/more.toml", fault=[SOURCES["vertical"][1] | {"name": "more"}])
    (tmp_path / "a/b/sites.csv").write_text("lon,lat\n110.5,-7\n")
    middle = write("a/b/job.toml", extends="../../base", add_sources="more.toml", sites="sites.csv")
    top = write("c/top.toml", extends="..\\a\\b", change={"shallow": {"cells": "cells.csv"}})
    (tmp_path / "c/cells.csv").write_text("lon,lat,annual_rate\n110,-7,0.5\n")
    job = psha.load_job(top)
    assert job.sites.lon.tolist() == [110.5]
    assert by_name(job)["shallow"].cells.annual_rate.tolist() == [0.5]
    assert {"top.toml", "cells.csv", "../a/b/more.toml", "../base/job.toml"} <= set(job.file_hashes)
    # The text is still the top job, and holds the others.
    assert tomllib.loads(job.text) == tomllib.loads(top.read_text())
    parts = job.text.split("# ==== which extends ")[1:]
    for part, path in zip(parts, [middle, toy.write()], strict=True):
        lines = [line[2:] for line in part.splitlines()[1:]]
        assert tomllib.loads("\n".join(lines)) == tomllib.loads(path.read_text())


def test_the_built_in_model_with_a_fault_file_of_ones_own(write):
    write("faults.toml", fault=[SOURCES["vertical"][1] | {"name": "Tampomas"}])
    path = write(
        "job.toml", extends="Indonesia", remove_sources="faults.toml", add_sources="faults.toml"
    )
    job = psha.load_job(path)
    assert [s.name for s in job.sources if s.source_class == "fault"] == ["Tampomas"]
    labels = {"faults.toml", "built-in/jobs/indonesia.toml", "built-in/grids/indonesia.toml"}
    assert labels <= set(job.file_hashes)
    assert "built-in/sources/indonesia/faults.toml" not in {*job.file_hashes, *job.provenance}
    assert "Jakarta" in job.places.names


@pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning")
def test_an_openquake_job_can_be_extended(tmp_path, write):
    toy = Toy(tmp_path, "points")
    toy.sources["points"]["locations"] = [[110.02, -7.03]]
    ini = psha.convert(toy.write(), tmp_path / "oq", check=False)
    base = psha.load_job(ini)
    (source,) = base.sources
    new = SOURCES["area"][1] | {"name": "new", "class": source.source_class}
    change = {source.name: {"ruptures": {"aspect_ratio": 3}}}
    path = write("x.toml", extends="oq/job.ini", change=change, area=[new], hazard={"poes": [0.5]})
    job = psha.load_job(path)
    assert [s.ruptures.aspect_ratio for s in job.sources] == [3, 1.5]
    assert (job.settings.poes, job.settings.levels_g) == ((0.5,), base.settings.levels_g)
    assert set(base.file_hashes.values()) < set(job.file_hashes.values())
    assert "# [general]" in job.text


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ({"Youngs1997Slab": 0.5}, {"Youngs1997Slab": 0.5}),
        ({"Youngs1997Slab": 0, "Zhao2006Slab": 0.5}, {"Youngs1997Slab": 0, "Zhao2006Slab": 0.5}),
        (
            {"Youngs1997Slab": 0.25, "AtkinsonBoore2003SlabBC": 0.25},
            {
                "Youngs1997Slab": 0.25,
                "AtkinsonBoore2003SlabBC": 0.25,
                "Youngs1997SlabUSGSSite": 0.5,
            },
        ),
    ],
)
def test_a_plain_name_of_youngs_may_reweight_its_usgs_form(tmp_path, write, stated, expected):
    toy = Toy(tmp_path, "deep")
    base = {"AtkinsonBoore2003SlabBC": 0.5}
    toy.tree["grid_class"]["deep"]["gmpes"] = base | {"Youngs1997SlabUSGSSite": 0.5}
    toy.write()
    changes = {"grid_class": {"deep": {"gmpes": stated}}}
    job = psha.load_job(write("mine.toml", extends="job.toml", logic_tree=changes))
    assert job.logic_tree.classes["deep"].gmpes == base | expected


def test_an_area_may_borrow_a_grid_class(tmp_path):
    toy = Toy(tmp_path, "area")
    toy.tree["stated_class"]["crust"]["max_distance_km"] = 200
    own = toy.rates()
    toy.sources["area"]["class"] = "shallow"
    np.testing.assert_array_equal(toy.rates(), own)
    tree = psha.load_job(toy.write()).logic_tree
    assert tree.moving_together("gmpes", "shallow") == ("shallow", "shallow (areas)")


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({"extends": "indonesa"}, "did you mean 'indonesia'"),
        ({"extends": "bad.toml"}, "run in a circle"),
        ({"sources": ["x.toml"]}, "add_sources"),
        ({"change": {"trust": {"b": 1}}}, "no source 'trust'; did you mean 'thrust'"),
        ({"change": {"thrust": {"slip": 1}}}, "fault 'thrust': unknown key 'slip'; did you mean"),
        ({"change": {"thrust": {"slip_mm_yr": -1}}}, "fault 'thrust': slip_mm_yr: should be"),
        ({"change": {"thrust": {"unset": "mmx"}}}, "did you mean 'mmax'"),
        ({"change": {"thrust": {"name": "vertical"}}}, "has this name already"),
        ({"change": {"thrust": {"class": "falt"}}}, "did you mean 'fault'"),
        ({"remove_sources": ["vertcal"]}, "did you mean 'vertical'"),
        ({"remove_sources": ["sources.toml"]}, "leaves no source"),
        ({"fault": [SOURCES["thrust"][1] | {"name": "thrust"}]}, "remove_sources"),
        ({"logic_tree": {"fault_class": {"faults": {"mmin": 6}}}}, "did you mean 'fault'"),
        ({"logic_tree": {"fault_class": {"fault": {"gmpes": {"X": 1}}}}}, "unknown GMPE 'X'"),
        ({"logic_tree": {"grid_class": {"deep": {"gmpes": {"Youngs1997Slab": 0.9}}}}}, "to 1.4"),
        ({"logic_tree": 3}, "a file's name, or a table"),
        ({"hazard": {"poes": [2]}}, "write 2% as 0.02"),
    ],
)
def test_what_cannot_be_meant_is_refused(toy, write, stated, words):
    with pytest.raises(InputError) as refused:
        psha.load_job(write("bad.toml", **{"extends": "base"} | stated))
    assert "bad.toml" in str(refused.value) and words in str(refused.value)


def test_a_longer_circle_is_named(write):
    write("b.toml", extends="a.toml")
    with pytest.raises(InputError, match=r"a\.toml extends .*b\.toml extends .*a\.toml"):
        psha.load_job(write("a.toml", extends="b.toml"))


def test_changes_need_a_job_to_change(write):
    with pytest.raises(InputError, match="change: needs a job to start from"):
        psha.load_job(write("a.toml", change={"x": {"b": 1}}))


def test_loading_imports_no_library_that_the_job_does_not_need(toy, write):
    code = (
        "import json, psha, sys; psha.load_job(sys.argv[1]); print(json.dumps(list(sys.modules)))"
    )
    job = write("a.toml", extends="base", remove_sources=["area"])
    printed = subprocess.run([sys.executable, "-c", code, job], capture_output=True, check=True)
    heavy = {"pandas", "xarray", "pyogrio", "rasterio", "pyproj", "netCDF4"}
    assert not heavy & set(json.loads(printed.stdout))


def test_a_model_file_is_found_beside_the_job_that_names_it(toy, write, tmp_path):
    tree = {"fault_class": {"fault": {"gmpes": {"mine.toml": 1}}}}
    write("a/job.toml", extends="../base", logic_tree=tree, hazard={"periods_s": [0]})
    line = {"period_s": 0, "sigma_ln": 0.6, "coefficients": {"a1": -1, "a2": 0.2, "a3": 0, "h": 7}}
    limits = {"magnitude": [5, 8], "rjb_km": [0, 300]}
    write("a/mine.toml", form="joyner_boore", limits=limits, period=[line])
    top = write("top.toml", extends="a", logic_tree={"fault_class": {"fault": {"mesh_km": 2}}})
    assert "a/mine.toml" in psha.load_job(top).file_hashes
