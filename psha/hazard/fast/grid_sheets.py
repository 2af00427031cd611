"""Gridded sources on the fast path.

A sheet is one recurrence at one depth. Its exceedance is tabulated by distance, with magnitudes,
mechanisms and GMPEs already summed, so a site only has to sort the cells' rates by distance.
"""

from collections.abc import Iterator

import numpy as np

from psha.arrays import Floats, Ints
from psha.geo.cells import Bins, Rings
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast import table_rows
from psha.hazard.fast.depth_vs30_nodes import between, depth_nodes_km
from psha.hazard.fast.exceedance_rows import RowFiller
from psha.hazard.fast.resolution import Resolution
from psha.hazard.source_arrays import GridSource
from psha.model.ruptures import Properties

# The effect of depth on ground motion is tried at a near, a middling and a far epicentre.
_PROBE_KM = np.array([2.0, 30.0, 150.0])
# With so few nodes, calling the GMPEs for each magnitude would cost more than their arithmetic.
_FEW_NODES = 500


def _joined(parts: list[tuple[Properties, Floats, Ints]]) -> tuple[Properties, Floats, Ints]:
    """Several (scenarios, weights, nodes) as one."""
    scenarios, weights, nodes = zip(*parts, strict=True)
    joined = {
        name: np.concatenate([np.broadcast_to(each[name], len(nodes[0])) for each in scenarios])
        for name in scenarios[0]
    }
    return joined, np.concatenate(weights), np.concatenate(nodes)


class Sheets:
    """How a grid's cells share their rates among sheets."""

    def __init__(
        self, grid: GridSource, exceedance: Exceedance, resolution: Resolution, vs30_m_s: float
    ) -> None:
        self._grid = grid

        def motions_at(depths_km: Floats) -> Floats:
            depth_km, epicentral_km = (axis.ravel() for axis in np.meshgrid(depths_km, _PROBE_KM))
            outlines = [
                exceedance.outline(scenarios | {"vs30_m_s": np.array(vs30_m_s)}, len(depth_km))
                for magnitude in grid.magnitudes[[0, len(grid.magnitudes) // 2, -1]]
                for _, scenarios in grid.scenarios(magnitude, depth_km, epicentral_km)
            ]
            return np.reshape(outlines, (-1, len(depths_km)))

        nodes_km = depth_nodes_km(grid.depth_km, motions_at, resolution)
        node, weight = between(grid.depth_km, nodes_km)
        used, sheet = np.unique(
            grid.recurrence[:, None] * len(nodes_km) + node, return_inverse=True
        )
        self._recurrence, sheet_node = np.divmod(used, len(nodes_km))
        self._depths_km, self._depth_index = np.unique(nodes_km[sheet_node], return_inverse=True)

        # Above a deep source, Rrup hardly changes with distance, and few nodes are needed.
        offset_km = 1.0 if "rjb_km" in exceedance.inputs else 1.0 + float(self._depths_km[0])
        self._rings = Rings(offset_km, resolution.rings_per_root)
        self._distances_km = self._rings.epicentral_km(grid.farthest_km)

        first_rows = sheet.reshape(node.shape)[:, 0] * len(self._distances_km)
        self._weights = np.array([first_rows, *(weight.T * grid.cell_rate)], np.float32)

    def tabulate(self, exceedance: Exceedance, site: Properties) -> table_rows.Table:
        """Rates of exceedance for a cell of unit rate, with a row for each sheet and distance."""
        depth_km, epicentral_km = (
            axis.ravel() for axis in np.meshgrid(self._depths_km, self._distances_km, indexing="ij")
        )
        nodes, filler = np.arange(len(depth_km)), RowFiller(exceedance)

        def by_depth(magnitudes: Floats, annual_rates: Floats) -> Floats:
            parts = (
                (scenarios | site, np.full(len(nodes), weight * rate), nodes)
                for magnitude, rate in zip(magnitudes, annual_rates, strict=True)
                for weight, scenarios in self._grid.scenarios(magnitude, depth_km, epicentral_km)
            )
            total = filler.sums(
                [_joined(list(parts))] if len(nodes) < _FEW_NODES else parts, len(nodes)
            )
            return total.reshape(len(self._depths_km), len(self._distances_km), -1)

        magnitudes, rates = self._grid.magnitudes, self._grid.rates
        width = exceedance.zeros(1).size
        if len(rates) == 1:
            return table_rows.table_of(by_depth(magnitudes, rates[0]).reshape(-1, width))
        table = np.zeros((len(self._recurrence), len(self._distances_km), width))
        for magnitude, by_recurrence in zip(magnitudes, rates.T, strict=True):
            probability = by_depth(np.array([magnitude]), np.ones(1))
            for sheet, rate in enumerate(by_recurrence[self._recurrence]):
                if rate > 0:
                    table[sheet] += rate * probability[self._depth_index[sheet]]
        return table_rows.table_of(table.reshape(-1, width))

    def binned(self, sites_xyz: Floats) -> Iterator[Bins]:
        """The cells' annual rates as seen from each site, spread over the rows of the table."""
        spread = (self._rings, len(self._distances_km), self._weights)
        return self._grid.distances.binned(sites_xyz, *spread)
