"""Keys, sites, refusals and broken files."""

import re

import numpy as np
import pytest

import psha
from verification.openquake_models import Model, fault, group, gutenberg_richter, nrml, point, tag

LEVELS = "intensity_measure_types_and_levels"
SITE_MODEL = "lon,lat,vs30,z1pt0,backarc\n110,-7,300,-999,1\n110.5,-7,800,40,0\n"
ON_SITE_MODEL = Model(point(), keys={"site_model_file": "g.csv"}, others={"g.csv": SITE_MODEL})


def test_settings_are_in_our_units(load):
    job = load(Model(point(), keys={LEVELS: '{"SA(1)": [0.1, 0.3], "PGA": [0.2, 0.1]}'}))
    settings = job.settings
    assert settings.periods_s == (0, 1)
    assert settings.levels_g == (0.1, 0.2, 0.3)
    assert settings.map_levels_g == ((0.1, 0.2), (0.1, 0.3))
    assert (settings.truncation_sigma, settings.truncation_sides) == (2.5, "both")
    assert (settings.vs30_m_s, settings.vs30_measured) == (450, True)
    assert (settings.z1pt0_km, settings.z2pt5_km) == (0.12, 3.5)
    assert job.text.startswith("[general]")
    assert set(job.file_hashes) == {"job.ini", "sources.xml", "gmpes.xml", "m.xml"}


def test_a_job_without_poes_maps_the_usual_return_periods(load):
    settings = load(Model(point(), keys={"poes": "", "investigation_time": "1"})).settings
    np.testing.assert_allclose(1 / settings.target_rates, [2474.9, 474.56], rtol=1e-4)


def test_options_replace_the_settings(load):
    model = Model(point(), keys={LEVELS: '{"PGA": [0.1, 0.2], "SA(1)": [0.3], "SA(2)": [0.4]}'})
    settings = load(model, periods_s=[0, 0.5], poes=[0.05], vs30_m_s=300).settings
    assert settings.map_levels_g == ((0.1, 0.2), (0.1, 0.2, 0.3, 0.4))
    assert (settings.poes, settings.vs30_m_s) == ((0.05,), 300)
    settings = load(model, levels_g=[0.5, 1]).settings
    assert (settings.levels_g, settings.map_levels_g) == ((0.5, 1), None)


def test_a_folder_stands_for_its_job_and_one_warning_lists_what_is_unused(tmp_path):
    unused = {"random_seed": "3", "quantiles": "0.5", "minimun_magnitude": "5", "ses_seed": "1"}
    Model(point(), keys=unused | {"number_of_logic_tree_samples": "10"}).write(tmp_path)
    with pytest.warns(psha.HazardWarning) as caught:
        psha.load_job(tmp_path)
    [warning] = caught
    for word in (*unused, "exact mean"):
        assert str(warning.message).count(word) == 1


def test_one_gmpe_and_one_source_file_need_no_trees(load):
    keys = {"gsim_logic_tree_file": "", "gsim": "[SadighEtAl1997]"}
    keys |= {"source_model_logic_tree_file": "", "source_model_file": "m.xml"}
    assert load(Model(point(), keys=keys)).logic_tree.classes["Crust"].gmpes == {"Sadigh1997": 1}


def test_nrml_04_has_no_groups(load, tmp_path):
    grouped = load(Model(point()))
    source = point().replace("name=", 'tectonicRegion="Crust" name=')
    (tmp_path / "m.xml").write_text(
        nrml(tag("sourceModel", source)).replace("nrml/0.5", "nrml/0.4")
    )
    assert psha.load_job(tmp_path).sha256() == grouped.sha256()


def test_sites_keep_their_order_and_take_the_nearest_ground(load):
    job = load(ON_SITE_MODEL)
    assert job.sites.lon.tolist() == [109.9, 110.05, 110.1, 110.3, 110.9]
    assert job.site_condition("vs30_m_s").tolist() == [300, 300, 300, 800, 800]
    assert job.site_condition("backarc").tolist() == [1, 1, 1, 0, 0]
    np.testing.assert_array_equal(job.site_condition("z1pt0_km"), [np.nan] * 3 + [0.04] * 2)
    assert job.site_condition("z2pt5_km").tolist() == [3.5] * 5


