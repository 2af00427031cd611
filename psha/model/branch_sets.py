"""Sets of alternatives, and the conditions under which each version of a source holds.

A rate of exceedance is linear in the weights of any one set. So one calculation gives the mean
(the weights as stated), a single tree (all of each set's weight on one branch) and a bar of a
tornado (all of one set's).
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from psha.model.job import Job
from psha.model.recurrence import MagnitudeRates
from psha.model.sources import Source

END = -1
MAX_VERSIONS = 100_000

# The (branch set, branch) of each change that a path through a tree makes to a source.
Steps = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class BranchSet:
    """One choice, made independently of all the others.

    Attributes:
        kind: Its key in our logic trees, or its uncertainty type in OpenQuake's.
        applies_to: The classes that it is for, or its id in OpenQuake's tree.
        source: The one source that it is for, where each has a choice of its own.
    """

    kind: str
    applies_to: str
    source: str
    labels: tuple[str, ...] = field(compare=False)
    weights: tuple[float, ...] = field(compare=False)


class Fork(NamedTuple):
    """A set in a tree of source models: for each branch, its files and the fork that follows.

    Attributes:
        splits_all: It multiplies even the paths that never come to it, into copies that are the
            same. That is how OpenQuake lists them, and its quantiles depend on the list.
    """

    branch_set: BranchSet
    files: Sequence[Sequence[str]]
    followers: Sequence[int]
    splits_all: bool


class Route(NamedTuple):
    """The condition that a file is taken in, and the forks that can change it take these steps."""

    file: str
    changing: tuple[int, ...]
    steps: Steps


class Picks(NamedTuple):
    """A condition: each of these branch sets takes the branch with its label."""

    branches: tuple[tuple[BranchSet, str], ...] = ()


Condition = Route | Picks


@dataclass(frozen=True, eq=False)
class Family:
    """The versions of a source that differ only in their magnitudes and rates.

    Attributes:
        source: With the mean rates of the versions.
        rates: Each version's, in place of `source.magnitudes`. Others follow from their class.
    """

    name: str
    source: Source
    conditions: tuple[Condition, ...] = (Picks(),)
    rates: tuple[MagnitudeRates, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class BranchedJob(Job):
    """A job whose `sources` are the mean of a tree of source models, with that tree beside them.

    Attributes:
        sources_read: What `sources` was at first. The tree knows nothing of a change to it.
        families: Makes the versions of the sources, which a run of the mean never needs.
        fractiles: Those that the job asks for.
        uses_rates: They are interpolated in rates, and not in probabilities.
    """

    forks: tuple[Fork, ...] = field(repr=False)
    sources_read: tuple[Source, ...] = field(repr=False)
    families: Callable[[], list[Family]] = field(repr=False)
    fractiles: tuple[float, ...] = ()
    uses_rates: bool = False


class TooManyVersions(Exception):
    """A source has too many versions. The argument is the number of the fork where that happens."""


def route_weights(
    forks: Sequence[Fork],
    file: str,
    changing: tuple[int, ...],
    weights_of: Callable[[BranchSet], Any],
) -> dict[Steps, Any]:
    """The weight of each sequence of changes to a file's source.

    Paths that do the same to it are one path, so the tree is never enumerated. A branch's weight
    may be an array, with one value for each of many trees.
    """
    # The paths that wait at each fork, or have ended: how often the file came in, and the changes.
    waiting: dict[int, dict[tuple[int, Steps], Any]] = defaultdict(lambda: defaultdict(float))
    waiting[0][0, ()] = 1.0
    for number, (branch_set, files, followers, _) in enumerate(forks):
        arrived = waiting.pop(number, {})
        if number in changing and len(arrived) * len(followers) > MAX_VERSIONS:
            raise TooManyVersions(number)
        matters = number in changing or len(set(followers)) > 1 or any(file in f for f in files)
        for index, weight in enumerate(weights_of(branch_set) if matters else [1.0]):
            copies = files[index].count(file) if files else 0
            step = ((number, index),) if number in changing else ()
            onward = waiting[followers[index]]
            for (count, steps), before in arrived.items():
                onward[count + copies, steps + step] += before * weight
    found: dict[Steps, Any] = defaultdict(float)
    for (count, steps), weight in waiting[END].items():
        if count:
            found[steps] += count * weight
    return dict(found)
