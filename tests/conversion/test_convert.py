"""A model keeps its hazard on the way to OpenQuake's format and back."""

import csv
import warnings

import numpy as np
import pytest
from toy import _LINE, _SHAPES, SOURCES, WEST2, Toy
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.io.openquake import from_faults
from psha.io.output import adding_to

pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")

AWKWARD, REGION = 'A <b> & "c" #1; 5% é', "Active Crust (west)"
_RATES = {"values": [6.0, 6.5, 7.2], "annual_rates": [0.01, 0.003, 0.001]}
_FAULT = {"class": REGION, "magnitudes": _RATES, "rake_deg": 90.0}
_TRACE = {"trace": [[109.8, -7.1], [110.45, -6.85]], "dip_deg": 50.0, "mesh_km": 2.5}
_TRACE |= {"top_km": 2.0, "bottom_km": 17.0}
_EDGES = [[[109.5, -7.5, 5.0], [110.5, -7.5, 6.0]], [[109.5, -7.8, 25.0], [110.5, -7.9, 30.0]]]
_PLANE = [[110.0, -6.8, 1.0], [110.3, -6.8, 1.0], [110.0, -6.9, 12.0], [110.3, -6.9, 12.0]]
_AREA = {"class": REGION, "magnitudes": _LINE | {"annual_rate": 0.2}, "ruptures": _SHAPES}
PEER_SOURCES = {
    AWKWARD: ("openquake_simple_fault", _FAULT | _TRACE | {"scaling": "m_minus_4.2"}),
    "whole": ("openquake_simple_fault", _FAULT | _TRACE),
    "curved": (
        "openquake_complex_fault",
        _FAULT | {"edges": _EDGES, "mesh_km": 8.0, "scaling": "strasser_interface"},
    ),
    "plane": ("openquake_planar_fault", _FAULT | {"planes": [_PLANE]}),
    "zone": ("openquake_area", SOURCES["area"][1] | _AREA),
    "dots": ("points", SOURCES["points"][1] | {"class": REGION}),
}


def peer_toy(folder):
    """Every kind of source that OpenQuake has, with its GMPEs and conventions."""
    toy = Toy(folder)
    toy.kinds = {name: kind for name, (kind, _) in PEER_SOURCES.items()}
    toy.sources = {name: source for name, (_, source) in PEER_SOURCES.items()}
    gmpes = {"ChiouYoungs2014OpenQuake": 0.7, "CampbellBozorgnia2008OpenQuake": 0.3}
    limits = {"mmin": 5.2, "max_distance_km": [[5.2, 0], [5.5, 60], [8, 200]]}
    toy.tree = {"stated_class": {REGION: {"gmpes": gmpes} | limits}}
    toy.hazard = {"truncation_sides": "both"}
    return toy.at([110.0, 110.4, 109.6], -7.0, vs30=[300, 760, 500], z1pt0_km=[0.3, 0.02, 0.1])


def rates(job):
    return psha.run(job)["annual_rate"].to_numpy()


def maps_g(job):
    return psha.run(job)["hazard_map"].to_numpy()


@pytest.mark.parametrize("name", SOURCES)
def test_each_kind_of_source_keeps_its_rates_and_maps(tmp_path, name):
    job = Toy(tmp_path, name).write()
    theirs = psha.convert(job, tmp_path / "theirs", check=False)
    totals = [
        sum(loaded.magnitude_rates(source).moment_rate_nm_yr for source in loaded.sources)
        for loaded in map(psha.load_job, (job, theirs))
    ]
    assert totals[1] == pytest.approx(totals[0], rel=1e-7)
    np.testing.assert_allclose(maps_g(theirs), maps_g(job), rtol=0.02)
    back = psha.convert(theirs, tmp_path / "back")
    np.testing.assert_allclose(rates(back), rates(theirs), rtol=1e-9)


def test_sources_of_its_own_kinds_go_there_and_back_exactly(tmp_path):
    job = peer_toy(tmp_path).write()
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        theirs = psha.convert(job, tmp_path / "theirs")
    assert not said
    back = psha.convert(theirs, tmp_path / "back")
    again = psha.convert(back, tmp_path / "again")
    for other in (theirs, back, again):
        np.testing.assert_allclose(rates(other), rates(job), rtol=1e-6)
    assert list(psha.load_job(again).logic_tree.classes) == [REGION]


