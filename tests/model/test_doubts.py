"""Slips in a model are doubted in every way in, and sound models are not."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import tomli_w
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.io.job.accepted_doubts import known_doubts
from psha.model.doubts import map_doubts, model_doubts

KM_PER_DEGREE = 111.195
CRUST, SLAB = {"BooreAtkinson2008": 1}, {"Youngs1997Slab": 1}
BRANCHES = {"mmin": 6.5, "max_distance_km": 200, "recurrence": {"characteristic": 1}}
TREE = {
    "fault_class": {
        "f": {"gmpes": CRUST, **BRANCHES},
        "m": {"gmpes": {"Zhao2006Interface": 1}, "rupture_length": "usgs_interface", **BRANCHES},
    },
    "grid_class": {"g": {"gmpes": CRUST, "mmin": 5, "mmax": 6.5, "max_distance_km": 200}},
    "stated_class": {"s": {"gmpes": CRUST, "max_distance_km": 200}},
}
PLANE = {"trace": [[110, 0], [110.5, 0]], "dip_deg": 90, "top_km": 0, "bottom_km": 15}
FAULT = {"name": "A", "class": "f", **PLANE, "rake_deg": 0, "slip_mm_yr": 5, "mmax": 7.1}
STATED = {"name": "S", "class": "s", **PLANE, "rake_deg": 0}
STATED["magnitudes"] = {"values": [6.5, 7.2], "annual_rates": [0.01, 0.01]}
CONTOURS = [[[110, 0, 5], [112, 0, 5]], [[110, 1, 25], [112, 1, 25]]]
FACING_CONTOURS = [[[112, 1.2, 5], [110, 1.2, 5]], [[112, 0.2, 25], [110, 0.2, 25]]]
MEGATHRUST = {"name": "M", "class": "m", "mmax": 8.2, "slip_mm_yr": 40, "contours": CONTOURS}
GRID = {"name": "G", "class": "g", "cells": "cells.csv", "spacing_deg": 0.1}
GRID |= {"rate_magnitude": 5, "depth_km": 5}
CELLS = [(110 + i / 10, j / 10) for i in range(4) for j in range(4)]
SHAPES = {"scaling": "point", "top_km": 0, "bottom_km": 15, "depths": [{"depth_km": 8}]}
SHAPES["planes"] = [{"strike_deg": 0, "dip_deg": 90, "rake_deg": 0}]
GR = {"model": "gutenberg_richter", "mmin": 5, "mmax": 7, "b": 1, "annual_rate": 0.1}
AREA = {"name": "Z", "class": "g", "magnitudes": GR, "ruptures": SHAPES, "spacing_km": 10}
AREA["outline"] = [[110, 0], [110.3, 0], [110.3, 0.3], [110, 0.3]]
POINT = {"name": "P", "class": "s", "magnitudes": GR, "ruptures": SHAPES}
POINT["locations"] = [[110, 0]]
SWAPPED = [[110, 0], [110.4, 0], [110.1, 0], [110.5, 0]]


@pytest.fixture
def job(tmp_path):
    def write(cells=CELLS, classes=None, **tables):
        rows = "".join(f"{lon},{lat},0.01\n" for lon, lat in cells)
        (tmp_path / "cells.csv").write_text("lon,lat,annual_rate\n" + rows)
        (tmp_path / "sites.csv").write_text("lon,lat\n110.25,0.05\n")
        tree = {
            kind: {name: keys | (classes or {}).get(name, {}) for name, keys in table.items()}
            for kind, table in TREE.items()
        }
        layout = {"format_version": 1, "sites": "sites.csv", "logic_tree": tree, **tables}
        (tmp_path / "job.toml").write_text(tomli_w.dumps(layout))
        return tmp_path / "job.toml"

    return write


def said(action, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = action(*arguments, **options)
    return result, [str(w.message) for w in caught if w.category is psha.HazardWarning]


def fault(**changes):
    return {"fault": [FAULT | changes]}


def two(kind, first, **changes):
    return {kind: [first, first | {"name": "B"} | changes]}


def stated(**keys):
    return {"fault": [STATED], "classes": {"s": keys}}


SLIPS = [
    ("trace_doubles_back", "122 km long between ends 56", fault(trace=SWAPPED)),
    ("trace_doubles_back", "point 2", fault(trace=[[110, 0], [110.2, 0.9], [110.5, 0]])),
    ("long_trace", "1,5", fault(trace=[[110, -6.8], [110.2, 6.8]])),
    ("long_trace", "to point 4", fault(trace=[[110, 0], [110.1, 0], [110.2, 0], [111.3, 0]])),
    ("long_trace", "to point 4", fault(trace=[[110, 0], [110.1, 0], [110.2, 0], [111, 0.8]])),
    ("long_trace", "to point 4", fault(trace=[[110, 0], [110.1, 0.1], [110.2, 0.2], [110.3, 1.3]])),
    ("mmax_too_large", "goes with M6.9", fault(mmax=8.6)),
    ("mmax_too_small", "goes with M7.8", fault(dip_deg=8, dip_direction="N")),
    ("mmax_too_large", "goes with M8.2", {"megathrust": [MEGATHRUST | {"mmax": 9.2}]}),
    ("fills_long_fault", "222 km of it, where 48", fault(trace=[[110, 0], [112, 0]])),
    ("fills_long_fault", "M5.4", {"fault": [STATED | {"magnitudes": GR}]}),
    ("depth_off_surface", "5 to 25", {"megathrust": [MEGATHRUST | {"hypo_depth_km": 50}]}),
    ("counted_twice", "fault 'A'", two("fault", FAULT, trace=[[110.5, 0.01], [110, 0.01]])),
    ("counted_twice", "fault 'A'", {"fault": [FAULT, STATED]}),
    ("counted_twice", "megathrust 'M'", two("megathrust", MEGATHRUST)),
    ("counted_twice", "grid 'G'", two("grid", GRID, depth_km=10)),
    ("counted_twice", "grid 'G'", {"grid": [GRID], "area": [AREA]}),
    ("counted_twice", "area 'Z'", two("area", AREA)),
    ("counted_twice", "points 'P'", two("points", POINT)),
    ("gmpe_setting", "Youngs1997Slab", fault() | {"classes": {"f": {"gmpes": SLAB}}}),
    ("gmpe_setting", "active", fault() | {"classes": {"f": {"gmpes": {"Campbell2003": 1}}}}),
    ("gmpe_setting", "interface", {"megathrust": [MEGATHRUST], "classes": {"m": {"gmpes": CRUST}}}),
    ("gmpe_setting", "in a slab", {"grid": [GRID | {"depth_km": 120}]}),
    ("repeated_cells", "17 cells are at only 16", {"grid": [GRID], "cells": [*CELLS, CELLS[5]]}),
    ("repeated_cells", "2 locations", {"points": [POINT | {"locations": [[110, 0]] * 2}]}),
    ("cell_spacing", "overlap", {"grid": [GRID | {"spacing_deg": 0.125}]}),
    ("cell_spacing", "0.1 degrees apart", {"grid": [GRID | {"spacing_deg": 0.01}]}),
    ("dropped_magnitudes", "M7.2", stated(max_distance_km=[[5, 100], [7, 300]])),
    ("dropped_magnitudes", "M6.5", stated(max_distance_km=[[7, 100], [8, 300]])),
    ("dropped_magnitudes", "mmin of 6.5", {"points": [POINT], "classes": {"s": {"mmin": 6.5}}}),
]
SOUND = [
    fault(trace=[[110, 0.5], [110.5, 0.5]])
    | {"megathrust": [MEGATHRUST | {"hypo_depth_km": 20}], "grid": [GRID]},
    fault(trace=[[110, 0], [110.2, 0.05], [110.2, 0.05], [110.5, 0]]),
    two("fault", FAULT, trace=[[110.5, 0], [111, 0]]),
    fault(trace=[[110, 0], [110.02, 0.03], [110.05, 0.05], [110.5, 0.45]]),
    two("fault", FAULT, trace=[[110.25, -0.25], [110.25, 0.25]]),
    two("megathrust", MEGATHRUST, contours=FACING_CONTOURS),
    two("fault", FAULT, top_km=15, bottom_km=30),
    two("fault", STATED, magnitudes={"values": [7.4], "annual_rates": [0.001]}),
    two("area", AREA, outline=[[110.3, 0], [110.6, 0], [110.6, 0.3], [110.3, 0.3]]),
    two("fault", FAULT, trace=[[110.5, 0], [111, 0]])
    | {"multi_segment": [{"name": "AB", "segments": ["A", "B"], "share": 0.3}]},
    {"grid": [GRID], "cells": [(110, 0), (110.3, 0.7), (111.4, 0.2)]},
    {"points": [POINT | {"magnitudes": GR | {"mmin": 4}}], "classes": {"s": {"mmin": 5}}},
]


@pytest.mark.parametrize(("kind", "words", "tables"), SLIPS)
def test_a_slip_gets_one_warning_of_its_kind(job, kind, words, tables):
    loaded, (message,) = said(psha.load_job, job(**tables))
    assert words in message
    assert [doubt.kind for doubt in model_doubts(loaded)] == [kind]


@pytest.mark.parametrize("tables", SOUND)
def test_a_sound_model_has_no_doubt(job, tables):
    assert psha.list_doubts(job(**tables)).empty


def test_faults_across_180_degrees_are_compared(job):
    across = FAULT | {"trace": [[179.75, 0], [-179.75, 0]]}
    path = job(**two("fault", across, trace=[[180.25, 0], [179.75, 0]]))
    assert [d.kind for d in model_doubts(said(psha.load_job, path)[0])] == ["counted_twice"]


def test_many_doubts_of_a_kind_are_one_short_warning(job):
    faults = [
        FAULT | {"name": f"F{n}", "trace": [[110, n / 5], [110.5, n / 5]], "mmax": 8 + n / 100}
        for n in range(60)
    ]
    _, (message,) = said(psha.load_job, job(fault=faults))
    assert "fault 'F59'" in message and "and 56 more" in message


def test_a_job_changed_in_python_is_doubted_again(job):
    loaded = psha.load_job(job(**fault()))
    changed = replace(loaded, sources=(loaded.sources[0].model_copy(update={"mmax": 8.6}),))
    assert "mmax is 8.6" in said(psha.load_job, changed)[1][0]
    assert "counted twice" in said(psha.load_job, replace(loaded, sources=loaded.sources * 2))[1][0]
    assert said(psha.load_job, loaded)[1] == []
    misspelt = loaded.sources[0].model_copy(update={"source_class": "ff"})
    with pytest.raises(psha.InputError, match="no class 'ff'; did you mean 'f'"):
        psha.load_job(replace(loaded, sources=(misspelt,)))


def test_a_run_warns_and_its_result_keeps_the_doubts(job):
    result, messages = said(psha.run, job(**fault(trace=SWAPPED, slip_mm_yr=0.01)), exact=True)
    kept = json.loads(result.attrs["doubts"])
    assert [doubt["kind"] for doubt in kept] == ["zero_map", "trace_doubles_back"]
    assert {doubt["message"] for doubt in kept} <= set(messages)
    assert not result["hazard_map"].any()


def test_zeros_at_a_reached_site_are_explained_though_the_model_is_busy(job):
    sites = {"lon": [110.2, 110.3], "lat": [0.1, 0.1]}
    loaded = psha.load_job(job(**fault()), sites=sites)
    maps_g = np.ones((2, 3, 2))
    assert map_doubts(loaded, maps_g) == []
    maps_g[1, :, 1] = 0
    (doubt,) = map_doubts(loaded, maps_g)
    assert "10% in 50 years (once in 475 years)" in doubt.detail and "(110.3, 0.1)" in doubt.detail


def test_a_job_may_accept_a_doubt_by_its_true_name(job):
    large = fault(mmax=7.6, slip_mm_yr=30, name="Lembang")
    path = job(**large, accept_doubts={"mmax_too_large": "Lembang"})
    assert said(psha.load_job, path)[1] == []
    assert psha.list_doubts(path)["accepted"].tolist() == [True]
    with pytest.raises(psha.InputError, match="no source 'Lembng'; did you mean 'Lembang'"):
        psha.load_job(job(**fault(name="Lembang"), accept_doubts={"long_trace": "Lembng"}))
    with pytest.raises(psha.InputError, match="did you mean 'long_trace'"):
        psha.load_job(job(**fault(), accept_doubts={"long_trce": "A"}))


def test_a_converted_joint_rupture_is_not_taken_for_a_copy(job, tmp_path):
    converted = psha.convert(job(**SOUND[7]), tmp_path / "copy", to="psha")
    assert said(psha.load_job, converted)[1] == []


def test_the_built_in_doubts_are_all_known_until_a_source_changes():
    loaded, messages = said(psha.load_job, "indonesia-modern", sites={"lon": 107, "lat": -7})
    assert messages == []
    assert {(doubt.kind, doubt.name) for doubt in model_doubts(loaded)} == known_doubts().keys()
    sources = [
        each.model_copy(update={"mmax": 6.9}) if "Sagaing" in each.name else each
        for each in loaded.sources
    ]
    _, (message,) = said(psha.load_job, replace(loaded, sources=tuple(sources)))
    assert "Sagaing" in message and "Likewise" not in message
    near = psha.list_sources(loaded, "lembang", place="Bandung")
    assert near["name"].tolist() == ["Lembang Fault: Lembang"]
    assert near["length_km"][0] == pytest.approx(29, abs=0.5)


def test_a_repeated_profile_counts_once_and_a_lone_repeat_is_named(job):
    twice = [[line[0], *line] for line in CONTOURS]
    loaded = psha.load_job(job(megathrust=[MEGATHRUST | {"contours": twice}]))
    assert np.array_equal(loaded.sources[0].contours, CONTOURS)
    twice[1][1] = [111, 1, 25]
    with pytest.raises(psha.InputError, match="point 2 of contour 1 repeats"):
        psha.load_job(job(megathrust=[MEGATHRUST | {"contours": twice}]))


def test_a_misspelt_class_with_all_its_keys_is_refused(job, tmp_path):
    classes = {"fault_class": {"faults": TREE["fault_class"]["f"]}}
    job(fault=[FAULT | {"class": "faults"}], logic_tree=classes)
    top = tmp_path / "top.toml"

    def extended(name):
        tree = {"fault_class": {name: TREE["fault_class"]["f"]}}
        top.write_text(
            tomli_w.dumps({"format_version": 1, "extends": "job.toml", "logic_tree": tree})
        )
        return said(psha.load_job, top)[1]

    assert extended("faults") == []
    assert "changes nothing" in extended("faults2")[0]
    with pytest.raises(psha.InputError, match="'falts'; did you mean 'faults'"):
        extended("falts")


def test_sources_are_listed_with_their_sizes_rates_and_distances(job):
    path = job(fault=[FAULT | {"name": "East Fault"}], megathrust=[MEGATHRUST], area=[AREA])
    table = psha.list_sources(path, lon=110.4, lat=0.2).set_index("name")
    assert table.index.tolist() == ["M", "Z", "East Fault"]
    assert table["distance_km"].tolist() == pytest.approx([0, 11.12, 22.24], abs=0.02)
    assert table["area_km2"]["Z"] == pytest.approx((0.3 * KM_PER_DEGREE) ** 2, rel=1e-3)
    length_km = 0.5 * KM_PER_DEGREE
    assert table.loc["East Fault", ["length_km", "mmax"]].tolist() == pytest.approx(
        [length_km, 7.1]
    )
    # The slip's moment, over that of one earthquake; their scatter lowers it by 8%.
    once = 3e10 * length_km * 15e6 * 5e-3 / 10 ** (1.5 * 7.1 + 9.05)
    assert table["annual_rate"]["East Fault"] == pytest.approx(once / 1.08, rel=0.01)
    assert psha.list_sources(path, lon=110.4, lat=0.2, within_km=5)["name"].tolist() == ["M"]
    with pytest.raises(psha.InputError, match="did you mean 'East Fault'"):
        psha.list_sources(path, "Eats Fault")


def test_check_tells_its_doubts_in_text_and_json(job):
    path = str(job(**fault(trace=SWAPPED)))
    outcome = CliRunner().invoke(app, ["check", path])
    assert outcome.exit_code == 0 and "doubles back at point 2" in outcome.stdout
    assert "look first at the 1 doubt" in outcome.stderr and "valid" not in outcome.stderr
    printed = json.loads(CliRunner().invoke(app, ["check", path, "--json", "--source", "a"]).stdout)
    assert printed["doubts"][0]["kind"] == printed["sources"][0]["doubts"] == "trace_doubles_back"


@pytest.mark.parametrize(
    ("name", "kinds"),
    [("nsha18", {"gmpe_setting", "mmax_too_large"}), ("indonesia", {"mmax_too_large"})],
)
def test_the_reference_jobs_draw_only_true_doubts(reference_data, name, kinds):
    # The first gives slab zones an interface GMPE; both have faults too small for their Mmax.
    loaded, _ = said(psha.load_job, reference_data / "verify/openquake" / name / "job.ini")
    assert {doubt.kind for doubt in model_doubts(loaded)} == kinds


def test_a_search_for_sources_warns_of_a_forgotten_minus():
    with pytest.warns(psha.HazardWarning, match="Is a minus sign missing"):
        psha.list_sources("indonesia", "lembang", lon=107.6, lat=6.9)
