"""Where the nodes lie in depth and in Vs30, and linear weights between them."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from psha.arrays import Floats, Ints
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast.resolution import Resolution
from psha.model.ruptures import Properties
from psha.site_fields import VS30

# The search for depth nodes starts from these: round depths, at which GMPEs have their kinks.
_ROUND_DEPTHS_KM = np.r_[0:20:5.0, 20:100:10.0, 100:200:25.0, 200:1001:50.0]
# A grid with this few distinct depths has a node at each, and no error in depth.
_FEW_DEPTHS = 8
# An interval this narrow, in km or in ln Vs30, is not divided again: a GMPE has a step in it.
_NARROWEST = 1e-3
# The search for Vs30 nodes starts from intervals at most this wide.
_WIDEST_LN_VS30 = 0.25
# Midway between nodes, interpolation may miss ln motion by a step over this: 0.25% for a step of
# 0.1. Empirical.
_STEPS_PER_BEND = 40
# An interval is cut into at most this many parts at once, so that nodes gather only round a step.
_MOST_PARTS = 3
# A change in ln motion between Vs30 nodes is a jump if it is this many times what they were spaced
# for, and at least this large. Both are empirical.
_UNFORESEEN_STEPS, _LEAST_JUMP = 2.0, 0.03
# Jumps are also sought for the sources' own magnitudes, at this Rjb and depth.
_JUMP_PROBE_KM = (20.0, 10.0)
# A GMPE's two values at a step in Vs30 are taken this share of the Vs30 to either side.
_BESIDE_STEP = 1e-12
# Site terms are largest in weak motion, and bend most in strong: magnitude, Rjb and depth in km.
_SOIL_PROBES = np.array([(5.0, 30, 8), (6.0, 100, 10), (6.5, 15, 3), (7.5, 3, 1), (8.0, 60, 60)])


def between(values: Floats, nodes: Floats) -> tuple[Ints, Floats]:
    """The nodes below and above each value, and their weights; both by (value, side)."""
    below = np.searchsorted(nodes, values, side="right") - 1
    above = np.minimum(below + 1, len(nodes) - 1)
    gap = nodes[above] - nodes[below]
    fraction = np.divide(values - nodes[below], gap, out=np.zeros(len(values)), where=gap > 0)
    above = np.where(fraction > 0, above, below)
    return np.column_stack([below, above]), np.column_stack([1 - fraction, fraction])


def depth_nodes_km(
    depths_km: Floats, motions_at: Callable[[Floats], Floats], resolution: Resolution
) -> Floats:
    """Nodes for cells at these depths. `motions_at` gives ln motions by (any, depth)."""
    distinct = np.unique(depths_km)
    if len(distinct) <= _FEW_DEPTHS:
        return distinct
    ends = np.searchsorted(_ROUND_DEPTHS_KM, distinct[[0, -1]], side="right")
    start_km = _ROUND_DEPTHS_KM[max(ends[0] - 1, 0) : ends[1] + 1]
    nodes_km = _divided(start_km, motions_at, resolution.depth_step)
    below, above = between(distinct, nodes_km)[0].T
    return np.union1d(nodes_km, distinct[nodes_km[above] - nodes_km[below] < 2 * _NARROWEST])


class Vs30Nodes:
    """Nodes in Vs30. They depend only on the GMPEs, so that no site's result sways another's.

    Each kink or step of a GMPE is a node, and a step also has a node just to either side. If a step
    moves with the earthquake, no nodes serve, and each Vs30 is computed for itself.
    """

    def __init__(
        self,
        exceedance: Exceedance,
        conditions: Properties,
        usual_m_s: float,
        step: float,
        magnitudes: Floats,
    ) -> None:
        self._exceedance, self._conditions = exceedance, conditions
        low, high = VS30.bounds
        steps_at = exceedance.vs30_breaks(conditions)
        breaks = sorted({low, high, *steps_at})
        nodes_m_s = [usual_m_s, *breaks]
        for start, end in pairwise(breaks):
            first = start * (1 + _BESIDE_STEP) if steps_at.get(start) else start
            last = end * (1 - _BESIDE_STEP) if steps_at.get(end) else end
            count = int(np.log(last / first) / _WIDEST_LN_VS30) + 2
            ln_nodes = np.linspace(np.log(first), np.log(last), count)
            ln_nodes = _divided(ln_nodes, lambda ln_vs30: self._motions(np.exp(ln_vs30)), step)
            nodes_m_s += [first, *np.exp(ln_nodes[1:-1]), last]
        self._nodes_m_s = np.unique(nodes_m_s)
        # A site class is computed once, at its first node.
        differs = (
            np.abs(np.diff(self._motions(self._nodes_m_s), prepend=np.inf)).max(axis=0) > 1e-10
        )
        self._first_alike = np.maximum.accumulate(np.where(differs, np.arange(len(differs)), 0))

        own = np.column_stack([magnitudes, np.full((len(magnitudes), 2), _JUMP_PROBE_KM)])
        jumps = np.abs(np.diff(self._motions(self._nodes_m_s, np.vstack([_SOIL_PROBES, own]))))
        is_between = np.diff(np.log(self._nodes_m_s)) > 1e-9
        self._can_follow = jumps[:, is_between].max() < max(_UNFORESEEN_STEPS * step, _LEAST_JUMP)

    def _motions(self, vs30_m_s: Floats, probes: Floats = _SOIL_PROBES) -> Floats:
        magnitude, rjb_km, depth_km = probes.repeat(len(vs30_m_s), axis=0).T
        scenarios = self._exceedance.probes(magnitude, rjb_km, depth_km) | self._conditions
        scenarios["vs30_m_s"] = np.tile(vs30_m_s, len(probes))
        return self._exceedance.outline(scenarios, len(magnitude)).reshape(-1, len(vs30_m_s))

    def about(self, vs30_m_s: Floats) -> tuple[Floats, Floats]:
        """The softer and the stiffer node of each Vs30, and their weights; by (Vs30, side)."""
        nodes, weights = between(vs30_m_s, self._nodes_m_s)
        if not self._can_follow:
            return np.column_stack([vs30_m_s, vs30_m_s]), weights
        return self._nodes_m_s[self._first_alike[nodes]], weights


def _divided(nodes: Floats, motions_at: Callable[[Floats], Floats], step: float) -> Floats:
    """Add nodes until no ln motion moves by more than a step from one to the next."""
    while True:
        gaps = np.diff(nodes)
        motions = motions_at(np.append(nodes, nodes[:-1] + gaps / 2))
        ends, middles = motions[:, : len(nodes)], motions[:, len(nodes) :]
        halves = np.maximum(np.abs(middles - ends[:, :-1]), np.abs(ends[:, 1:] - middles))
        # A kink between two nodes shows as a midpoint that linear interpolation misses.
        bends = np.abs(middles - (ends[:, :-1] + ends[:, 1:]) / 2)
        needed = np.maximum(2 * halves, _STEPS_PER_BEND * bends).max(axis=0) / step
        n_parts = np.where(gaps > _NARROWEST, np.clip(np.ceil(needed), 1, _MOST_PARTS), 1).astype(
            int
        )
        if n_parts.max() == 1:
            return nodes
        parts = (np.arange(count) / count * gap for count, gap in zip(n_parts, gaps, strict=True))
        nodes = np.append(nodes[:-1].repeat(n_parts) + np.concatenate(list(parts)), nodes[-1])