def test_our_own_format_is_written_without_loss(tmp_path):
    job = Toy(tmp_path).write()
    copy = psha.convert(job, tmp_path / "copy", to="psha")
    assert psha.load_job(copy).sha256() == psha.load_job(job).sha256()


def test_a_grid_of_sites_stays_a_grid(tmp_path):
    grid = tmp_path / "grid.toml"
    grid.write_text("format_version=1\nwest=110\neast=111\nsouth=-1\nnorth=0\nspacing_deg=0.5")
    toy = Toy(tmp_path, "points")
    toy.sources["points"]["locations"] = [[110.2, -0.4]]
    copy = psha.convert(toy.write(), tmp_path / "copy", to="psha", sites=grid)
    written = psha.load_job(copy).sites.grid
    assert (list(written.lon), list(written.lat)) == ([110, 110.5, 111], [-1, -0.5, 0])


def test_a_stated_megathrust_keeps_its_maps_whichever_way_it_runs(tmp_path):
    toy = Toy(tmp_path, "interface")
    contours = [contour[::-1] for contour in SOURCES["interface"][1]["contours"]]
    toy.tree["stated_class"]["crust"] = {"gmpes": WEST2, "max_distance_km": 400}
    floating = {"scaling": "strasser_interface", "aspect_ratio": 2.0}
    magnitudes = {"values": [8.0, 8.5], "annual_rates": [0.01, 0.003]}
    own = {"contours": contours, "floating": floating, "magnitudes": magnitudes}
    toy.sources["interface"] = {"class": "crust"} | own
    job = toy.write()
    theirs = psha.convert(job, tmp_path / "theirs", check=False)
    np.testing.assert_allclose(maps_g(theirs), maps_g(job), rtol=0.03)


def test_a_model_may_cross_180_degrees(tmp_path):
    toy = Toy(tmp_path, "shallow", "vertical").at([179.9, 180.1], -7.0)
    for cell in toy.sources["shallow"]["cells"]:
        cell["lon"] += 70
    toy.sources["vertical"]["trace"] = [[179.8, -7.5], [180.3, -6.4]]
    job = toy.write()
    np.testing.assert_allclose(maps_g(psha.convert(job, tmp_path / "o")), maps_g(job), rtol=0.02)


def test_trimming_leaves_out_only_what_is_beyond_reach(tmp_path):
    job = Toy(tmp_path, "points", "interface").at(112.5, -8.0).write()
    whole, trimmed = (
        psha.convert(job, tmp_path / f"{trim}", trim=trim, check=False) for trim in (False, True)
    )
    assert len(psha.load_job(trimmed).sources) == len(psha.load_job(whole).sources) - 1
    np.testing.assert_allclose(rates(trimmed), rates(whole), rtol=1e-9)


def test_one_warning_tells_what_changes_and_by_how_much(tmp_path):
    job = Toy(tmp_path, "deep", "interface").write()
    with pytest.warns(psha.HazardWarning) as said:
        theirs = psha.convert(job, tmp_path / "theirs")
    (text,) = (str(warning.message) for warning in said)
    worst = np.abs(maps_g(theirs) / maps_g(job) - 1).max()
    for part in ("760.1", "0.14%", "ZhaoEtAl2006SInter takes", "chords", f"{worst:.1%} ("):
        assert part in text


def test_what_would_change_the_hazard_is_refused_together_by_name(tmp_path):
    toy = Toy(tmp_path, "deep", "floating", "interface").at(110.0, [-7.0, -7.0], vs30=1000)
    toy.sources["floating"]["floating"]["area_sigma"] = 0.2
    toy.tree["stated_class"]["crust"]["sigmas"] = [{"sigma": 0.6, "weight": 1}]
    toy.tree["fault_class"]["interface"]["gmpes"] = {"AtkinsonBoore2003InterfaceCascadia": 1}
    toy.hazard["truncation_sigma"] = 1
    toy.sources["deep"]["class"] = 'the "slab"'
    toy.tree["grid_class"]['the "slab"'] = toy.tree["grid_class"].pop("deep")
    with pytest.raises(psha.InputError) as refused:
        psha.convert(toy.write(), tmp_path / "new" / "theirs")
    for part in ("area_sigma", "sigmas", "Cascadia", "SlabBC", "truncation_sides", "two sites"):
        assert part in str(refused.value)
    assert "in its name" in str(refused.value)
    assert not (tmp_path / "new").exists()


