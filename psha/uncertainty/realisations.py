"""Single trees, each with one branch of every set: all of them, or a seeded sample."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from psha.arrays import Bools, Floats, Ints
from psha.model.branch_sets import BranchSet
from psha.uncertainty.whole_tree import Weighting, WholeTree

_REMEMBERED_CHOICES = 20_000_000


@dataclass(frozen=True)
class Realisations:
    """Realisations of a tree. `weights` is None for a sample, whose trees count equally."""

    weighting: Weighting
    weights: Floats | None

    @property
    def count(self) -> int:
        return self.weighting.count


def enumerated(tree: WholeTree) -> Realisations:
    choices: dict[BranchSet, Ints] = {}
    # Each partial tree has a weight, and the number of the next fork on its path.
    weights, at = np.ones(1), np.zeros(1, np.int64)
    for number, branch_set in enumerate(tree.sets):
        fork = tree.forks[number] if number < len(tree.forks) else None
        splits = (at == number) | (fork is None or fork.splits_all)
        first_alone = np.arange(len(branch_set.weights)) == 0
        factors = np.where(splits[:, None], branch_set.weights, first_alone)
        parent, branch = np.nonzero(factors)
        if len(parent) > len(weights):
            choices = {earlier: chosen[parent] for earlier, chosen in choices.items()}
        choices[branch_set] = branch
        weights, at = weights[parent] * factors[parent, branch], at[parent]
        if fork:
            at = np.where(at == number, np.take(fork.followers, branch), at)
    return Realisations(_weighting(tree, len(weights), choices.__getitem__), weights)


def sampled(tree: WholeTree, count: int, seed: int) -> Realisations:
    """Sample a Latin hypercube: each branch comes as often as its weight says, to within two.

    Each set draws from the seed and its own name, so no other set or source can change its draws.
    """

    def draw(branch_set: BranchSet) -> Ints:
        name = json.dumps([seed, branch_set.kind, branch_set.applies_to, branch_set.source])
        # NumPy promises that a bit generator's raw stream, unlike a Generator's, never changes.
        bits = np.random.PCG64(int.from_bytes(hashlib.sha256(name.encode()).digest()))
        order, within = bits.random_raw((2, count))
        uniform = (np.argsort(order, kind="stable") + (within >> 32) / 2**32) / count
        edges = np.cumsum(branch_set.weights)
        return np.asarray(np.searchsorted(edges / edges[-1], uniform, side="right"))

    return Realisations(_weighting(tree, count, draw), None)


def _weighting(tree: WholeTree, count: int, chosen: Callable[[BranchSet], Ints]) -> Weighting:
    @lru_cache(_REMEMBERED_CHOICES // count + 1)
    def weights_of(branch_set: BranchSet) -> Bools:
        return np.asarray(np.arange(len(branch_set.labels))[:, None] == chosen(branch_set))

    return Weighting(tree, count, weights_of)
