"""What faults and megathrusts share when the logic tree gives them their recurrence."""

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from psha.arrays import Floats
from psha.geo import surface
from psha.model import recurrence
from psha.model.branches import fault_branches
from psha.model.logic_tree import SOURCE_SETS, FaultClass, LogicTree
from psha.model.recurrence import MagnitudeRates
from psha.model.ruptures import SurfaceRuptures
from psha.model.source_interface import NamedSource, RuptureForms
from psha.model.tree_ruptures import rupture_windows, ruptures_by_style


class TreeSurface(NamedSource):
    """A fault or megathrust whose class in the logic tree gives it magnitudes and ruptures."""

    class_kind = "fault_class"
    branch_sets = SOURCE_SETS
    is_surface = True

    if TYPE_CHECKING:
        # Each kind declares these fields itself, because their order is part of a job's hash.
        b: float
        slip_mm_yr: float | None

    @property
    @abstractmethod
    def central_mmax(self) -> float:
        """Its Mmax before any shift by the logic tree."""

    @abstractmethod
    def moment_rate_nm_yr(self, tree: FaultClass) -> float:
        """The moment rate that every branch of its recurrence spends."""

    @abstractmethod
    def rupture_surface(self, mesh_km: float, n_tops: int) -> tuple[surface.Surface, float, int]:
        """Its mesh, its length in km, and how many rows, up to `n_tops`, can top a rupture."""

    @abstractmethod
    def sliding(self, mesh: surface.Surface, windows: Floats) -> SurfaceRuptures:
        """The ruptures of rows of (first row, end row, columns, magnitude, annual rate)."""

    def mean_rates(self, tree: LogicTree) -> MagnitudeRates:
        branches = fault_branches(self, tree.fault_class[self.source_class])
        return recurrence.combine([branch.rates.scaled(branch.weight) for branch in branches])

    def patch_km(self, tree: LogicTree) -> float:
        return tree.fault_class[self.source_class].mesh_km

    def magnitude_range(self, tree: LogicTree) -> tuple[float, float]:
        own, mmax = tree.fault_class.get(self.source_class), self.central_mmax
        return min(own.mmin if own else 0.0, mmax), mmax

    def magnitude_problem(self, tree: LogicTree) -> str:
        own, mmax = tree.fault_class[self.source_class], self.central_mmax
        floor, of_class = own.characteristic_only_from, f"of class '{self.source_class}'"
        if floor is not None and self.slip_mm_yr is not None:
            if mmax >= floor:
                return ""
            return (
                f"mmax {mmax:g} is under mmin {own.mmin:g}, and under "
                f"characteristic_only_from {floor:g}, {of_class}"
            )
        return "" if mmax > own.mmin else f"mmax {mmax:g} is not above mmin {own.mmin:g} {of_class}"

    def fills(self, tree: LogicTree) -> bool:
        own = tree.fault_class.get(self.source_class)
        return own is not None and own.recurrence.get("characteristic", 0) > 0

    def mean_ruptures(self, tree: LogicTree) -> RuptureForms:
        windows = rupture_windows(self, tree.fault_class[self.source_class])
        return RuptureForms(surfaces=[self.sliding(*windows)])

    def branch_ruptures(self, tree: LogicTree) -> list[RuptureForms]:
        return list(ruptures_by_style(self, tree.fault_class[self.source_class]))

    def characteristic_ruptures(
        self, tree: LogicTree, magnitude: float | None = None
    ) -> tuple[float, SurfaceRuptures] | None:
        own = tree.fault_class[self.source_class]
        if self.moment_rate_nm_yr(own) == 0:
            return None
        magnitude = magnitude or self.central_mmax
        mesh, _, _ = self.rupture_surface(own.mesh_km, 1)
        whole = np.array([[0, mesh.n_rows, mesh.n_columns, magnitude, 1.0]])
        return magnitude, self.sliding(mesh, whole)
