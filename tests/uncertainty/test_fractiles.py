"""Fractiles against brute force, and what sampling promises."""

from itertools import product
from math import prod

import numpy as np
import pytest
from toy import WEST2, Toy

import psha

FRACTILES = [0, 0.05, 0.16, 0.5, 0.84, 0.95, 1]
CHOICES = {
    "gmpe": {"BooreAtkinson2008": 0.35, "ChiouYoungs2008": 0.65},
    "recurrence": {"gutenberg_richter": 0.34, "characteristic": 0.66},
    "shift": {-0.2: 0.3, 0.1: 0.7},
}
FAULTS = ("thrust", "vertical", "interface")
APART = [(kind, [name]) for kind in ("recurrence", "shift") for name in FAULTS]
GMPE_BY_CLASS = [("gmpe", ["points"]), ("gmpe", ["thrust", "vertical"])]


def correlated(branch_set, *classes, sources="together"):
    return {"branch_set": branch_set, "classes": list(classes), "sources": sources}


def brute_force(small, sets):
    """`sets` lists each choice and the sources that share it. Returns all trees and weights."""
    curves, weights = [], []
    for picks in product(*(CHOICES[kind].items() for kind, _ in sets)):
        chosen = {name: {} for name in small.names}
        for (kind, names), (branch, _) in zip(sets, picks, strict=True):
            for name in names:
                chosen[name][kind] = branch
        curves.append(sum(small.alone(name, **own) for name, own in chosen.items()))
        weights.append(prod(weight for _, weight in picks))
    return np.array(curves), np.array(weights)


def quantiles(curves, weights, fractiles):
    return np.quantile(curves, fractiles, axis=0, weights=weights, method="inverted_cdf")


@pytest.mark.parametrize(
    ("correlation", "sets"),
    [
        ([], GMPE_BY_CLASS + APART),
        (
            [
                correlated("gmpes", "fault", "crust"),
                correlated("recurrence", "interface", "fault"),
                correlated("mmax_shifts", "fault"),
                correlated("mmax_shifts", "interface", sources="independent"),
            ],
            [
                ("gmpe", ["points", "thrust", "vertical"]),
                ("recurrence", FAULTS),
                ("shift", ["thrust", "vertical"]),
                ("shift", ["interface"]),
            ],
        ),
    ],
    ids=["by default", "together"],
)
def test_an_enumeration_equals_separate_runs_of_every_branch(small, correlation, sets):
    toy = small.toy()
    toy.tree["correlation"] = correlation
    curves, weights = brute_force(small, sets)
    result = psha.fractiles(toy.write(), fractiles=FRACTILES, exact=True)
    assert (result.fractile_method, result.tree_size) == ("enumerated", str(len(weights)))
    close = {"rtol": 1e-6, "atol": 1e-12}
    np.testing.assert_allclose(result.fractile_rate, quantiles(curves, weights, FRACTILES), **close)
    np.testing.assert_allclose(result.annual_rate, np.average(curves, 0, weights), **close)
    assert not result.fractile_rate_error.any() and result.sampling_error_max == 0

    fast = psha.fractiles(toy.write(), fractiles=FRACTILES)
    np.testing.assert_allclose(fast.fractile_map, result.fractile_map, rtol=3e-3)


def test_a_map_is_where_its_curve_crosses_the_return_period(small):
    result = psha.fractiles(small.toy().write(), return_periods_years=[100, 1000])
    assert result.return_period.values.tolist() == [1000, 100]
    dense = psha.fractiles(small.toy().write(), levels_g=np.geomspace(0.2, 1.2, 200))
    curve = dense.fractile_rate.sel(fractile=0.84, period=1, site=0).values
    ln_levels, ln_rates = np.log(dense.level.values[curve > 0]), np.log(curve[curve > 0])
    expected_g = np.exp(np.interp(np.log([1000, 100]), -ln_rates, ln_levels))
    found_g = result.fractile_map.sel(fractile=0.84, period=1, site=0)
    np.testing.assert_allclose(found_g, expected_g, rtol=1e-3)


def test_gmpes_and_sigmas_of_a_grid_are_branches_and_its_mechanisms_are_not(tmp_path):
    toy = Toy(tmp_path, "shallow").at(110.3, -7.4)
    toy.hazard = {"periods_s": [0]}
    branches = toy.tree["grid_class"]["shallow"]
    sigmas = {0.5: 0.45, 0.7: 0.55}
    curves, weights = [], []
    for (gmpe, weight), (sigma, share) in product(CHOICES["gmpe"].items(), sigmas.items()):
        branches |= {"gmpes": {gmpe: 1}, "sigmas": [{"sigma": sigma, "weight": 1}]}
        curves.append(toy.rates())
        weights.append(weight * share)
    branches["gmpes"] = CHOICES["gmpe"]
    branches["sigmas"] = [{"sigma": sigma, "weight": share} for sigma, share in sigmas.items()]
    result = psha.fractiles(toy.write(), fractiles=FRACTILES)
    assert result.tree_size == "4"
    np.testing.assert_allclose(result.fractile_rate, quantiles(curves, weights, FRACTILES), 1e-6)


def test_a_branch_listed_twice_is_one_and_one_of_no_weight_is_none(small):
    toy = small.toy("thrust")
    plain = psha.fractiles(toy.write(), fractiles=FRACTILES)
    branches = toy.tree["fault_class"]["fault"]
    shifts = [(-0.2, 0.3), (0.1, 0.4), (0.5, 0), (0.1, 0.3)]
    branches["mmax_shifts"] = [{"shift": shift, "weight": weight} for shift, weight in shifts]
    branches["gmpes"]["Sadigh1997"] = 0
    padded = psha.fractiles(toy.write(), fractiles=FRACTILES)
    assert padded.tree_size == plain.tree_size == "8"
    np.testing.assert_allclose(padded.fractile_rate, plain.fractile_rate, rtol=1e-9)


