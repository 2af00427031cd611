"""The recurrence branches that a logic tree gives a source."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from psha.arrays import Ints
from psha.model import recurrence
from psha.model.logic_tree import FaultClass, GridClass
from psha.model.recurrence import MagnitudeRates

if TYPE_CHECKING:
    from psha.model.sources import Grid
    from psha.model.tree_surface import TreeSurface


@dataclass(frozen=True)
class Branch:
    """A recurrence branch. `labels` are those of its branches of `recurrence` and `mmax_shifts`."""

    labels: tuple[str, str]
    weight: float
    model: str
    mmax: float
    rates: MagnitudeRates


def fault_branches(source: "TreeSurface", tree: FaultClass) -> list[Branch]:
    """Return a branch for each recurrence model and Mmax. Each spends the whole moment rate."""
    budget = source.moment_rate_nm_yr(tree)
    step, central_mmax = tree.magnitude_step, source.central_mmax
    branches = []
    for shifted in tree.mmax_shifts:
        mmax = round(central_mmax + shifted.shift, 9)
        for name, weight in tree.recurrence.items():
            model = name if mmax > tree.mmin else "characteristic"
            if model == "gutenberg_richter":
                shape = recurrence.gutenberg_richter(tree.mmin, mmax, source.b, step)
            elif model == "youngs_coppersmith":
                shape = recurrence.youngs_coppersmith(tree.mmin, mmax, source.b, step)
            else:
                shape = recurrence.characteristic(mmax, tree.characteristic_sigma, step)
            labels, rates = (name, shifted.label), shape.spending(budget)
            branches.append(Branch(labels, weight * shifted.weight, model, mmax, rates))
    return branches


def cell_recurrence(grid: "Grid", tree: GridClass) -> tuple[list[MagnitudeRates], Ints]:
    """Return a grid's distinct distributions for an `annual_rate` of 1, and each cell's index."""
    mmax = np.nan_to_num(grid.cells.mmax, nan=tree.mmax)
    pairs, index = np.unique(grid.cell_b + 1j * mmax, return_inverse=True)
    distributions = [
        recurrence.gutenberg_richter(tree.mmin, top, b, tree.magnitude_step).scaled(
            10 ** (-b * (tree.mmin - grid.rate_magnitude))
        )
        for b, top in zip(pairs.real, pairs.imag, strict=True)
    ]
    return distributions, index
