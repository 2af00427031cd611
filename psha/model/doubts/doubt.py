"""A doubt, the kinds that there are, and how many of one kind are told at once."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from psha.model.kinds import label_of
from psha.model.sources import Source

# Each kind with its cure, in the order in which they are told.
CURES = {
    "zero_map": "map a rarer probability, or check the rates and investigation_time_years",
    "dropped_magnitudes": "check the class's mmin, and the magnitudes of its maximum distances",
    "gmpe_setting": "give the class GMPEs of that setting, or give the sources another class",
    "long_trace": "look for a wrong digit or a missing minus in its coordinates",
    "trace_doubles_back": "check the order of its points, and each one's digits",
    "counted_twice": "remove one of them, or share the rate between them",
    "mmax_too_large": "check its mmax and its size, or join it to its neighbours",
    "mmax_too_small": "check its mmax and its depths, since small earthquakes then come often",
    "repeated_cells": "give each place once, with its whole rate",
    "cell_spacing": "make spacing_deg the distance between neighbouring cells",
    "depth_off_surface": "give a depth on the surface, or none",
    "fills_long_fault": "cut it into segments, let its ruptures float, or check its mmax",
}
_MOST_NAMED = 3


class Doubt(NamedTuple):
    """Something in a valid job that is more often a mistake than a choice.

    Attributes:
        kind: One of `CURES`.
        name: Of the source; for a doubt about a whole class, of the class.
        item: What a message calls it, with the file if that is known.
        size: How far out it is, as a positive number that compares doubts of one kind.
        accepted: The job, or the built-in model, says that it is meant.
    """

    kind: str
    name: str
    item: str
    detail: str
    size: float = 1.0
    accepted: bool = False

    @classmethod
    def about(cls, source: Source, kind: str, detail: str, size: float = 1.0) -> "Doubt":
        return cls(kind, source.name, label_of(source), detail, float(size))


def by_kind(doubts: Iterable[Doubt]) -> dict[str, list[Doubt]]:
    """Group doubts by kind: the gravest kind first, and within a kind the largest."""
    groups: dict[str, list[Doubt]] = {kind: [] for kind in CURES}
    for doubt in sorted(doubts, key=lambda doubt: -doubt.size):
        groups[doubt.kind].append(doubt)
    return {kind: group for kind, group in groups.items() if group}


def summaries(doubts: Iterable[Doubt]) -> list[dict[str, Any]]:
    """Return each kind's `count`, and one `message` however many doubts it has."""
    found = []
    for kind, (worst, *others) in by_kind(doubts).items():
        message = f"{worst.item}: {worst.detail}; {CURES[kind]}"
        if others:
            message += ". Likewise " + ", ".join(f"'{d.name}'" for d in others[:_MOST_NAMED])
        if len(others) > _MOST_NAMED:
            message += f" and {len(others) - _MOST_NAMED:,} more, which `psha check` lists"
        found.append({"kind": kind, "count": len(others) + 1, "message": message})
    return found