def test_other_sites_take_what_they_lack_from_the_site_model(load, refusal, tmp_path):
    sites = tmp_path / "mine.csv"
    sites.write_text("lon,lat,vs30\n110.49,-7,\n110.48,-7,250\n")
    job = load(ON_SITE_MODEL, sites=sites)
    assert job.site_condition("vs30_m_s").tolist() == [800, 250]
    assert "mine.csv" in job.file_hashes
    assert "its site model gives each site's Vs30" in refusal(ON_SITE_MODEL, vs30_m_s=400)


def test_reference_values_come_before_those_of_sites_csv(load, tmp_path):
    keys, files = {"sites": "", "sites_csv": "g.csv"}, {"g.csv": SITE_MODEL}
    with pytest.warns(psha.HazardWarning, match="name the file as site_model_file"):
        job = psha.load_job(Model(point(), keys=keys, others=files).write(tmp_path))
    assert job.site_condition("vs30_m_s").tolist() == [450, 450]
    assert job.site_condition("backarc").tolist() == [1, 0]
    job = load(Model(point(), keys=keys | {"reference_vs30_value": ""}, others=files))
    assert job.site_condition("vs30_m_s").tolist() == [300, 800]


def test_site_files_in_xml_and_without_a_header(load):
    site = tag("site", lon=110.123456, lat=-7, vs30=350, vs30Type="inferred", z1pt0=200, z2pt5=2)
    files = {"g.xml": nrml(tag("siteModel", site)), "s.csv": "110.2,-7.1\n110.1,-7.2\n"}
    job = load(Model(point(), keys={"sites": "", "site_model_file": "g.xml"}, others=files))
    assert job.sites.lon.tolist() == [110.12346]
    found = {name: values.item() for name, values in job.sites.conditions.items()}
    assert found == {"vs30_m_s": 350, "vs30_measured": 0, "z1pt0_km": 0.2, "z2pt5_km": 2}
    job = load(Model(point(), keys={"sites": "", "sites_csv": "s.csv"}, others=files))
    assert job.sites.lat.tolist() == [-7.1, -7.2]


def test_an_xml_site_without_a_type_is_inferred_whatever_the_reference(load):
    files = {"g.xml": nrml(tag("siteModel", tag("site", lon=110, lat=-7, vs30=350)))}
    job = load(Model(point(), keys={"sites": "", "site_model_file": "g.xml"}, others=files))
    assert job.settings.vs30_measured
    assert job.site_condition("vs30_measured").tolist() == [0]


def test_listed_sites_take_their_ground_from_sites_csv(load):
    keys = {"sites": "110.45 -7", "siteid": "well", "sites_csv": "g.csv"}
    job = load(
        Model(point(), keys=keys | {"reference_vs30_value": ""}, others={"g.csv": SITE_MODEL})
    )
    assert (job.sites.names, job.site_condition("vs30_m_s").tolist()) == (("well",), [800])


def test_several_values_of_override_vs30_are_sites(load, tmp_path):
    model = Model(point(), keys={"sites": "110 -7", "override_vs30": "250 800"})
    assert load(model).sites.names == ("site 1, Vs30 250", "site 1, Vs30 800")
    assert load(model, vs30_m_s=400).site_condition("vs30_m_s").tolist() == [400]
    sites = tmp_path / "mine.csv"
    sites.write_text("lon,lat,vs30\n110.49,-7,\n110.48,-7,300\n")
    assert load(model, sites=sites).site_condition("vs30_m_s").tolist() == [250, 800, 300]


def test_a_minimum_distance_goes_through_both_conversions(load, tmp_path):
    keys = {"gsim_logic_tree_file": "", "gsim": "SadighEtAl1997", "minimum_distance": "15"}
    job = load(Model(point(), keys=keys))
    assert job.sha256() != load(Model(point(), keys=keys | {"minimum_distance": ""})).sha256()
    for to in ("psha", "openquake"):
        converted = psha.load_job(psha.convert(job, tmp_path / to, to=to, check=False))
        assert [gmpe.name for gmpe in converted.gmpes.values()] == [
            "Sadigh1997(minimum_distance_km=15)"
        ]


def test_a_gmpe_that_takes_no_vs30_needs_no_reference_value(load):
    keys = {"gsim_logic_tree_file": "", "gsim": "MegawatiPan2010", "reference_vs30_value": ""}
    assert len(load(Model(point(), keys=keys)).sources) == 1


