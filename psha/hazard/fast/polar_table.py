"""Point and area sources on the fast path.

All of a source's epicentres have the same ruptures, so beyond the ruptures' own size the hazard of
one epicentre is tabulated by distance and azimuth. Nearer epicentres go pair by pair.
"""

from collections.abc import Iterator

import numpy as np

from psha.arrays import Floats
from psha.geo.cells import Rings
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast import table_rows
from psha.hazard.fast.resolution import Resolution
from psha.hazard.source_arrays import Pairs, PointSource
from psha.model.ruptures import Properties

# A table has this many azimuths at a fineness of 1 (empirical). The kernel needs a power of 2.
_AZIMUTHS = 64
# Ruptures that reach less far than this from their epicentre look the same from every azimuth.
_POINT_LIKE_KM = 0.02
# Near the ruptures, hazard changes too fast with azimuth for a table. So the table starts at this
# distance plus this many of the ruptures' radii. Both are empirical.
_INNER_KM, _INNER_RADII = 10, 1.5
# Rings lie this much closer than a grid's. Empirical.
_RING_DENSITY = 1.25
# Where ruptures drop out of reach, rings lie this far apart. A band narrower than the second figure
# would have too few rings to follow that, and goes pair by pair.
_CUT_RING_KM, _NARROWEST_CUT_KM = 1.0, 3
# Rings lie on multiples of this, so that the kernel finds a ring in a list, without a search.
_RING_UNIT_KM = 0.25
# A source whose table would take more memory goes pair by pair.
_TABLE_BYTES = 100e6
# A node of the table costs about as much as this many epicentres taken pair by pair.
_NODE_COST_IN_PAIRS = 25
# The number of pairs is estimated from about this many sites.
_SAMPLED_SITES = 64


class PolarTable:
    """The rings and azimuths of one source's table."""

    def __init__(self, source: PointSource, resolution: Resolution) -> None:
        self._source = source
        size_km = float(source.ruptures.rectangles.radius_km.max())
        is_round = size_km < _POINT_LIKE_KM and "rx_km" not in source.wanted
        self._n_azimuths = 1 if is_round else _AZIMUTHS << int(np.log2(resolution.fineness) / 2)
        inner_km = 0.0 if is_round else _INNER_KM + _INNER_RADII * size_km

        # Ruptures drop out between these distances. If all do at once, a table cannot follow.
        cut_km, outer_km = source.nearest_cut_km, source.farthest_km
        end_km = max(cut_km if outer_km - cut_km < _NARROWEST_CUT_KM else outer_km, inner_km)
        self._ring_km = (inner_km, end_km)
        rings = ((0.0, min(inner_km, outer_km)), (end_km, outer_km))
        self._pair_rings_km = [(inner, outer) for inner, outer in rings if inner < outer]

        smooth_km = Rings(1.0, _RING_DENSITY * resolution.rings_per_root).epicentral_km(end_km)
        cut_rings_km = np.arange(cut_km, end_km, _CUT_RING_KM)
        nodes_km = np.concatenate([smooth_km + inner_km / 3, [0.0], cut_rings_km])
        nodes_km = np.clip(nodes_km, inner_km, end_km)
        nodes_km = np.unique(np.floor(nodes_km / _RING_UNIT_KM)) * _RING_UNIT_KM
        self._nodes_km = np.append(nodes_km[nodes_km < end_km], end_km)
        lookup_km = np.arange(0, end_km + 2 * _RING_UNIT_KM, _RING_UNIT_KM)
        ring = np.searchsorted(self._nodes_km, lookup_km, side="right") - 1
        self._ring_at = np.clip(ring, 0, len(self._nodes_km) - 2)

    def pays_for(self, exceedance: Exceedance, sites_xyz: Floats) -> bool:
        """Whether these sites see enough epicentres to be worth a table."""
        n_nodes = len(self._nodes_km) * self._n_azimuths
        n_bytes = 4 * n_nodes * len(self._source.annual_rates) * exceedance.zeros(1).size
        if n_bytes > _TABLE_BYTES or self._ring_km[0] >= self._ring_km[1]:
            return False
        sample = np.ascontiguousarray(sites_xyz[:: len(sites_xyz) // _SAMPLED_SITES + 1])
        n_pairs = sum(len(found[0]) for found in self._source.epicentres(sample, *self._ring_km))
        return n_pairs * len(sites_xyz) / len(sample) > _NODE_COST_IN_PAIRS * n_nodes

    def pairs_left_out(self, sites_xyz: Floats) -> list[Iterator[Pairs]]:
        """The pairs of a site and an epicentre that is too near or too far for the table."""
        return [self._source.pairs(sites_xyz, ring_km) for ring_km in self._pair_rings_km]

    def tabulate(self, exceedance: Exceedance, site: Properties) -> table_rows.Table:
        """Rates of exceedance from an epicentre of scale 1, by (recurrence, ring, azimuth)."""
        source = self._source
        # Azimuths are evenly spaced round a diamond, as `add_polar_points` measures them.
        turn = np.arange(self._n_azimuths) * 4 / self._n_azimuths
        east = np.where(turn <= 2, turn - 1, 3 - turn)
        north = np.where(turn <= 2, 1, -1) * (1 - np.abs(east))
        unit = np.array([east, north]) / np.hypot(east, north)
        distances = source.distances(*(np.outer(self._nodes_km, part).ravel() for part in unit))

        n_nodes = len(distances["rrup_km"])
        table = exceedance.zeros(len(source.annual_rates) * n_nodes)
        by_recurrence = table.reshape(-1, n_nodes, *table.shape[1:])
        magnitudes = source.ruptures.properties["magnitude"]
        # The ruptures of one magnitude share its rate in the same way in every recurrence.
        for magnitude in np.unique(magnitudes):
            own = np.flatnonzero(magnitudes == magnitude)
            totals = source.annual_rates[:, own].sum(axis=1)
            shares = source.annual_rates[totals.argmax(), own] / totals.max()
            node, index = np.nonzero(distances["rrup_km"][:, own] <= source.reach_km[own])
            scenarios = {name: values[own[index]] for name, values in source.properties.items()}
            scenarios |= {name: km[node, own[index]] for name, km in distances.items()}
            probability = exceedance.zeros(n_nodes)
            exceedance.add_quick(
                scenarios | site, shares[index], np.ascontiguousarray(node), probability
            )
            for rates, total in zip(by_recurrence, totals, strict=True):
                rates += total * probability
        return table_rows.table_of(table.reshape(len(table), -1))

    def add_rates(self, table: table_rows.Table, sites_xyz: Floats, out: Floats) -> None:
        """Add the rates from the epicentres within the table's rings to the sites' curves."""
        ruptures, binned = self._source.ruptures, np.zeros(len(table.values))
        rings = (self._nodes_km, self._ring_at, _RING_UNIT_KM)
        for pairs in self._source.epicentres(sites_xyz, *self._ring_km):
            table_rows.add_polar_points(
                pairs,
                ruptures.recurrence,
                ruptures.scale,
                rings,
                self._n_azimuths,
                table,
                binned,
                out,
            )
