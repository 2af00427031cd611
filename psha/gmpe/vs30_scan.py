"""Where a GMPE steps or has a kink in Vs30, found by evaluating it.

On an even grid a smooth function has next to no fourth difference, so a break stands out however
steeply the site term slopes. Each rough stretch is scanned again on a finer grid, which parts
close neighbours, and each break is then narrowed down.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from psha.arrays import Bools, Floats, Ints
from psha.gmpe.base import GMPE, Scenario
from psha.site_fields import VS30

_COARSE_SPACING = 1 / 300  # in ln Vs30, as all spacings and widths here
_FINE_SPACING = _COARSE_SPACING / 32
_LEAST_STEP = 1e-5  # in ln median or sigma
_LEAST_KINK = 1e-3  # the change in their slope against ln Vs30
_MOST_NOISE = 1e-4  # a fourth difference above this is never put down to rounding
_SECTIONS = 64  # a call costs more than its points, so a bracket is cut into many parts at once
_KINK_WIDTH = 1e-6  # in a narrower bracket, rounding would hide a slight kink
_STEP_WIDTH = 2e-13  # a limit that is compared in logs is off its round number by rounding
_REFERENCE_ROCK_M_S = 760.0  # a model may treat this one value apart, which no grid would meet
_SMALLEST_BLOCK = 32  # the fewest points tried together, where a model refuses some

_EARTHQUAKES = np.array(
    [  # magnitude, Rjb, Ztor, width, dip, rake, side (1 is the hanging wall)
        (4.8, 8, 4, 3, 90, 0, -1),
        (5.5, 150, 8, 5, 55, -90, 1),
        (6.3, 25, 2, 12, 45, 90, 1),
        (6.8, 4, 1, 18, 50, -90, 1),
        (7.6, 1, 0, 18, 85, 180, -1),
        (6.0, 280, 180, 8, 60, 90, -1),
        (7.5, 30, 65, 35, 45, -90, 1),
        (8.2, 600, 12, 90, 18, 90, -1),
        (8.9, 20, 10, 150, 14, 90, 1),
    ]
)


class Vs30Break(NamedTuple):
    """A Vs30 at which the median or sigma jumps (a step), or only changes its slope (a kink)."""

    vs30_m_s: float
    is_step: bool


class _Brackets(NamedTuple):
    """Ranges of Vs30, each with the row of `_EARTHQUAKES` in which it is looked at."""

    earthquake: Ints
    low_m_s: Floats
    high_m_s: Floats

    def only(self, chosen: Bools | Ints) -> "_Brackets":
        return _Brackets(self.earthquake[chosen], self.low_m_s[chosen], self.high_m_s[chosen])

    def joined(self, other: "_Brackets") -> "_Brackets":
        return _Brackets(
            np.append(self.earthquake, other.earthquake),
            np.append(self.low_m_s, other.low_m_s),
            np.append(self.high_m_s, other.high_m_s),
        )


def find_vs30_breaks(
    gmpe: GMPE,
    periods_s: Sequence[float],
    conditions: Mapping[str, ArrayLike | None] | None = None,
    range_m_s: tuple[float, float] = VS30.bounds,
) -> tuple[Vs30Break, ...]:
    """The steps and kinks of a GMPE's median and sigma at these periods, by rising Vs30.

    `conditions` has one value for any of the other site fields. The default range is every Vs30
    that a job accepts.

    A step lies within 1e-12 of the Vs30 given, and a kink within about 1e-6, both relative; the
    roundest such number is chosen. A break that moves with magnitude or distance is left out.
    Breaks under 0.1% apart may be taken for one, and a class under 0.4% wide may be missed,
    unless `gmpe.vs30_breaks_m_s` lists them.
    """
    if "vs30_m_s" not in gmpe.inputs:
        return ()
    for period_s in periods_s:
        gmpe.check_period(period_s)
    probe = _probe(gmpe, periods_s, conditions)
    # Through vars(), since a user's model may be frozen or unhashable. Threads that race here
    # store equal answers.
    cache = vars(gmpe).setdefault("_vs30_scans", {})
    key = (tuple(periods_s), tuple(probe.site.items()), range_m_s)
    breaks: tuple[Vs30Break, ...]
    breaks, signature = cache.get(key, ((), None))
    # The model may have been edited since, or be an edited copy that shares this cache.
    if signature is None or signature != _signature(probe, breaks, range_m_s):
        with np.errstate(invalid="ignore"):
            breaks = _scan(probe, range_m_s)
        cache[key] = breaks, _signature(probe, breaks, range_m_s)
    return breaks


def largest_change(
    gmpe: GMPE,
    periods_s: Sequence[float],
    conditions: Mapping[str, ArrayLike | None] | None,
    from_m_s: float,
    to_m_s: float,
) -> float:
    """The largest change in ln median or sigma between two Vs30, over the scan's earthquakes."""
    values = _probe(gmpe, periods_s, conditions).at(_ALL[:, None], np.array([from_m_s, to_m_s]))
    with np.errstate(invalid="ignore"):
        return float(_roughness(values, 1).max())


