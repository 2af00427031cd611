"""Gridded sources on the fast path.

A sheet is one recurrence at one depth. Its exceedance is tabulated by distance, with magnitudes,
mechanisms and GMPEs already summed, so a site only has to sort the cells' rates by distance.
"""

import numpy as np

from psha.arrays import Floats, Ints, Singles
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast import kernels
from psha.hazard.fast.nodes import between, depth_nodes_km
from psha.hazard.source_set import GridSource
from psha.model.ruptures import Properties


class Sheets:
    """How a grid's cells share their rates among sheets."""

    def __init__(self, grid: GridSource, exceedance: Exceedance) -> None:
        self._grid, self._exceedance = grid, exceedance
        nodes_km = depth_nodes_km(grid.depth_km)
        node, weight = between(grid.depth_km, nodes_km)
        used, sheet = np.unique(
            grid.recurrence[:, None] * len(nodes_km) + node, return_inverse=True
        )
        self._cell_sheets = np.ascontiguousarray(sheet.reshape(node.shape))
        self._cell_rates = weight * grid.cell_rate[:, None]
        self._recurrence, node = np.divmod(used, len(nodes_km))
        self._depths_km, self._depth_index = np.unique(nodes_km[node], return_inverse=True)

        # Above a deep source, Rrup hardly changes with distance, and few nodes are needed.
        self._offset_km = 1.0 if "rjb_km" in exceedance.inputs else 1.0 + self._depths_km[0]
        axis = (self._offset_km, kernels.GRID_NODES_PER_ROOT)
        n_distances = int(kernels.node_position(grid.farthest_km, *axis)) + 2
        self._distances_km = kernels.node_distance_km(np.arange(n_distances), *axis)

    def tabulate(self, site: Properties) -> tuple[Singles, Ints]:
        """Rates of exceedance for a cell of unit rate, with a row for each sheet and distance."""
        depth_km, epicentral_km = (
            axis.ravel() for axis in np.meshgrid(self._depths_km, self._distances_km, indexing="ij")
        )
        rows = np.arange(len(depth_km))
        width = self._exceedance.zeros(1).size
        table = np.zeros((len(self._recurrence), len(self._distances_km), width))
        for magnitude, by_recurrence in zip(self._grid.magnitudes, self._grid.rates.T, strict=True):
            probability = self._exceedance.zeros(len(rows))
            for weight, scenarios in self._grid.scenarios(magnitude, depth_km, epicentral_km):
                self._exceedance.add_quick(
                    scenarios | site, np.full(len(rows), weight), rows, probability
                )
            by_depth = probability.reshape(len(self._depths_km), -1, width)
            for sheet, rate in enumerate(by_recurrence[self._recurrence]):
                if rate > 0:
                    table[sheet] += rate * by_depth[self._depth_index[sheet]]
        return kernels.stored(table.reshape(-1, width))

    def add_rates(self, table: tuple[Singles, Ints], sites_xyz: Floats, out: Floats) -> None:
        for first_site, starts, cell, share, km in self._grid.distances(sites_xyz):
            kernels.add_grid_points(
                (starts, cell, share, km),
                self._cell_sheets,
                self._cell_rates,
                self._offset_km,
                len(self._distances_km),
                table,
                out[first_site:],
            )
