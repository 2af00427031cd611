"""A job's whole logic tree: its choices, and which version of each source they lead to."""

import hashlib
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from math import isclose, prod
from typing import Any, NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.gmpe import GMPE, AdjustedSigma
from psha.model.branch_sets import (
    BranchedJob,
    BranchSet,
    Condition,
    Family,
    Picks,
    Route,
    Steps,
    route_weights,
)
from psha.model.job import Job
from psha.model.logic_tree import summed
from psha.model.sources import Source

MOST_VERSIONS = 2000
_REMEMBERED_VALUES = 2_000_000


class Motion(NamedTuple):
    """One of a class's GMPEs, with one of its sigmas if it has any."""

    name: str
    gmpe: GMPE
    condition: Picks


class WholeTree:
    """A job's logic tree. The constructor checks that fractiles can be taken over it.

    Attributes:
        sets: Every choice, those of `forks` first.
        motions: By class.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        if isinstance(job, BranchedJob) and [*map(id, job.sources)] != [*map(id, job.sources_read)]:
            raise InputError(f"{job.title}: its sources were changed after its logic tree was read")
        self.forks = job.forks if isinstance(job, BranchedJob) else ()
        self._sets = dict.fromkeys(fork.branch_set for fork in self.forks)
        self._weights = {n: c.branch_weights() for n, c in job.logic_tree.classes.items()}
        self._check_correlation()
        families = (
            job.families() if isinstance(job, BranchedJob) else map(self._family, job.sources)
        )
        # Sorted, so that the order of sources does not even change the rounding.
        self.families = sorted(families, key=lambda family: family.name)
        for family in self.families:
            if len(family.conditions) > MOST_VERSIONS:
                raise InputError(
                    f"{job.title}: the logic tree makes {len(family.conditions):,} versions of "
                    f"source '{family.name}', and the limit is {MOST_VERSIONS:,}"
                )
        used = {family.source.source_class for family in self.families}
        self.motions = {name: self._motions(name) for name in self._weights if name in used}
        self.sets = list(self._sets)

    def count(self) -> int:
        """The number of single trees."""
        waiting = Counter({0: 1})
        for number, (branch_set, _, followers, splits_all) in enumerate(self.forks):
            taken, arrived = np.flatnonzero(branch_set.weights).tolist(), waiting.pop(number, 0)
            for fork in waiting if splits_all else ():
                waiting[fork] *= len(taken)
            for branch in taken:
                waiting[followers[branch]] += arrived
        return waiting.total() * prod(len(each.labels) for each in self.sets[len(self.forks) :])

    def sha256(self) -> str:
        """A hash of the branches, which may change and leave the mean model as it was."""
        digest = hashlib.sha256(repr([(each.labels, each.weights) for each in self.sets]).encode())
        for family in self.families:
            for rates in family.rates or ():
                digest.update(rates.magnitudes.tobytes() + rates.annual_rates.tobytes())
        return digest.hexdigest()

    def _check_correlation(self) -> None:
        """Check that correlated classes have the same branches. The mean does not need this."""
        for entry in self._job.logic_tree.correlation or ():
            kind, (first, *others) = entry.branch_set, entry.classes
            usual = self._weights[first][kind]
            for name in others if entry.sources == "together" else ():
                own = self._weights[name][kind]
                if own.keys() != usual.keys() or not all(
                    isclose(own[label], usual[label], abs_tol=1e-6) for label in own
                ):
                    raise InputError(
                        f"{self._job.title}: the logic tree's [[correlation]] moves the {kind} of "
                        f"'{first}' and '{name}' together, but their branches or weights differ; "
                        "make them the same, or take a class off that list"
                    )

    def _set(self, kind: str, class_name: str, source_name: str = "") -> BranchSet:
        classes = self._job.logic_tree.moving_together(kind, class_name)
        leader = classes[0] if classes else class_name
        weights = self._weights[leader][kind]
        if kind == "gmpes":
            given = self._job.logic_tree.classes[leader].gmpes.items()
            weights = summed((self._job.gmpes[name].name, weight) for name, weight in given)
        scope = (", ".join(classes), "") if classes else (class_name, source_name)
        found = BranchSet(kind, *scope, tuple(weights), tuple(weights.values()))
        self._sets[found] = None
        return found

    def _family(self, source: Source) -> Family:
        sets = [self._set(kind, source.source_class, source.name) for kind in source.branch_sets]
        pairings = product(*([(each, label) for label in each.labels] for each in sets))
        return Family(source.name, source, tuple(map(Picks, pairings)))

    def _motions(self, class_name: str) -> list[Motion]:
        source_class = self._job.logic_tree.classes[class_name]
        known = {gmpe.name: gmpe for gmpe in self._job.gmpes.values()}
        gmpes = self._set("gmpes", class_name)
        if source_class.sigmas is None:
            return [Motion(name, known[name], Picks(((gmpes, name),))) for name in gmpes.labels]
        sigmas = self._set("sigmas", class_name)
        return [
            Motion(
                name,
                AdjustedSigma(known[name], sigma=float(sigma)),
                Picks(((gmpes, name), (sigmas, sigma))),
            )
            for name, sigma in product(gmpes.labels, sigmas.labels)
        ]


class Weighting:
    """Some weightings of a tree's branches, side by side.

    `weights_of` gives a set's weights by (branch, weighting), or by branch if all have the same.
    """

    def __init__(self, tree: WholeTree, count: int, weights_of: Callable[[BranchSet], Any]) -> None:
        self.count, self._weights_of = count, weights_of

        @lru_cache(_REMEMBERED_VALUES // count + 1)
        def routes(file: str, changing: tuple[int, ...]) -> dict[Steps, Any]:
            return route_weights(tree.forks, file, changing, weights_of)

        self._routes = routes

    @classmethod
    def mean(cls, tree: WholeTree) -> "Weighting":
        return cls(tree, 1, lambda branch_set: branch_set.weights)

    def shares(self, conditions: tuple[Condition, ...]) -> Floats:
        """The weight of each condition, by (condition, weighting)."""
        found = np.ones((len(conditions), self.count))
        for row, condition in zip(found, conditions, strict=True):
            if isinstance(condition, Route):
                row *= self._routes(condition.file, condition.changing)[condition.steps]
                continue
            for branch_set, label in condition.branches:
                row *= self._weights_of(branch_set)[branch_set.labels.index(label)]
        return found