def _probe(
    gmpe: GMPE, periods_s: Sequence[float], conditions: Mapping[str, ArrayLike | None] | None
) -> "_Probe":
    site = {
        name: float(np.asarray(value, dtype=np.float64).item())
        for name, value in sorted((conditions or {}).items())
        if name in gmpe.inputs - {"vs30_m_s"} and value is not None
    }
    return _Probe(gmpe, list(periods_s), site)


class _Probe(NamedTuple):
    """A GMPE as a function of Vs30 and of the row of `_EARTHQUAKES`."""

    gmpe: GMPE
    periods_s: list[float]
    site: dict[str, float]

    def at(self, earthquake: Ints, vs30_m_s: Floats, *, nudged: bool = False) -> Floats:
        """The ln median and the sigma of each period, along a new first axis.

        `nudged` takes slightly different earthquakes.
        """
        rows, speeds_m_s = np.broadcast_arrays(earthquake, vs30_m_s)
        with np.errstate(all="ignore"):
            values = self._where_defined(rows.ravel(), speeds_m_s.ravel(), nudged)
        return values.reshape(len(values), *rows.shape)

    def _where_defined(self, rows: Ints, vs30_m_s: Floats, nudged: bool) -> Floats:
        inputs = {
            name: column[rows] for name, column in _INPUTS[nudged] if name in self.gmpe.inputs
        }
        try:
            motion = self.gmpe.predict(
                Scenario(**inputs, **self.site, vs30_m_s=vs30_m_s), self.periods_s
            )
        except Exception:  # a user's model may refuse, in any way, what its jobs never ask of it
            if len(rows) <= _SMALLEST_BLOCK:
                return np.full((2 * len(self.periods_s), len(rows)), np.nan)
            halves = zip(np.array_split(rows, 2), np.array_split(vs30_m_s, 2), strict=True)
            return np.hstack([self._where_defined(*half, nudged) for half in halves])
        return np.vstack([motion.ln_median_g, motion.sigma])


def _inputs(earthquakes: Floats) -> list[tuple[str, Floats]]:
    magnitude, rjb_km, ztor_km, width_km, dip_deg, rake_deg, side = earthquakes.T
    hypo_depth_km = ztor_km + width_km / 2 * np.sin(np.radians(dip_deg))
    return [
        ("magnitude", magnitude),
        ("rake_deg", rake_deg),
        ("dip_deg", dip_deg),
        ("ztor_km", ztor_km),
        ("width_km", width_km),
        ("hypo_depth_km", hypo_depth_km),
        ("rrup_km", np.hypot(rjb_km, ztor_km)),
        ("rjb_km", rjb_km),
        ("rx_km", side * rjb_km),
        ("ry0_km", np.zeros_like(rjb_km)),
        ("rhypo_km", np.hypot(rjb_km, hypo_depth_km)),
    ]


_INPUTS = {
    False: _inputs(_EARTHQUAKES),
    True: _inputs(_EARTHQUAKES * (1.005, 1.03, 1.03, 1, 1, 1, 1)),
}
_ALL = np.arange(len(_EARTHQUAKES))


def _signature(probe: _Probe, breaks: Sequence[Vs30Break], range_m_s: tuple[float, float]) -> bytes:
    """A few of the model's answers: across the range, and at and beside each break."""
    beside_m_s = np.outer([found.vs30_m_s for found in breaks], [1 - 1e-12, 1, 1 + 1e-12])
    return probe.at(_ALL[:, None], np.append(np.geomspace(*range_m_s, 12), beside_m_s)).tobytes()


def _scan(probe: _Probe, range_m_s: tuple[float, float]) -> tuple[Vs30Break, ...]:
    low_m_s, high_m_s = range_m_s
    listed_m_s = np.array([_REFERENCE_ROCK_M_S, *probe.gmpe.vs30_breaks_m_s], dtype=np.float64)
    hints_m_s = listed_m_s[(low_m_s <= listed_m_s) & (listed_m_s <= high_m_s)]

    whole = _Brackets(_ALL, np.full(len(_ALL), low_m_s), np.full(len(_ALL), high_m_s))
    rough = _rough_parts(probe, whole, _COARSE_SPACING)
    rough = _rough_parts(probe, rough.joined(_about(hints_m_s, _COARSE_SPACING)), _FINE_SPACING)
    narrow = _narrowed(probe, rough).joined(_about(hints_m_s, _STEP_WIDTH))

    # A true break stays at the same Vs30 for a slightly different earthquake.
    middle_m_s = (narrow.low_m_s + narrow.high_m_s) / 2
    reach = 10 * _KINK_WIDTH
    around_m_s = np.outer(middle_m_s, [1 - reach, 1, 1 + reach])
    bend = _roughness(probe.at(narrow.earthquake[:, None], around_m_s, nudged=True), 2)[:, 0]
    fixed = narrow.only(bend > _LEAST_KINK * reach)

    across_m_s = np.linspace(fixed.low_m_s, fixed.high_m_s, 3, axis=1)
    jumps = _roughness(probe.at(fixed.earthquake[:, None], across_m_s), 1).max(axis=1) > _LEAST_STEP
    steps_m_s = _bisected(probe, fixed.only(jumps))
    kinks_m_s = (fixed.low_m_s + fixed.high_m_s)[~jumps] / 2

    breaks = [Vs30Break(v, True) for v in {_roundest(v, _STEP_WIDTH) for v in steps_m_s.tolist()}]
    rounded_m_s = {_roundest(v, _KINK_WIDTH) for v in kinks_m_s.tolist()}
    for kink_m_s in sorted(rounded_m_s, key=lambda v: (len(str(v)), v)):
        if not any(math.isclose(kink_m_s, v, rel_tol=_FINE_SPACING) for v, _ in breaks):
            breaks.append(Vs30Break(kink_m_s, False))
    return tuple(sorted(found for found in breaks if low_m_s <= found.vs30_m_s <= high_m_s))


