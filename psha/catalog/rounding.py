"""How coarsely a catalogue's magnitudes were rounded, which their decimals need not show.

Magnitudes reported to 0.1 and converted by 0.85 mb + 1.03 are written to 0.01, but lie 0.085 apart.
Counted as exact, some bins of 0.1 get two of these values and others one, which biases a and b.
"""

import numpy as np

from psha.arrays import Bools, Floats, Ints

USUAL_STEP = 0.1
_FEWEST_ALIKE = 3  # events of one value, before the gaps beside it are more than chance
_LEAST_SHARE = 1 / 3  # of a value's events, for a neighbour that is of the same series
_WIDEST_GAP = 0.3
_EVEN_WITHIN = 0.021  # two gaps between values that are written to 0.01 may differ by this
_FEWEST_FOR_COARSE, _COARSEST_STEP = 50, 0.5
_FEWEST_FOR_HEAP, _HEAP_SIGMAS, _NEARLY_ALL = 30, 3, 0.9


def rounding_steps(magnitudes: Floats) -> Floats:
    """The width of the interval that each of these magnitudes, all of one scale, stands for."""
    values, rows, counts = np.unique(magnitudes.round(3), return_inverse=True, return_counts=True)
    if _are_tenths(values).all():
        return np.full(len(magnitudes), _common_step(values, len(magnitudes)))
    steps = np.where(_are_tenths(magnitudes), USUAL_STEP, 0.0)
    gaps = np.full(len(values), np.nan)
    for at in np.flatnonzero(counts >= _FEWEST_ALIKE):
        gaps[at] = _gap_at(values, counts, int(at))
    return np.where(np.isnan(gaps[rows]), steps, gaps[rows])


def doubled_values(magnitudes: Floats) -> Floats:
    """Values that hold twice their share, as when converted ones are rounded to 0.1 again.

    Nothing in such a catalogue tells which of a value's events belong beside it.
    """
    tenths = np.round(magnitudes[_are_tenths(magnitudes)] * 10).astype(np.int64)
    if tenths.size <= _NEARLY_ALL * magnitudes.size:
        return np.empty(0)
    counts = np.bincount(tenths - tenths.min())
    below, own, above = counts[:-2], counts[1:-1], counts[2:]
    # Where b is 1, a doubled value has 1.6 times the events below it and 2.5 times those above.
    stands_out = (own > 1.25 * below) & (own > 1.9 * above)
    is_sure = own - below > _HEAP_SIGMAS * np.sqrt(own + below)
    found = stands_out & is_sure & (np.minimum(below, above) >= _FEWEST_FOR_HEAP)
    return np.asarray((np.flatnonzero(found) + 1 + tenths.min()) / 10)


def _are_tenths(values: Floats) -> Bools:
    return np.isclose(values * 10, np.round(values * 10))


def _common_step(tenths: Floats, n_events: int) -> float:
    """The step that all the magnitudes share, which is half a unit in some old catalogues."""
    step = float(np.gcd.reduce(np.round(np.diff(tenths) * 10).astype(np.int64))) / 10
    is_shown = n_events >= _FEWEST_FOR_COARSE and len(tenths) > 3 and step <= _COARSEST_STEP
    return step if is_shown else USUAL_STEP


def _gap_at(values: Floats, counts: Ints, at: int) -> float:
    """The distance to the next values of its series, past the few events of other scales."""
    offsets = values[counts >= _LEAST_SHARE * counts[at]] - values[at]
    sides = (-offsets[offsets < 0], offsets[offsets > 0])
    gaps = [side.min() for side in sides if side.size and side.min() <= _WIDEST_GAP]
    if not gaps:
        return np.nan
    if max(gaps) > _WIDEST_GAP / 2 and counts[at] < _FEWEST_FOR_COARSE:
        return USUAL_STEP
    # Uneven gaps are those of several series, each converted from the usual step.
    return float(np.mean(gaps)) if np.ptp(gaps) <= _EVEN_WITHIN else USUAL_STEP
