"""Distributions, many points and source-model logic trees."""

import json
import time
import warnings

import numpy as np
import pytest

import psha
from psha.io.job.source_file import read_sources
from psha.model.kinds import kind_of
from psha.model.rupture_area import area_relation
from psha.model.scaling import moment_nm
from verification.openquake_models import (
    MODELS,
    Model,
    area,
    bins,
    branch_set,
    fault,
    group,
    gutenberg_richter,
    point,
    tag,
)

YOUNGS = {"minMag": 5, "bValue": 0.8, "characteristicMag": 6.5, "binWidth": 0.5}


def total_rate(job):
    return sum(source.magnitude_rates().annual_rates.sum() for source in job.sources)


# From OpenQuake 3.26.2 (GEM Foundation).
@pytest.mark.parametrize(
    ("mfd", "step", "magnitudes", "annual_rates"),
    [
        (gutenberg_richter(3, 1, 4.5, 7.5), 1, [5.5, 6.5, 7.5], [9e-3, 9e-4, 9e-5]),
        (gutenberg_richter(3, 1, 5.25, 6.25), 0.5, [5.75, 6.25], [2.162278e-3, 6.837722e-4]),
        (
            gutenberg_richter(3, 1, 4.95, 5.25),
            0.1,
            [5.05, 5.15, 5.25],
            [2.056718e-3, 1.633709e-3, 1.297701e-3],
        ),
        (
            tag(
                "taperedGutenbergRichterMFD", aValue=3, bValue=0.8, minMag=5, maxMag=8, cornerMag=7
            ),
            1,
            [5.5, 6.5, 7.5],
            [8.454680e-2, 1.443014e-2, 9.204687e-4],
        ),
        (
            tag("YoungsCoppersmithMFD", totalMomentRate=1e17, **YOUNGS),
            0.1,
            [5.25, 5.75, 6.25, 6.75],
            [1.354482e-2, 5.392290e-3, 1.307765e-2, 1.307765e-2],
        ),
    ],
    ids=["whole bins", "half bins", "tenths", "tapered", "Youngs-Coppersmith"],
)
def test_bins_are_openquakes(load, mfd, step, magnitudes, annual_rates):
    [source] = load(Model(point(mfd=mfd), keys={"width_of_mfd_bin": step})).sources
    np.testing.assert_allclose(source.magnitude_rates(), [magnitudes, annual_rates], rtol=1e-6)


def many_points(mfd, count=120):
    return [
        point(f"p{n}", mfd(n), f"{110 + n % 200 / 500} {-7 - n // 200 / 500}") for n in range(count)
    ]


@pytest.mark.parametrize(
    "mfd",
    [
        lambda n: gutenberg_richter(1 + n / 100, b=0.9 + n % 2 / 10),
        lambda n: bins(rates=f"{(n + 1) * 1e-5} {(n + 1) * 3e-6 * (1 + n % 2)}"),
    ],
    ids=["a-values", "rates"],
)
def test_the_short_cut_through_many_points_changes_nothing(load, mfd):
    points = many_points(mfd)
    commented = f"<!-- {point('gone', gutenberg_richter(9))} -->"
    text = group(*points[:70], commented) + group(*points[70:], region="Slab")
    short, plain = (load(Model(t)) for t in (text, text + "<![CDATA[]]>"))
    assert len(short.sources) == len(plain.sources) == 4
    for first, second in zip(
        *(sorted(job.sources, key=lambda source: source.name) for job in (short, plain)),
        strict=True,
    ):
        assert first.source_class == second.source_class
        np.testing.assert_allclose(first.magnitude_rates(), second.magnitude_rates())
        np.testing.assert_allclose(*(list(vars(s.locations).values()) for s in (first, second)))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('aValue="3.6"', 'aValue="lots"', "aValue should be a number"),
        (" -7.0<", " -97.0<", "is not a longitude and a latitude"),
        (" -7.0<", "<", "groups of 2"),
        ("name=", 'colour="red" name=', "the attribute colour"),
    ],
)
def test_a_fault_in_one_of_many_points_is_placed(refusal, old, new, cause):
    points = many_points(lambda _: gutenberg_richter())
    points[100] = points[100].replace(old, new)
    message = refusal(Model(group(*points)))
    assert "m.xml: line 105: source 'p100'" in message
    assert cause in message


def test_many_points_load_quickly(load):
    model = Model(group(*many_points(lambda n: gutenberg_richter(n / 1e4), 20_000)))
    start = time.process_time()
    [source] = load(model).sources
    assert time.process_time() - start < 3
    assert len(source.locations.lon) == 20_000


def test_one_of_many_points_can_be_changed(load):
    points = group(*many_points(lambda _: gutenberg_richter(3, 1, 5, 7)))
    changed = load(Model(points, branch_set("u", "abGRAbsolute", "4 1", applyToSources="p77")))
    assert total_rate(changed) == pytest.approx((119 + 10) * (1e-2 - 1e-4))


def test_branches_with_one_geometry_are_one_source(load):
    job = load(
        Model(fault(mfd=gutenberg_richter(3, 1, 5, 7)), branch_set("u", "maxMagGRAbsolute", 6, 7))
    )
    assert len(job.sources) == 1
    assert total_rate(job) == pytest.approx(1e-2 - (1e-3 + 2 * 1e-4) / 3)


