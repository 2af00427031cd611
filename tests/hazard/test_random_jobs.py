"""The promise of accuracy on whole jobs drawn from seeds; `verification/` runs many more."""

import pytest

from verification import accuracy

# After the first few, these are seeds that have each caught a fault.
SEEDS = [*range(1, 5), 19, 32, 102, 157, 162, 182, 194, 199, 211, 233, 278, 354]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_fast_path_keeps_to_the_exact_one(seed):
    assert max(accuracy.fast_against_exact(seed).worst) <= 1


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("seed", [*range(0, 100, 10), 122, 157])
def test_both_paths_keep_to_closed_forms(seed, exact):
    assert max(accuracy.against_closed_form(seed, exact=exact).worst) <= 1


def test_the_comparison_can_fail(monkeypatch):
    monkeypatch.setattr(accuracy, "_across_a_plane", farther(accuracy._across_a_plane))
    assert max(accuracy.against_closed_form(5, exact=True).worst) > 1


def farther(measure):
    return lambda north_km, *plane: measure(1.1 * north_km, *plane)


@pytest.mark.parametrize("seed", [446, 496])
def test_corners_that_cancel_do_not_hide_from_the_refinement(seed):
    assert max(accuracy.fast_against_exact(seed).worst) <= 1


@pytest.mark.parametrize(("seed", "is_off"), [(113, True), (455, True), (496, False)])
def test_a_run_warns_where_a_curve_is_just_beyond_the_promise(seed, is_off):
    assert accuracy.is_warned_of(seed) == is_off