def youngs_toy(folder, suffix, vs30):
    folder.mkdir()
    toy = Toy(folder, "deep", "interface").at(110.0, [-7.0, -7.5], vs30=vs30)
    toy.tree["grid_class"]["deep"]["gmpes"] = {f"Youngs1997Slab{suffix}": 1}
    toy.tree["fault_class"]["interface"]["gmpes"] = {f"Youngs1997Interface{suffix}": 1}
    return toy.write()


def test_on_rock_the_usgs_site_term_converts_as_the_papers_form(tmp_path):
    found = []
    for suffix in "", "USGSSite":
        with pytest.warns(psha.HazardWarning) as said:
            job = youngs_toy(tmp_path / f"job{suffix}", suffix, 760)
            folder = psha.convert(job, tmp_path / f"theirs{suffix}", check=False).parent
        assert "site term" not in str(said[0].message)
        found.append({path.name: path.read_text() for path in folder.glob("*.xml")})
    assert found[0] == found[1]
    assert "YoungsEtAl1997SInterNSHMP2008" in "".join(found[1].values())


@pytest.mark.parametrize("vs30", [750, 1000])
def test_off_rock_the_usgs_site_term_is_never_dropped_in_silence(tmp_path, vs30):
    job = youngs_toy(tmp_path / "job", "USGSSite", [760, vs30])
    lacking = r"OpenQuake lacks the site term of Youngs1997InterfaceUSGSSite.*1 of 2 sites"
    with pytest.warns(psha.HazardWarning, match=lacking):
        psha.convert(job, tmp_path / "unchecked", check=False)
    with pytest.raises(psha.InputError, match=lacking):
        psha.convert(job, tmp_path / "checked")


def test_a_large_measured_change_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(from_faults, "sized", lambda *_: "m_minus_5.5")
    toy = Toy(tmp_path, "vertical")
    toy.tree["fault_class"]["fault"]["recurrence"] = {"gutenberg_richter": 1}
    with pytest.raises(psha.InputError, match="The limit is 10%"):
        psha.convert(toy.write(), tmp_path / "theirs")
    assert not (tmp_path / "theirs").exists()


def test_no_name_becomes_a_formula(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", "Palu"]
    job = Toy(tmp_path, "points").at(110.0, -7 + np.arange(5) / 10, name=names).write()
    psha.convert(job, tmp_path / "copy", to="psha")
    rows = list(csv.DictReader((tmp_path / "copy" / "sites.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == ["'=1+1", "'+a", "'-b", "'@c", "Palu"]
    assert rows[0]["lat"] == "-7"


def test_the_command_never_replaces_a_file(tmp_path):
    job, folder = Toy(tmp_path, "points").write(), tmp_path / "theirs"
    folder.mkdir()
    (folder / "sites.csv").write_text("mine")
    arguments = ["convert", str(job), "-o", str(folder)]
    done = CliRunner().invoke(app, arguments)
    assert done.exit_code == 2 and "sites.csv: already exists" in done.stderr
    assert [path.read_text() for path in folder.iterdir()] == ["mine"]
    (folder / "sites.csv").unlink()
    assert CliRunner().invoke(app, arguments).exit_code == 0
    assert (folder / "job.ini").is_file()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--to", "openquak"], "did you mean 'openquake'"),
        (["--to", "psha", "--trim"], "only a conversion to openquake"),
        (["-o", __file__], "as a folder"),
    ],
)
def test_bad_options_exit_2(tmp_path, options, cause):
    job = Toy(tmp_path, "points").write()
    done = CliRunner().invoke(app, ["convert", str(job), "-o", str(tmp_path / "o"), *options])
    assert done.exit_code == 2 and cause in done.stderr


def test_an_interruption_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), adding_to(tmp_path / "a" / "b") as staging:
        (staging / "half").write_text("half")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())