def test_other_keys_may_stand_in_the_reqv_section(load, tmp_path):
    keys = {"reqv_file": '{"Crust": "t.hdf5"}'}
    plain = load(Model(point(), keys=keys, others={"t.hdf5": ""}))
    ini = tmp_path / "job.ini"
    text = ini.read_text().replace('reqv_file = {"Crust": "t.hdf5"}', "Crust = t.hdf5")
    ini.write_text(text.replace("poes =", "[reqv]\npoes ="))
    with pytest.warns(psha.HazardWarning, match="become points"):
        assert psha.load_job(ini).sha256() == plain.sha256()


def test_a_certain_probability_has_no_map(load):
    assert load(Model(point(), keys={"poes": "0.1 1"})).settings.poes == (0.1,)


def test_a_first_level_of_zero_is_openquakes_least(load):
    assert load(Model(point(), keys={LEVELS: '{"PGA": [0, 1]}'})).settings.levels_g == (1e-10, 1)


def test_iml_disagg_gives_the_levels(load):
    settings = load(Model(point(), keys={LEVELS: "", "iml_disagg": '{"SA(1)": 0.2}'})).settings
    assert (settings.periods_s, settings.levels_g) == ((1,), (0.2,))


def test_gmpe_branches_need_no_ids_and_source_models_may_end_in_nrml(load, tmp_path):
    plain = load(Model(point()))
    gmpes, tree = tmp_path / "gmpes.xml", tmp_path / "sources.xml"
    gmpes.write_text(re.sub(r' branchID="\w+"', "", gmpes.read_text()))
    tree.write_text(tree.read_text().replace("m.xml", "m.nrml"))
    (tmp_path / "m.xml").rename(tmp_path / "m.nrml")
    assert psha.load_job(tmp_path).sha256() == plain.sha256()


def test_a_site_model_in_many_files(load):
    files = {f"site_model_{n}.csv": f"lon,lat,vs30\n110,{-7 - n / 100},400\n" for n in range(20)}
    job = load(Model(point(), keys={"sites": "", "site_model_file": " ".join(files)}, others=files))
    assert len(job.sites) == 20


def test_a_region_has_openquakes_sites(load):
    keys = {
        "sites": "",
        "region": "110 -7, 110.5 -7, 110.5 -7.5, 110 -7.5",
        "region_grid_spacing": "20",
    }
    sites = load(Model(point(), keys=keys)).sites
    # From OpenQuake 3.26.2 (GEM Foundation).
    assert len(sites) == 16
    assert (sites.lon[0], sites.lat[0], sites.lon[-1], sites.lat[-1]) == (
        109.9998,
        -7,
        110.54431,
        -7.53959,
    )


