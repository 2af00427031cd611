"""The whole build, on the invented arc of conftest.py."""

import shutil

import numpy as np
import pandas as pd
import pytest

from psha.errors import InputError
from psha.indonesia import build_model
from psha.indonesia.background import build_deep
from psha.indonesia.data import read_data
from psha.indonesia.faults import build_faults
from psha.indonesia.interface_faults import rated_by_catalog
from psha.indonesia.mainshocks import place_default_depths, prepare_catalog
from psha.indonesia.recipe import read_recipe
from psha.indonesia.writer import write_faults
from psha.io.builtin import builtin_folder
from psha.io.job.source_file import read_sources
from psha.io.job.tree_file import read_logic_tree

TREE = builtin_folder() / "logic_trees/indonesia_2010.toml"


@pytest.fixture(scope="module")
def sources(arc_model):
    files = [read_sources(path) for path in arc_model.glob("*.toml")]
    return {source.name: source for file in files for source in file.sources}


@pytest.fixture
def own_data(arc_data, tmp_path):
    return shutil.copytree(arc_data, tmp_path / "data")


def check_table(folder, name):
    return pd.read_csv(folder / "checks" / f"{name}.csv", comment="#", index_col=0)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("name", "rate"), [("Shallow background", 8 + 4), ("Deep background 50-150 km", 5)]
)
def test_backgrounds_return_the_simulated_relations(sources, name, rate):
    # Windows remove a few independent events by chance, and more of the small ones.
    assert sources[name].cells.annual_rate.sum() == pytest.approx(rate, rel=0.12)
    assert sources[name].b == pytest.approx(1, abs=0.1)


def test_the_quiet_region_has_the_rate_of_one_event(sources):
    cells = sources["Shallow background"].cells
    assert cells.lon.size == 120 * 120
    one_event = 10 ** (4.65 - 5) / 21.6  # 20 years from M4.65, and 20 more for the 7% over M5.45
    assert cells.annual_rate[cells.lat > 3].sum() == pytest.approx(one_event, rel=0.2)


def test_only_cells_over_the_small_fault_stop_early(sources):
    cells = sources["Shallow background"].cells
    cut = np.isfinite(cells.mmax)
    assert cells.lon[cut].tolist() == [105.05, 105.15, 105.25, 105.35, 105.45]
    assert set(cells.lat[cut]) == {1.05}
    assert set(cells.mmax[cut]) == {6.0}


def test_deep_cells_stay_on_the_slab(sources):
    cells = sources["Deep background 50-150 km"].cells
    slab_km = np.interp((cells.lat + 4) * 111.195, [0, 180, 480], [5, 50, 350])
    assert slab_km.min() >= 40 and slab_km.max() <= 160
    in_layer = (slab_km >= 50) & (slab_km <= 150)
    np.testing.assert_allclose(cells.depth_km[in_layer], slab_km[in_layer], atol=1)
    assert cells.depth_km.min() >= 50 and cells.depth_km.max() <= 150


def test_megathrusts_end_where_the_slab_is_at_50_km(sources):
    for name, degrees in (("Busy", 7), ("Quiet", 3)):
        _, lat, depth_km = np.moveaxis(np.array(sources[name].contours), -1, 0)
        np.testing.assert_allclose(depth_km, 5 + (lat + 4) * 111.195 / 4, atol=1)
        assert set(depth_km[0]) == {5} and set(depth_km[-1]) == {50}
        area_km2 = degrees * 111.195 * np.hypot(180, 45)
        assert sources[name].area_km2 == pytest.approx(area_km2, rel=0.02)


def test_a_busy_segment_takes_its_rate_from_its_own_events(sources):
    busy = sources["Busy"]
    assert (busy.mmax, busy.slip_mm_yr) == (8.8, None)
    rate_m5 = busy.annual_rate * 10 ** (busy.b * (busy.rate_magnitude - 5))
    assert rate_m5 == pytest.approx(4, rel=0.15)


