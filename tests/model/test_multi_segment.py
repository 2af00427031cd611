import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod
from toy import SOURCES, Toy

import psha
from psha.errors import HazardWarning, InputError
from psha.geo import sphere
from psha.model import joined_lines

GLOBE = Geod(a=6371, b=6371)
PLANE = {"class": "fault", "rake_deg": 90, "dip_deg": 45, "dip_direction": "S", "top_km": 0}
PLANE |= {"bottom_km": 18, "slip_mm_yr": 4, "mmax": 7}
TRACES = {
    "a": [[109.4, -7.0], [109.6, -7.02], [109.8, -7.0]],
    "b": [[110.2, -7.05], [109.82, -7.01]],
    "c": [[110.17, -7.07], [110.6, -7.1]],
}


@pytest.fixture
def joined(tmp_path, write):
    Toy(tmp_path, "interface").write()

    def load(*joins, **changes):
        faults = [PLANE | {"name": n, "trace": t} | changes.get(n, {}) for n, t in TRACES.items()]
        tables = [{"name": "+".join(j["segments"]), "share": 0.4} | j for j in joins]
        return psha.load_job(write("j.toml", extends=".", fault=faults, multi_segment=tables))

    return load


def moment_rates(job):
    """From the magnitudes and rates that the calculation uses."""
    rates = {source.name: job.magnitude_rates(source) for source in job.sources}
    return {name: (r * 10 ** (1.5 * m + 9.05)).sum() for name, (m, r) in rates.items()}


def test_moment_is_shared_and_its_total_kept(joined):
    b = {"slip_mm_yr": 6, "dip_deg": 55, "bottom_km": 15}
    after = moment_rates(joined({"segments": ["c", "a", "b"]}, {"segments": ["a", "b"]}, b=b))
    own = {}
    for name, trace in TRACES.items():
        plane = PLANE | (b if name == "b" else {})
        width_km = plane["bottom_km"] / np.sin(np.radians(plane["dip_deg"]))
        area_m2 = 1e6 * GLOBE.line_length(*np.transpose(trace)) * width_km
        own[name] = 3e10 * area_m2 * plane["slip_mm_yr"] / 1000
    del after["interface"]
    shares = {"a": 0.2 * own["a"], "b": 0.2 * own["b"], "c": 0.6 * own["c"]}
    shares |= {"c+a+b": 0.4 * sum(own.values()), "a+b": 0.4 * (own["a"] + own["b"])}
    assert after == pytest.approx(shares, rel=1e-10)
    assert sum(after.values()) == pytest.approx(sum(own.values()), rel=1e-10)


def test_the_joint_rupture_spans_its_segments_and_dips_their_way(joined):
    joint = joined({"segments": ["b", "c", "a"]}).sources[-1]
    assert sorted([joint.trace[0], joint.trace[-1]]) == [(109.4, -7.0), (110.6, -7.1)]
    assert (
        np.diff(np.array(joint.trace)[:, 0]) * (joint.trace[1][0] - joint.trace[0][0]) > -1e-3
    ).all()
    _, lat = sphere.to_lon_lat(joint.outline_xyz())
    assert (lat[1] < lat[0] - 0.15).all()
    assert joint.mmax == pytest.approx(5.08 + 1.16 * np.log10(135), abs=0.02)


def test_a_whole_share_is_one_long_fault(tmp_path, write):
    toy = Toy(tmp_path, "thrust")
    whole = toy.rates()
    fault = SOURCES["thrust"][1]
    halves = [fault | {"name": "w", "trace": fault["trace"][:2]}]
    halves += [fault | {"name": "e", "trace": fault["trace"][:0:-1]}]
    join = {"name": "both", "segments": ["w", "e"], "share": 1, "mmax": fault["mmax"]}
    write("halves.toml", fault=halves, multi_segment=[join])
    job = write("j.toml", extends=".", remove_sources="thrust", add_sources="halves.toml")
    np.testing.assert_allclose(psha.run(job)["annual_rate"], whole, rtol=1e-4, atol=1e-12)