def test_the_stated_error_covers_the_true_fractile(small):
    job, fractiles = psha.load_job(small.toy().write()), [0.16, 0.5, 0.84]
    truth = quantiles(*brute_force(small, GMPE_BY_CLASS + APART), fractiles)
    counted, covered, sizes = truth > 1e-5, [], []
    for seed in range(10):
        result = psha.fractiles(job, fractiles=fractiles, samples=200, seed=seed)
        missed, stated = np.abs(result.fractile_rate.values - truth), result.fractile_rate_error
        covered.append((missed <= stated.values + 0.005 * truth)[counted])
        sizes.append([np.mean(each[counted] / truth[counted]) for each in (missed, stated.values)])
    assert (result.fractile_method, result.trees_used, result.seed) == ("sampled", 200, 9)
    assert np.mean(covered) > 0.95
    missed, stated = np.mean(sizes, axis=0)
    assert missed < stated < 8 * missed
    assert 0 < result.sampling_error_median < result.sampling_error_max


def test_a_seed_fixes_the_numbers_whatever_the_threads_sites_or_order(small):
    toy = small.toy().at(np.linspace(109, 111, 50), -7.1, vs30=np.linspace(300, 900, 50))
    options = {"samples": 100, "fractiles": [0.16, 0.84], "seed": 5}
    first = psha.fractiles(toy.write(), threads=2, **options).fractile_rate
    toy.sources, toy.sites = dict(reversed(toy.sources.items())), toy.sites[41:5:-7]
    again = psha.fractiles(toy.write(), threads=1, **options).fractile_rate
    np.testing.assert_allclose(again, first.isel(site=slice(41, 5, -7)), rtol=1e-6)
    other = psha.fractiles(toy.write(), **options | {"seed": 6}).fractile_rate
    assert np.nanmax(np.abs(other / again - 1)) > 0.01


@pytest.mark.parametrize("name", ["thrust", "interface", "floating", "area", "deep"])
def test_the_mean_is_that_of_the_exact_path_on_any_ground(tmp_path, name):
    toy = Toy(tmp_path, name)
    toy.tree["fault_class"]["fault"]["gmpes"] = toy.tree["stated_class"]["crust"]["gmpes"] = WEST2
    grounds = [(760, "", ""), (250, 0.6, 4), (250, "", 1), (420, 0.05, "")]
    for site, ground in zip(toy.sites, grounds, strict=True):
        site |= dict(zip(["vs30", "z1pt0_km", "z2pt5_km"], ground, strict=True))
    expected_g = toy.run(exact=True).hazard_map
    np.testing.assert_allclose(psha.fractiles(toy.write()).hazard_map, expected_g, rtol=5e-3)


def test_without_scatter_nothing_is_merged(small):
    toy = small.toy("thrust")
    toy.hazard["truncation_sigma"] = 0
    result = psha.fractiles(toy.write())
    np.testing.assert_allclose(result.annual_rate, toy.rates(), rtol=1e-6)


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ([correlated("gmpes", "falt")], "no class 'falt'; did you mean 'fault'"),
        ([correlated("gmpe", "fault")], "did you mean 'gmpes'"),
        ([correlated("recurrence", "crust")], "class 'crust' has no recurrence"),
        ([correlated("gmpes", "fault")] * 2, "'fault' is listed twice for gmpes"),
        ([correlated("gmpes", "fault", sources="independent")], "always share their branch"),
        ([correlated("gmpes", "fault", "interface")], "their branches or weights differ"),
    ],
)
def test_a_correlation_that_makes_no_sense_is_refused(small, correlation, message):
    toy = small.toy("thrust")
    toy.tree["correlation"] = correlation
    with pytest.raises(psha.InputError, match=message):
        psha.fractiles(toy.write())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fractiles": [84]}, "write 84% as 0.84"),
        ({"fractiles": [np.nan]}, "nan is not from 0 to 1"),
        ({"fractiles": []}, "give 1 to 50"),
        ({"fractiles": ["median"]}, "should be a list of numbers"),
        ({"samples": 0}, "samples: should be a whole number"),
        ({"samples": 10**9}, "from 1 to 100,000"),
        ({"seed": -1}, "seed: should be a whole number"),
        ({"samples": 100, "fractiles": [0.01]}, "at least 368"),
        ({"samples": 100, "fractiles": [1]}, "sampled cannot give 1"),
        ({"samples": 100, "interpolate": True}, "256 combinations, so it is sampled"),
        ({"return_periods_years": [0]}, "should be from 2 to .* not 0"),
        ({"return_periods_years": [np.inf]}, "years, not inf"),
        ({"threads": 0}, "threads"),
        ({"output": "job.toml"}, "should end in .nc"),
    ],
)
def test_absurd_options_are_refused(small, options, message):
    with pytest.raises(psha.InputError, match=message):
        psha.fractiles(small.toy().write(), **options)


def test_the_built_in_tree_shares_gmpes_and_parts_the_faults():
    tree = psha.load_job("indonesia", sites={"lon": 106.8, "lat": -6.2}).logic_tree
    assert tree.moving_together("gmpes", "fault") == ("fault", "shallow_background")
    assert tree.moving_together("gmpes", "megathrust") == ("interface_fault", "megathrust")
    assert tree.moving_together("mmax_shifts", "megathrust") == ()
    for entry in tree.correlation:
        weights = [tree.classes[name].branch_weights()[entry.branch_set] for name in entry.classes]
        assert entry.sources == "independent" or all(own == weights[0] for own in weights)