def test_a_quiet_segment_takes_convergence_times_coupling(sources, arc_model):
    # 60 mm/yr, half coupled, from 5 km down to 35 of the surface's 50.
    assert sources["Quiet"].slip_mm_yr == pytest.approx(60 * 0.5 * 30 / 45, rel=0.02)
    assert sources["Quiet"].b == sources["Busy"].b
    row = check_table(arc_model, "megathrusts").loc["Quiet"]
    assert row["implied_coupling"] == pytest.approx(1 / 3, rel=0.02)
    moment = 3e10 * (3 * 111.195 * np.hypot(180, 45) * 1e6) * 0.02
    assert row["recurrence_yr"] == pytest.approx(10 ** (1.5 * 8 + 9.05) / moment, rel=0.03)


def test_faults_follow_their_codes_and_the_recipe(sources):
    small, sideless, boundary = (sources[name] for name in ("Small", "Sideless", "Boundary"))
    assert (small.slip_mm_yr, small.dip_deg, len(small.trace)) == (0.3, 90, 2)
    assert (sideless.dip_direction, sideless.rake_deg, sideless.bottom_km) == (180, 90, 18)
    assert (boundary.source_class, boundary.slip_mm_yr) == ("interface_fault", 20)


def test_the_gaps_return_the_simulated_relations_in_their_own_places(sources):
    crust = sources["Crust away from faults"].cells
    assert crust.annual_rate.sum() == pytest.approx(8, rel=0.15)
    # No cell is over the M7 fault along the equator. The M6.2 one leaves its cells to this source.
    over = (crust.lon > 105) & (crust.lon < 105.5)
    assert not (over & (np.abs(crust.lat) < 0.13)).any()
    assert (over & (np.abs(crust.lat - 1.03) < 0.13)).any()

    interface = sources["Interface below the megathrusts' magnitudes"].cells
    assert interface.annual_rate[interface.lon < 108].sum() == pytest.approx(4, rel=0.15)
    assert 0 < interface.annual_rate[interface.lon > 108].sum() < 0.2
    np.testing.assert_allclose(interface.depth_km, 5 + (interface.lat + 4) * 111.195 / 4, atol=1.5)


def test_cells_lie_as_far_inside_the_slab_as_its_events(arc_data):
    data, recipe = read_data(arc_data), read_recipe(arc_data / "recipe.toml")
    catalog = prepare_catalog(data, recipe)
    catalog.mainshocks["depth_km"] += 12
    (layer,) = build_deep(catalog, data.slabs, recipe, read_logic_tree(TREE))
    slab_km = np.interp((layer.grid.cells["lat"] + 4) * 111.195, [0, 180, 480], [5, 50, 350])
    inside = (slab_km >= 50) & (slab_km <= 135)
    np.testing.assert_allclose(layer.grid.cells["depth_km"][inside], slab_km[inside] + 12, atol=1)


def test_a_busy_interface_fault_has_the_rate_of_its_events(own_data):
    path = own_data / "faults/some_faults.geojson"
    edit(path, "[[105.02, 2], [105.25, 2], [105.48, 2]]", "[[101, -1.5], [111.9, -1.5]]")
    data, recipe = read_data(own_data), read_recipe(own_data / "recipe.toml")
    faults, catalog = (
        build_faults(data.faults, data.coupling, recipe.faults),
        prepare_catalog(data, recipe),
    )
    write_faults(
        own_data, rated_by_catalog(faults, catalog, [], recipe, read_logic_tree(TREE)), recipe
    )
    (fault,) = (s for s in read_sources(own_data / "faults.toml").sources if s.mmax == 7.5)
    # It lies under this share of the crust's 11 by 4 degrees, which have 8 of M5 or more a year.
    share = 10.9 * 35 / np.tan(np.radians(15)) / 111.195 / 44
    annual_rate = fault.mean_rates(read_logic_tree(TREE)).annual_rates.sum()
    assert annual_rate == pytest.approx(share * 8 * 10**-1.5, rel=0.2)


