"""A curve's true crossing of a rate, found on closer and closer levels."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from psha.arrays import Bools, Floats, Ints
from psha.hazard.maps import STENCIL, crossings

# A reading that may be farther than this from the crossing, in ln g, is refined. The estimate is
# several times the error on a smooth curve.
_MOST_DOUBT, _MOST_EXACT_DOUBT = 0.008, 0.002
# The estimate can miss a corner in the curve, so it is not trusted where a source's corner could
# move the reading by more than this.
SHARP_CORNER = 0.0075
_N_STEPS, _N_EXACT_STEPS = 6, 12
# The levels of so many brackets are the columns of one table.
_BRACKETS_AT_ONCE = 40
# A rate is known once the next level has this share of it, or is only this far off in ln g.
_STEEPEST_FALL, _FINEST_STEP = 0.7, 1e-7
# A class is interpolated in a bracket, if that cannot move the crossing by more than this.
_HARMLESS_INTERPOLATION = 0.003
# Wherever a corner lies, it leaves under these shares of the third or the fourth difference.
_THIRD_SHARE, _FOURTH_SHARE = 1.0, 0.65

# From a class's name, some sites and rising levels, to annual rates by (site, level).
ClassRates = Callable[[str, Ints, Floats], Floats]


class Brackets(NamedTuple):
    """Crossings of one period's curves, each with a few levels about it.

    Attributes:
        levels_g: By (crossing, level).
        rates: For each class, by (crossing, level).
        below: Each crossing lies between this one of its levels and the next.
    """

    sites: Ints
    target_rates: Floats
    levels_g: Floats
    rates: dict[str, Floats]
    below: Ints

    @classmethod
    def about(
        cls,
        sites: Ints,
        target_rates: Floats,
        levels_g: Floats,
        curves: Mapping[str, Floats],
        below: Ints,
    ) -> "Brackets":
        """Make brackets from whole curves, which are laid out as the attributes are."""
        count = min(STENCIL, levels_g.shape[1])
        first = np.clip(below - STENCIL // 2, 0, levels_g.shape[1] - count)
        at = np.arange(len(sites))[:, None], first[:, None] + np.arange(count)
        rates = {name: own[at] for name, own in curves.items()}
        return cls(sites, target_rates, levels_g[at], rates, below - first)

    def ends(self, by_level: Floats) -> Floats:
        """Return the values at the levels below and above each crossing, by (end, crossing)."""
        return np.take_along_axis(by_level, self.below[:, None] + np.arange(2), axis=1).T


def is_doubtful(doubt: Floats, exact: bool) -> Bools:
    return doubt > (_MOST_EXACT_DOUBT if exact else _MOST_DOUBT)


def refined(
    brackets: Brackets, rates_of: ClassRates, *, exact: bool, sharp: bool, stepped: bool
) -> tuple[Floats, Bools]:
    """Return each refined crossing in g, and whether its curve is flat there.

    An `exact` curve with `sharp` corners may be a staircase, so its brackets are simply narrowed.
    Unless it is `stepped`, they are narrowed until its rate is known too, as disaggregation needs.
    """
    n_steps = _N_EXACT_STEPS if exact else _N_STEPS
    low_g, high_g = brackets.ends(brackets.levels_g)
    levels_g = np.geomspace(low_g, high_g, n_steps + 1, axis=1)
    step = np.log(levels_g[:, 1] / levels_g[:, 0])
    high, low = brackets.ends(np.sum(list(brackets.rates.values()), axis=0))
    # Two corners can cancel in the differences that judge an interpolation.
    most_shift = 0.0 if exact or sharp else _HARMLESS_INTERPOLATION
    harmless = most_shift * (high - low) / (n_steps * step)
    by_class = {
        name: _inside(brackets, levels_g, name, harmless, rates_of) for name in brackets.rates
    }

    # As multiples of their targets, the curves of one bracket are read together.
    curves = np.sum(list(by_class.values()), axis=0) / brackets.target_rates[:, None]
    curves[:, 0], curves[:, -1] = np.maximum(curves[:, 0], 1), np.minimum(curves[:, -1], 1 - 1e-12)
    motion_g, doubt = np.empty((2, len(curves)))
    below, flat = np.empty(len(curves), np.int64), np.empty(len(curves), bool)
    for alike in _with_the_same_start(levels_g):
        reading = crossings(curves[alike].T[None], levels_g[alike[0]], np.ones(1))
        motion_g[alike], doubt[alike], below[alike], flat[alike] = (each[0, 0] for each in reading)

    # The levels are close by now, so a reading is made surer at little cost.
    most_doubt = _MOST_EXACT_DOUBT if exact and sharp else _MOST_EXACT_DOUBT / 2
    unsure = (step if exact and sharp else doubt) > most_doubt
    if exact and not stepped:
        after = curves[np.arange(len(curves)), np.minimum(below + 1, n_steps)]
        unsure |= (after < _STEEPEST_FALL) & (step > _FINEST_STEP)
    if len(again := np.flatnonzero(unsure)):
        closer = Brackets.about(
            brackets.sites[again],
            brackets.target_rates[again],
            levels_g[again],
            {name: rates[again] for name, rates in by_class.items()},
            np.minimum(below[again], n_steps - 1),
        )
        motion_g[again] = refined(closer, rates_of, exact=exact, sharp=sharp, stepped=stepped)[0]
    return motion_g, flat


def _with_the_same_start(levels_g: Floats) -> list[Ints]:
    distinct, number = np.unique(levels_g[:, 0], return_inverse=True)
    return [np.flatnonzero(number == each) for each in range(len(distinct))]


def _inside(
    brackets: Brackets, levels_g: Floats, name: str, harmless: Floats, rates_of: ClassRates
) -> Floats:
    """Return a class's rates inside each bracket, interpolated only if the error is `harmless`."""
    rates, error = _interpolated(brackets, name, levels_g)
    needed = np.flatnonzero(error > harmless)
    groups = _with_the_same_start(levels_g[needed])
    for start in range(0, len(groups), _BRACKETS_AT_ONCE):
        part = needed[np.concatenate(groups[start : start + _BRACKETS_AT_ONCE])]
        sites, row = np.unique(brackets.sites[part], return_inverse=True)
        wanted_g, column = np.unique(levels_g[part, 1:-1], return_inverse=True)
        found = rates_of(name, sites, wanted_g)
        rates[part, 1:-1] = found[row[:, None], column.reshape(len(part), -1)]
    return rates


