"""What the rest of the package may ask of any kind of source."""

from abc import abstractmethod
from typing import ClassVar

from pydantic import Field

from psha.arrays import Floats
from psha.model.fields import Name, Record
from psha.model.logic_tree import LogicTree, SourceClass
from psha.model.recurrence import MagnitudeRates
from psha.model.ruptures import SurfaceRuptures
from psha.model.source_geometry import Geometry, Line


class NamedSource(Record):
    """The base of every kind of source. Its defaults suit a source that has no fault surface.

    Attributes:
        class_kind: The table of the logic tree that holds its class.
        table_fields: The fields that are columns of numbers, which a file keeps as CSV.
        is_surface: Its ruptures lie on a fault surface, and not about epicentres.
    """

    class_kind: ClassVar[str]
    table_fields: ClassVar[tuple[str, ...]] = ()
    is_surface: ClassVar[bool] = False

    name: Name
    source_class: Name = Field(alias="class")

    @abstractmethod
    def geometry(self) -> Geometry:
        """Its size and depths, found without making its ruptures."""

    @abstractmethod
    def outline_xyz(self) -> Floats:
        """Points that, between them, show where it is. A surface gives one mesh, or several."""

    def footprint_xyz(self) -> Floats:
        """The ground that it covers: a ring, meshes, or points if it has a `point_radius_km`."""
        return self.outline_xyz()

    @property
    def point_radius_km(self) -> float | None:
        """How far each of its separate cells or points extends; None if it is continuous."""
        return None

    def rim(self) -> Line:
        """A ring of (lon, lat, ...) round it; empty if a trace or points describe it better."""
        return ()

    def may_reach(self, ball: tuple[Floats, float], reach_km: float) -> bool:
        """Return False only if it is plainly beyond `reach_km` of a ball of (xyz, radius)."""
        return True

    @abstractmethod
    def mean_rates(self, tree: LogicTree) -> MagnitudeRates:
        """Its magnitudes and their annual rates, averaged over the logic tree."""

    @abstractmethod
    def magnitude_range(self, tree: SourceClass | None) -> tuple[float, float]:
        """Its least magnitude, and its greatest before any shift by the logic tree."""

    def magnitude_problem(self, tree: LogicTree) -> str:
        """Why its magnitudes do not fit its class; empty if they do."""
        return ""

    def fills(self, tree: SourceClass | None) -> bool:
        """Whether some of its ruptures break the whole surface, whatever their magnitude."""
        return False

    def stated_hypo_depth(self) -> tuple[str, float] | None:
        """The name and value in km of a hypocentral depth that it states for its surface."""
        return None

    def surface_ruptures(self, tree: LogicTree) -> list[SurfaceRuptures]:
        """The ruptures on its surface, at their mean rates over the logic tree."""
        return []

    def characteristic_ruptures(
        self, tree: LogicTree, magnitude: float | None = None
    ) -> tuple[float, SurfaceRuptures] | None:
        """The magnitude and ruptures of its largest earthquake, or of one of a given magnitude.

        The answer is None if it has no surface, or never breaks.
        """
        return None