def test_every_row_is_accounted_for(arc_data, arc_model):
    ledger = check_table(arc_model, "events")
    comcat = pd.read_csv(arc_data / "catalogs/usgs_comcat_all.csv.gz")
    assert ledger.loc["duplicate", "dropped"] == (comcat["mag"] >= 5.5).sum()
    assert ledger["dropped"].iloc[1:3].tolist() == [1, 1]  # the explosion, and ISC-GEM's row
    assert ledger["dropped"].sum() + ledger["left"].iloc[-1] == ledger["left"].iloc[0]


def test_the_check_tables_find_the_model_in_agreement(arc_model):
    rates = check_table(arc_model, "rates").query("magnitude == 5.7").loc["Shallow background"]
    expected = 12 * (10**-0.7 - 10**-1.5)
    assert rates[["modelled", "usgs", "iscgem"]].tolist() == pytest.approx([expected] * 3, rel=0.15)
    regions = check_table(arc_model, "regions")
    np.testing.assert_allclose(regions["modelled"], regions["observed"], rtol=0.15)
    # The crust's 8 a year of M5 are 0.25 of M6.5; the interface's are not counted.
    faults = check_table(arc_model, "fault_regions").loc["All"]
    assert faults["observed"] == pytest.approx(8 * 10**-1.5, rel=0.15)
    modelled = check_table(arc_model, "rates").query("magnitude == 6.5").loc["Faults", "modelled"]
    assert faults["modelled"] == pytest.approx(modelled, rel=0.001)
    for name in ("rates.png", "sources.png"):
        assert (arc_model / "checks" / name).read_bytes().startswith(b"\x89PNG")


def test_default_depths_go_by_place(arc_data):
    # Over the slab at 19 km, at 59 km and at 200 km, and off it; the last depth was measured.
    # The second stays, since a default depth is no evidence for a deep layer.
    events = pd.DataFrame({"lon": 105.0, "lat": [-3.5, -2.3, -1, 3, -3.5]})
    events["depth_km"] = [33, 33, 33, 33, 34.0]
    slabs, recipe = read_data(arc_data).slabs, read_recipe(arc_data / "recipe.toml")
    placed = place_default_depths(events, slabs, recipe)
    assert placed["depth_km"].tolist() == pytest.approx([18.9, 33, 33, 33, 34], abs=0.1)


@pytest.mark.parametrize(
    ("conversion", "threshold", "fit_from_mw"),
    [
        ("pusgen2017", 4.78, 4.95),  # 1.0107 x 4.65 + 0.0801
        ("ashadi2015", 4.91, 4.95),  # 0.85 x (1.02 x 4.65 - 0.18) + 1.03
        ("adnan2009", 5.15, 5.15),  # 0.528 x 4.65^2 - 4.685 x 4.65 + 15.519
    ],
)
def test_a_conversion_moves_the_thresholds_with_it(own_data, conversion, threshold, fit_from_mw):
    path = own_data / "catalogs/usgs_comcat_all.csv.gz"
    pd.read_csv(path).assign(magType="mb").to_csv(path)
    edit(own_data / "recipe.toml", "pusgen2017", conversion)
    catalog = prepare_catalog(read_data(own_data), read_recipe(own_data / "recipe.toml"))
    assert catalog.completeness.periods == ((1980, 5.45), (2000, threshold))
    assert catalog.fit_from_mw == pytest.approx(fit_from_mw)