def test_it_follows_a_later_change_of_slip_or_share(joined, write):
    own = moment_rates(joined())
    joined({"segments": ["a", "b"]})
    change = {"a": {"slip_mm_yr": 8}, "a+b": {"share": "1/2"}}
    after = moment_rates(psha.load_job(write("k.toml", extends="j.toml", change=change)))
    assert after["a+b"] == pytest.approx(own["a"] + own["b"] / 2, rel=1e-12)
    undone = psha.load_job(write("k.toml", extends="j.toml", remove_sources="a+b"))
    assert moment_rates(undone) == own


def test_megathrusts_with_a_rate_and_a_slip(tmp_path, write):
    Toy(tmp_path, "interface").write()
    contours = [[[114.0, -9.3, 6], [112.01, -9.3, 6]], [[114.0, -7.9, 50], [111.81, -7.9, 50]]]
    east = {
        "name": "east",
        "class": "interface",
        "mmax": 8.3,
        "slip_mm_yr": 9,
        "contours": contours,
    }
    apart = write("apart.toml", extends=".", megathrust=[east])
    join = {"name": "both", "segments": ["east", "interface"], "share": 0.25, "mmax": 9}
    before = psha.load_job(apart)
    after = psha.load_job(write("j.toml", extends="apart.toml", multi_segment=[join]))
    own, shared = moment_rates(before), moment_rates(after)
    assert shared["both"] == pytest.approx(sum(own.values()) / 4, rel=1e-12)
    assert sum(shared.values()) == pytest.approx(sum(own.values()), rel=1e-12)
    areas_km2 = [source.area_km2 for source in before.sources]
    assert after.sources[-1].area_km2 == pytest.approx(sum(areas_km2), rel=0.02)


@pytest.mark.parametrize(
    ("join", "b", "words"),
    [
        ({"segments": ["a", "c"]}, {}, r"'a' starts 41\.\d km from the end of 'c'"),
        ({}, {"dip_direction": "N"}, "at 45 the other way"),
        ({}, {"dip_deg": 80}, "'a' dips at 45 degrees and 'b' at 80,"),
        ({}, {"rake_deg": -90}, "'a' has a rake of 90 and 'b' of -90"),
        ({}, {"trace": [[109.5, -7.03], [109.7, -7.03]]}, "'b' lies alongside 'a'"),
        ({}, {"trace": [[109.5, -7.03], [109.85, -7.03]]}, "'b' lies alongside 'a'"),
        ({}, {"class": "interface", "mmax": 7.5}, "give the joint rupture a class"),
        ({"segments": ["a", "bb"]}, {}, "did you mean 'b'"),
        ({"segments": ["a", "a"]}, {}, "listed twice"),
        ({"segments": ["a", "interface"], "class": "fault"}, {}, "'interface' a megathrust"),
        ({"share": 0}, {}, "share"),
    ],
)
def test_segments_that_do_not_fit_are_refused_by_name(joined, join, b, words):
    with pytest.raises(InputError, match=f"multi_segment 'a.*{words}"):
        joined({"segments": ["a", "b"]} | join, b=b)


def test_no_segment_gives_more_than_it_has(joined):
    with pytest.raises(InputError, match=r"of 'b' have shares that sum to 1\.1"):
        joined({"segments": ["a", "b"], "share": 0.7}, {"segments": ["b", "c"]})


def test_moving_moment_to_a_slow_segment_is_told(joined):
    with pytest.warns(HazardWarning, match=r"more than the 0\.1 mm/yr of 'b'"):
        joined({"segments": ["a", "b"]}, b={"slip_mm_yr": 0.1})


@given(st.permutations(range(5)), st.lists(st.booleans(), min_size=5, max_size=5))
def test_parts_of_an_arc_join_in_any_order_and_direction(order, flips):
    angles = np.radians(np.linspace(0, 200, 16))
    arc = np.column_stack([179.5 + np.cos(angles), np.sin(angles)])
    xyz = sphere.to_xyz(*arc.T)
    parts = [xyz[3 * n : 3 * n + 4][:: -1 if flips[n] else 1] for n in order]
    line = joined_lines.lon_lat(joined_lines.chained(parts, 1.0).xyz)
    assert min(np.abs(way - arc).max() for way in (line, line[::-1])) < 1e-9