@pytest.mark.parametrize(("kind", "by"), [("bGRRelative", 0.2), ("maxMagGRRelative", 0.6)])
def test_relative_changes_keep_the_moment_rate(load, kind, by):
    def moment_rate(tree):
        [source] = load(Model(area(), tree, {"width_of_mfd_bin": "0.01"})).sources
        magnitudes, annual_rates = source.magnitude_rates()
        return annual_rates @ moment_nm(magnitudes), annual_rates.sum()

    before, after = moment_rate(""), moment_rate(branch_set("u", kind, by))
    assert after[0] == pytest.approx(before[0], rel=1e-3)
    assert after[1] != pytest.approx(before[1], rel=0.1)


def test_a_tree_of_separate_sources_is_not_enumerated(load):
    sources = group(*(point(f"p{n}", gutenberg_richter(3, 1, 5, 7)) for n in range(60)))
    tree = "".join(
        branch_set(f"u{n}_", "abGRAbsolute", "2 1", "3 1", "4 1", applyToSources=f"p{n}")
        for n in range(60)
    )
    expected = 60 * (1e-2 - 1e-4) * (0.1 + 2 + 30) / 6
    assert total_rate(load(Model(sources, tree))) == pytest.approx(expected)


def test_a_set_does_not_reach_the_branches_that_were_passed_over(tmp_path):
    tree = (
        branch_set("m", "sourceModel", "m.xml", "q.xml")
        + branch_set("b", "bGRRelative", 0, applyToBranches="m1")
        + branch_set("u", "maxMagGRAbsolute", 6)
    )
    model = Model(
        point(mfd=gutenberg_richter(3, 1, 5, 7)),
        tree,
        others={"q.xml": point("q", gutenberg_richter(3, 1, 5, 7))},
    )
    with pytest.warns(psha.HazardWarning, match="'u' acts only below the set before it"):
        job = psha.load_job(model.write(tmp_path))
    assert total_rate(job) == pytest.approx(1e-2 - (1e-3 + 2 * 1e-4) / 3)


@pytest.mark.parametrize(
    ("tree", "cause"),
    [
        (branch_set("u", "bGRRelative", 0.1, applyToSources="x"), "applyToSources names 'x'"),
        (branch_set("u", "bGRRelative", 0.1, applyToBranches="x"), "applyToBranches names 'x'"),
        (branch_set("u", "bGRRelative", 0.1), "source 'f': it needs a truncGutenbergRichterMFD"),
        (
            branch_set("u", "simpleFaultDipRelative", 45),
            "dip_deg: should be less than or equal to 90",
        ),
        (branch_set("u", "simpleFaultDipRelative", 5).replace("1.0<", "0.9<"), "they sum to 0.9"),
    ],
    ids=["source", "branch", "distribution", "dip", "weights"],
)
def test_a_tree_that_does_not_fit_is_refused(refusal, tree, cause):
    assert cause in refusal(Model(fault(mfd=bins()), tree))


def test_an_absolute_change_to_one_of_several_sources_must_name_it(refusal):
    model = Model(point() + point("q"), branch_set("u", "abGRAbsolute", "3 1"))
    assert "needs applyToSources" in refusal(model)


def test_source_id_finds_its_sources_among_many_points(load):
    points = group(*many_points(lambda _: gutenberg_richter(3, 1, 5, 7)))
    job = load(Model(points, keys={"source_id": "p11"}))
    assert total_rate(job) == pytest.approx(11 * (1e-2 - 1e-4))  # p11, and p110 to p119


def test_a_source_that_is_left_out_is_not_judged(load):
    unread = group(tag("unheardOfSource", id="u"), region="Moon")
    for keys in ({"discard_trts": "Moon"}, {"source_nodes": "pointSource"}, {"source_id": "p"}):
        assert len(load(Model(group(point()) + unread, keys=keys)).sources) == 1


# From OpenQuake 3.26.2 (GEM Foundation), at magnitudes 7, 8.6 and 9.
@pytest.mark.parametrize(
    ("name", "areas_km2"),
    [
        ("AllenHayesInterfaceLinear", [1230.269, 42266.86, 102329.3]),
        ("AllenHayesInterfaceBilinear", [831.7638, 74473.2, 104712.9]),
        ("AllenHayesIntraslab", [676.083, 23227.37, 56234.13]),
    ],
)
def test_allen_and_hayes_areas(load, name, areas_km2):
    [source] = load(Model(point(msr=name))).sources
    area_km2 = area_relation(source.ruptures.scaling)
    np.testing.assert_allclose([area_km2(m, 90) for m in (7, 8.6, 9)], areas_km2, rtol=1e-6)


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value)


@pytest.mark.parametrize(
    "name",
    [
        "area",
        "simple fault",
        "complex fault",
        "characteristic, simple",
        "characteristic, two planes",
    ],
)
def test_our_own_files_hold_the_same_sources(load, tmp_path, name):
    [source] = load(MODELS[name]).sources
    table = as_toml(source.model_dump(by_alias=True, exclude_none=True))
    path = tmp_path / "sources.toml"
    path.write_text(f"format_version = 1\n{kind_of(source)} = [{table}]\n")
    assert read_sources(path).sources == [source]


@pytest.mark.parametrize(("mmax", "is_long"), [(7.2, False), (8.5, True)])
def test_a_point_rupture_long_enough_to_curve_is_told_of(tmp_path, mmax, is_long):
    """An M8.5 has 41,000 km2 by Strasser et al. (2010), which is 2,000 km of a 21 km layer."""
    model = Model(point(mfd=gutenberg_richter(mmax=mmax), msr="StrasserInterface"))
    with warnings.catch_warnings(record=True, action="always") as told:
        psha.load_job(model.write(tmp_path))
    assert any("follow the Earth's curve" in str(each.message) for each in told) == is_long