def _about(vs30_m_s: Floats, width: float) -> _Brackets:
    """Return a bracket about each Vs30, for each earthquake."""
    middles_m_s = np.tile(vs30_m_s, len(_ALL))
    return _Brackets(_ALL.repeat(len(vs30_m_s)), *np.outer([1 - width, 1 + width], middles_m_s))


def _roughness(values: Floats, order: int) -> Floats:
    """The largest difference of this order along Vs30, over periods; 0 where there is no value."""
    sizes = np.abs(np.diff(values, order))
    largest: Floats = np.where(np.isfinite(sizes), sizes, 0).max(axis=0)
    return largest


def _rough_parts(probe: _Probe, brackets: _Brackets, spacing: float) -> _Brackets:
    """The stretches of these brackets that are not smooth on a grid of this spacing."""
    if len(brackets.earthquake) == 0:
        return brackets
    margin = 4  # so that a break at either end has its whole fourth difference
    widths = np.log(brackets.high_m_s / brackets.low_m_s)
    counts = np.ceil(widths / spacing).astype(np.int64) + 2 * margin + 1
    owner = np.repeat(np.arange(len(counts)), counts)
    position = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner] - margin
    vs30_m_s = brackets.low_m_s[owner] * np.exp(position * spacing)

    roughness = _roughness(probe.at(brackets.earthquake[owner], vs30_m_s), 4)
    noise = min(10 * float(np.median(roughness)), _MOST_NOISE)  # a model in single precision
    threshold = max(_LEAST_KINK * spacing / 2, noise)
    rough = np.flatnonzero((roughness > threshold) & (owner[:-4] == owner[4:]))
    # One of a kink's four differences can vanish, so a gap of one does not end a stretch.
    first = rough[np.diff(rough, prepend=-3) > 2]
    last = rough[np.diff(rough, append=len(owner) + 3) > 2]
    return _Brackets(brackets.earthquake[owner[first]], vs30_m_s[first + 1], vs30_m_s[last + 3])


def _narrowed(probe: _Probe, brackets: _Brackets) -> _Brackets:
    """Narrow each bracket to its sharpest bend, which may be a kink or a step."""
    earthquake, low_m_s, high_m_s = brackets
    each = np.arange(len(earthquake))
    fractions = np.arange(-1, _SECTIONS + 2) / _SECTIONS
    while (high_m_s > low_m_s * (1 + _KINK_WIDTH)).any():
        vs30_m_s = low_m_s[:, None] + np.outer(high_m_s - low_m_s, fractions)
        sharpest = _roughness(probe.at(earthquake[:, None], vs30_m_s), 2).argmax(axis=1)
        wide = high_m_s > low_m_s * (1 + _KINK_WIDTH)
        low_m_s = np.where(wide, vs30_m_s[each, sharpest], low_m_s)
        high_m_s = np.where(wide, vs30_m_s[each, sharpest + 2], high_m_s)
    return _Brackets(earthquake, low_m_s, high_m_s)


def _bisected(probe: _Probe, brackets: _Brackets) -> Floats:
    """The last floating-point Vs30 below the step in each bracket."""
    # Most earthquakes show the same steps, in the same brackets.
    _, distinct = np.unique(np.array(brackets[1:]), axis=1, return_index=True)
    earthquake, low_m_s, high_m_s = brackets.only(distinct)
    each = np.arange(len(distinct))
    while (high_m_s > np.nextafter(low_m_s, np.inf)).any():
        vs30_m_s = np.linspace(low_m_s, high_m_s, _SECTIONS + 1, axis=1)
        largest = _roughness(probe.at(earthquake[:, None], vs30_m_s), 1).argmax(axis=1)
        low_m_s, high_m_s = vs30_m_s[each, largest], vs30_m_s[each, largest + 1]
    return np.asarray(low_m_s, dtype=np.float64)


def _roundest(vs30_m_s: float, width: float) -> float:
    """The number with the fewest decimals within this relative width."""
    rounded_m_s = (round(vs30_m_s, decimals) for decimals in range(16))
    return next(v for v in rounded_m_s if math.isclose(v, vs30_m_s, rel_tol=width))
