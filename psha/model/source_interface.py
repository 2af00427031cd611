"""What the rest of the package may ask of any kind of source."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from psha.arrays import Bools, Floats
from psha.model.fields import Name, Record
from psha.model.logic_tree import LogicTree
from psha.model.recurrence import MagnitudeRates
from psha.model.ruptures import SurfaceRuptures
from psha.model.source_geometry import Geometry, Line, Locations, Shape
from psha.model.stated_magnitudes import Magnitudes

if TYPE_CHECKING:
    from psha.model.point_sources import PointLike
    from psha.model.sources import Grid

NO_RATES = MagnitudeRates(np.empty(0), np.empty(0))


class RuptureForms(NamedTuple):
    """A source's ruptures, in the three forms that the hazard integral takes.

    Attributes:
        surfaces: Ruptures on a fault surface.
        points: Sources of ruptures about epicentres, each with the rates of a point of scale 1.
        grids: Cells of smoothed seismicity.
        rates: The magnitudes and rates that the ruptures were made for. Fractiles scale the
            ruptures by a branch's rates over these.
        by_branch: The rates on each of the logic tree's branches, by its labels in `branch_sets`.
    """

    surfaces: Sequence[SurfaceRuptures] = ()
    points: Sequence[tuple["PointLike", MagnitudeRates]] = ()
    grids: Sequence["Grid"] = ()
    rates: MagnitudeRates = NO_RATES
    by_branch: Mapping[tuple[str, ...], MagnitudeRates] = {}


class NamedSource(Record):
    """The base of every kind of source. Its defaults suit a source that has no fault surface.

    Attributes:
        class_kind: The table of the logic tree that holds its class.
        borrows_grid_class: It may name a grid's class, and then takes that one's GMPEs and reach.
        branch_sets: The sets of its class's branches that change its magnitudes and rates.
        table_fields: The fields that are columns of numbers, which a file keeps as CSV.
        is_surface: Its ruptures lie on a fault surface, and not about epicentres.
        has_unbroken_top: The points of its top line follow one another along the fault.
        presumed_setting: The tectonic setting that its kind is meant for, if any.
    """

    class_kind: ClassVar[str]
    borrows_grid_class: ClassVar[bool] = False
    branch_sets: ClassVar[tuple[str, ...]] = ()
    table_fields: ClassVar[tuple[str, ...]] = ()
    is_surface: ClassVar[bool] = False
    has_unbroken_top: ClassVar[bool] = True
    presumed_setting: ClassVar[str] = ""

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

    def shape(self) -> Shape | None:
        """The lines that it is given by and drawn by; None if it is a table of places."""
        return None

    def epicentres(self) -> Locations:
        """The separate places at which it has earthquakes. A surface has none."""
        return Locations(*np.empty((3, 0)))

    def covers(self, lon: Floats, lat: Floats) -> Bools:
        """Which of the points lie on its ground. It must have a `rim`."""
        import shapely

        ring = np.array(self.rim())[:, :2]
        start = ring[0, 0]
        ring[:, 0] = (ring[:, 0] - start + 180) % 360
        inside = shapely.contains_xy(shapely.Polygon(ring), (lon - start + 180) % 360, lat)
        return np.asarray(inside)

    @property
    def n_cells(self) -> int:
        """The number of its cells of smoothed seismicity."""
        return 0

    def listed_depths_km(self) -> list[float]:
        """The depths to which its hypocentres are confined; empty if they lie top to bottom."""
        return []

    def typical_depths(self) -> tuple[Floats, Floats]:
        """The mean depth in km of its earthquakes, with a weight: one in all, or one a cell."""
        geometry = self.geometry()
        return np.array([round((geometry.top_km + geometry.bottom_km) / 2, 6)]), np.ones(1)

    def patch_km(self, tree: LogicTree) -> float:
        """The size of the patches into which a trace or contours are cut; NaN for other kinds."""
        return np.nan

    def may_reach(self, ball: tuple[Floats, float], reach_km: float) -> bool:
        """Return False only if it is plainly beyond `reach_km` of a ball of (xyz, radius)."""
        return True

    @property
    def stated_magnitudes(self) -> Magnitudes | None:
        """Its own distribution of magnitudes; None if its class gives it one."""
        return None

    @abstractmethod
    def mean_rates(self, tree: LogicTree) -> MagnitudeRates:
        """Its magnitudes and their annual rates, averaged over the logic tree."""

    @abstractmethod
    def magnitude_range(self, tree: LogicTree) -> tuple[float, float]:
        """Its least magnitude, and its greatest before any shift by the logic tree."""

    def magnitude_problem(self, tree: LogicTree) -> str:
        """Why its magnitudes do not fit its class; empty if they do."""
        return ""

    def fills(self, tree: LogicTree) -> bool:
        """Whether some of its ruptures break the whole surface, whatever their magnitude."""
        return False

    def stated_hypo_depth(self) -> tuple[str, float] | None:
        """The name and value in km of a hypocentral depth that it states for its surface."""
        return None

    @abstractmethod
    def mean_ruptures(self, tree: LogicTree) -> RuptureForms:
        """Its ruptures, at their mean rates over the logic tree."""

    def branch_ruptures(self, tree: LogicTree) -> list[RuptureForms]:
        """The same ruptures, in sets within which a branch changes only each magnitude's rate."""
        return [self.mean_ruptures(tree)]

    def characteristic_ruptures(
        self, tree: LogicTree, magnitude: float | None = None
    ) -> tuple[float, SurfaceRuptures] | None:
        """The magnitude and ruptures of its largest earthquake, or of one of a given magnitude.

        The answer is None if it has no surface, or never breaks.
        """
        return None
