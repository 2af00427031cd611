"""A name that stands for several weighted GMPEs, whose probabilities of exceedance are mixed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NoReturn

from psha.errors import InputError
from psha.gmpe.base import GMPE, ScenarioArrays
from psha.gmpe.coefficients import Coefficients


class Mixture(GMPE):
    """It has no one median and sigma, so readers of logic trees put its branches in its place."""

    def __init__(self, name: str, branches: Sequence[tuple[GMPE, float]]) -> None:
        self.name, self.branches = name, tuple(branches)
        self._stand_for(branches[0][0])

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> NoReturn:
        listed = ", ".join(f"{gmpe.name} ({weight:g})" for gmpe, weight in self.branches)
        raise InputError(f"{self.name} has no one median and sigma; it is a mixture of {listed}")


def unmixed(
    weights: Mapping[str, float], gmpes: Mapping[str, GMPE]
) -> tuple[dict[str, float], dict[str, GMPE]]:
    """The weights with each mixture's shared among its branches, and those branches by name."""
    shared: dict[str, float] = defaultdict(float)
    branches = {}
    for name, weight in weights.items():
        if isinstance(mixture := gmpes.get(name), Mixture):
            for branch, share in mixture.branches:
                shared[branch.name] += weight * share
                branches[branch.name] = branch
        else:
            shared[name] += weight
    return {name: min(weight, 1.0) for name, weight in shared.items()}, branches