def _interpolated(brackets: Brackets, name: str, levels_g: Floats) -> tuple[Floats, Floats]:
    """A class's rates on a polynomial for their cube root, and the most that they may err."""
    known, (high, low) = np.cbrt(brackets.rates[name]), brackets.ends(brackets.rates[name])
    x, wanted = np.log(brackets.levels_g), np.log(levels_g)
    terms = known.copy()
    for order in range(1, x.shape[1]):
        terms[:, order:] = np.diff(terms[:, order - 1 :]) / (x[:, order:] - x[:, :-order])
    roots = terms[:, -1:]
    for order in range(x.shape[1] - 2, -1, -1):
        roots = terms[:, order, None] + (wanted - x[:, order, None]) * roots
    rates = np.clip(roots**3, low[:, None], high[:, None])
    rates[:, 0], rates[:, -1] = high, low
    if x.shape[1] < STENCIL:
        return rates, high - low
    step = np.diff(x).max(axis=1)
    # The third difference of the last four levels, which lie about the bracket.
    third = 6 * (terms[:, 3] + (x[:, 4] - x[:, 0]) * terms[:, 4]) * step**3
    in_roots = np.maximum(
        _THIRD_SHARE * np.abs(third), _FOURTH_SHARE * 24 * np.abs(terms[:, 4]) * step**4
    )
    error = np.minimum(3 * np.cbrt(high) ** 2 * in_roots, high - low)
    # On a curve made of steps, differences may vanish by chance.
    return rates, np.maximum(error, 1e-6 * (high - low))
