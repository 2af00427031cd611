"""The GMPEs against other programs' values in `pinned/`, which need no reference data."""

from pathlib import Path

import pytest

from psha.gmpe import get_gmpe
from psha.io.job.tree_file import read_logic_tree
from verification.pinned.gmpe_tables import TOLERANCE, pinned_names, pinned_table, worst_difference
from verification.pinned.mutation import SMALL_SHARE, papers_of

TREES = sorted((Path(__file__).parents[2] / "logic_trees").glob("*.toml"))
IN_TREES = sorted(
    {
        get_gmpe(name).name
        for tree in map(read_logic_tree, TREES)
        for source_class in tree.classes.values()
        for name in source_class.gmpes
    }
)


@pytest.mark.parametrize("name", pinned_names())
def test_a_model_gives_its_pinned_values(name):
    assert worst_difference(get_gmpe(name)) <= TOLERANCE


def test_every_model_of_a_built_in_tree_is_pinned_at_every_period():
    assert IN_TREES
    assert [name for name in IN_TREES if name not in pinned_names()] == []
    for name in IN_TREES:
        gmpe = get_gmpe(name)
        pgv = [-1] if gmpe.coefficients.has_pgv else []
        assert pinned_table(name).periods_s == [*pgv, *gmpe.periods_s], name
        assert pinned_table(name).values.keys() >= {"ln_median_g", "sigma"}, name


@pytest.mark.parametrize("paper", list(papers_of(IN_TREES)), ids=lambda paper: paper.path.stem)
def test_a_change_to_any_row_of_a_trees_coefficients_is_noticed(paper):
    assert not paper.notices(paper.cells)
    unnoticed = [
        label
        for row, label in enumerate(paper.rows)
        if not paper.notices(paper.changed(SMALL_SHARE, row))
    ]
    # Youngs on rock ends at 3 s, and so does every named form of the model.
    assert unnoticed == (["soil 4 s"] if paper.path.stem == "youngs_1997" else [])