def test_overlapping_and_reordered_files_give_the_same_model(own_data, arc_model, tmp_path):
    events = pd.read_csv(own_data / "catalogs/usgs_comcat_all.csv.gz", dtype=str)
    events.iloc[::-3].to_csv(own_data / "catalogs/usgs_comcat_again.csv")
    stages = []
    build_model(own_data, tmp_path / "model", own_data / "recipe.toml", stages.append)
    assert stages[0] == "Reading the data"
    for path in arc_model.glob("*.*"):
        assert (tmp_path / "model" / path.name).read_bytes() == path.read_bytes(), path.name


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("slab2/arc_slab2_dep_1.grd", None, None, r"slab2.*no such file"),
        ("slab2/arc_slab2_dep_1.grd", None, "text", r"dep_1.grd: cannot be read"),
        ("catalogs/usgs_comcat_all.csv.gz", None, "text", r"all.csv.gz: needs a header"),
        ("catalogs/iscgem.csv", None, "", r"iscgem.csv: .*empty"),
        (
            "catalogs/usgs_significant.csv",
            "Depth",
            "Z",
            r"significant.csv: has no column of depths",
        ),
        ("catalogs/usgs_significant.csv", "LONGITUDE,LATITUDE", "LATITUDE,LONGITUDE", "swapped"),
        ("faults/some_faults.geojson", '"40"', '"fast"', r"geojson: .*slip rate of 'Boundary'"),
        ("faults/some_faults.geojson", '"40"', '"4000"', r"geojson: .*slip rate of 'Boundary'"),
        ("faults/some_faults.geojson", "R15N", "R15", r"fault 'Boundary': .*names no side"),
        ("faults/some_faults.geojson", "R15N", "R15E", r"fault 'Boundary': .*along the trace"),
        ("megathrust/trenches.geojson", "LineString", "Line", "feature 1 has no shape"),
        ("megathrust/trenches.geojson", "-4", "-6", r"'West': .*one edge along a trench"),
        ("megathrust/convergence.csv", "-4,", "-9,", r"no row within 150 km of part of 'Busy'"),
        ("megathrust/berryman.csv", "0.5", "", r"berryman.csv: .*'Arc' has no coupling_pref"),
        ("recipe.toml", "within_km", "withn_km", r"recipe.toml: .*did you mean 'within_km'"),
        ("recipe.toml", '"Sideless"', '"Sidless"', r"has no 'Sidless': did you mean 'Sideless'"),
        ("recipe.toml", "[50.0, 150.0]", "[40.0, 150.0]", "must run down from 50 km"),
        ("recipe.toml", '"East"', '"West"', "two segments have 'West'"),
        ("recipe.toml", "[1980, 5.5]", "[1976, 5.5]", "no complete event from 1976.0 to 1980"),
    ],
)
def test_bad_input_is_named_and_leaves_an_earlier_model_whole(own_data, file, old, new, message):
    if new is None:
        (own_data / file).unlink()
    elif old is None:
        (own_data / file).write_text(new)
    else:
        edit(own_data / file, old, new)
    earlier = own_data / "model" / "faults.toml"
    earlier.parent.mkdir()
    earlier.write_text("earlier")
    with pytest.raises(InputError, match=message):
        build_model(own_data, earlier.parent, own_data / "recipe.toml")
    assert list(earlier.parent.iterdir()) == [earlier]
    assert earlier.read_text() == "earlier"


def test_an_interrupted_build_leaves_nothing(arc_data, tmp_path):
    def interrupt(stage):
        if stage == "Checking the model":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        build_model(arc_data, tmp_path / "model", arc_data / "recipe.toml", interrupt)
    assert not list(tmp_path.iterdir())


def test_a_file_in_place_of_the_output_folder_is_refused_before_the_work(arc_data, tmp_path):
    (tmp_path / "file").touch()
    stages = []
    with pytest.raises(InputError, match="cannot write"):
        build_model(arc_data, tmp_path / "file", arc_data / "recipe.toml", stages.append)
    assert stages == ["Reading the data"]


def test_a_tree_whose_classes_overlap_is_refused(own_data):
    shutil.copy(TREE, own_data / "tree.toml")
    edit(own_data / "tree.toml", "mmax = 6.5", "mmax = 7.0")
    edit(own_data / "recipe.toml", "[catalog]", 'logic_tree = "tree.toml"\n[catalog]')
    with pytest.raises(InputError, match="counted twice"):
        build_model(own_data, own_data / "model", own_data / "recipe.toml")