def test_all_that_is_unsupported_is_named_in_one_message(tmp_path):
    sources = group(
        *(tag("kiteFaultSource", id=f"k{n}") for n in range(30)),
        point(msr="GermanyMSR").replace('depth="4"', 'depth="4" fixedDipFrac="0.5"'),
        fault().replace("<rake>", "<hypoList/><rake>"),
        point("q", tag("alternativeCharacteristicMFD")),
    ).replace("tectonicRegion", 'src_interdep="mutex" tectonicRegion')
    keys = {"calculation_mode": "disaggregation", "floating_x_step": "0.5"}
    keys |= {"amplification_csv": "a.csv", "smlt_branch": "b", "sites": "110 -7 -0.3"}
    keys[LEVELS] = '{"PGV": [1], "PGA": [0.1]}'
    tree = tag(
        "logicTreeBranchSet",
        tag("logicTreeBranch", tag("uncertaintyModel") + tag("uncertaintyWeight", 1), branchID="b"),
        uncertaintyType="recomputeMmax",
    )
    job_ini = Model(sources, tree, keys).write(tmp_path)
    gmpes = tmp_path / "gmpes.xml"
    text = gmpes.read_text().replace("AbrahamsonEtAl2014", "Idriss2014")
    gmpes.write_text(text.replace("ChiouYoungs2008", "[ChiouYoungs2014]\nregion = 'JPN'"))
    with pytest.raises(psha.InputError) as caught:
        psha.load_job(job_ini)
    names = "GermanyMSR fixedDipFrac hypoList alternativeCharacteristicMFD mutex "
    names += "disaggregation floating_x_step amplification_file smlt_branch "
    names += "elevation PGV recomputeMmax Idriss2014 (region"
    for name in names.split():
        assert str(caught.value).count(name) == 1, name
    assert "<kiteFaultSource> (and in 29 more places" in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"truncation_level": ""}, "truncation_level: is missing"),
        ({"reference_vs30_value": ""}, "reference_vs30_value: is missing"),
        ({"width_of_mfd_bin": ""}, "needs width_of_mfd_bin"),
        ({"rupture_mesh_spacing": "-1"}, "should be above 0"),
        ({"investigation_time": "fifty"}, "should be numbers, not 'fifty'"),
        ({"maximum_distance": '{"Crsut": 200}'}, "no region 'Crsut'; did you mean 'Crust'?"),
        ({"maximum_distance": '{"Crust": [5, 200]}'}, "a list of (magnitude, distance)"),
        ({"minimum_magnitude": '{"Crust": "5"}'}, "should be like 5"),
        ({"minimum_distance": "5"}, "minimum_distance with AbrahamsonSilvaKamai2014"),
        ({"override_vs30": "76"}, "override_vs30: should be from 100"),
        ({"override_vs30": "760", "sites": "139.7 35.7"}, "in or near Japan"),
        ({"shift_hypo": "true"}, "shift_hypo with a GMPE that takes the hypocentre"),
        ({"siteid": "a b"}, "has 2 names for 5 sites"),
        ({"discard_trts": "Crsut"}, "did you mean 'Crust'?"),
        ({"source_nodes": "areaSource"}, "no sources that are left by source_nodes"),
        ({"minimum_magnitude": "9"}, "leave no earthquakes"),
        ({"sites": "-7 110"}, "should be like `lon lat"),
        ({LEVELS: '{"SA(30)": [0.1]}'}, "30"),
        ({LEVELS: '{"PGA": logscale(2, 1, 10)}'}, "0 < low < high"),
        ({LEVELS: '{"PGA": sorted([0.1])}'}, "is not a number, list, dictionary or logscale"),
        ({"gsim_logic_tree_file": "gmpe.xml"}, "did you mean 'gmpes.xml'?"),
    ],
)
def test_a_bad_key_is_named(refusal, keys, cause):
    assert cause in refusal(Model(point(), keys=keys))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</ruptAspectRatio>", "</ruptAspect>", "is not valid XML: mismatched tag"),
        ("<ruptAspectRatio>1.5</ruptAspectRatio>", "", "has no <ruptAspectRatio>"),
        ("1.5</rupt", "wide</rupt", "should be a number, not 'wide'"),
        ('probability="0.6"', 'probability="0.5"', "they sum to 0.9"),
        ('depth="15"', 'depth="25"', "outside top_km to bottom_km"),
        ('maxMag="7.2"', 'maxMag="4"', "magnitudes 5 to 4"),
        (
            "<magScaleRel>",
            gutenberg_richter() + "<magScaleRel>",
            "needs one magnitude distribution",
        ),
    ],
)
def test_a_broken_source_gets_its_file_line_and_id(refusal, old, new, cause):
    message = refusal(Model(group(point(), point("bad").replace(old, new))))
    assert "m.xml: line 6: source 'bad': " in message
    assert cause in message


def test_ids_and_regions_are_checked(refusal):
    assert "two sources have the id 'p'" in refusal(Model(point() + point()))
    assert "has no GMPEs for the region 'Crest'" in refusal(Model(group(point(), region="Crest")))


@pytest.mark.parametrize("entity", ['"WC1994"', 'SYSTEM "name.txt"'], ids=["internal", "external"])
def test_entities_are_refused(tmp_path, entity):
    job_ini = Model(point(msr="&name;"), others={"name.txt": "WC1994"}).write(tmp_path)
    model = tmp_path / "m.xml"
    model.write_text(
        model.read_text().replace("<nrml", f"<!DOCTYPE nrml [<!ENTITY name {entity}>]><nrml")
    )
    with pytest.raises(psha.InputError, match=r"m\.xml: line 2: has a DOCTYPE"):
        psha.load_job(job_ini)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(load, tmp_path, encoding):
    plain = load(
        Model(point().replace('name="p"', 'name="Lembang-é"'), keys={"description": "Café"})
    )
    for file in tmp_path.iterdir():
        file.write_text("\n" + file.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    job = psha.load_job(tmp_path)
    assert (job.title, job.sha256()) == ("Café", plain.sha256())
