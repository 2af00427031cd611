"""The modelling choices. The recipe that ships with the model explains each one."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from psha.catalog.decluster import WINDOWS
from psha.catalog.layer_fits import layer_label
from psha.catalog.magnitude_scales import CONVERSIONS
from psha.catalog.smooth import Cells
from psha.errors import suggestion
from psha.io.documents import read_document, validate
from psha.model.fields import BValue, Magnitude, Rake, Record, named
from psha.model.sources import AZIMUTH_DEG

Pair = tuple[float, float]
Box = tuple[float, float, float, float]  # west, east, south, north


class CatalogChoices(Record):
    box_deg: Box
    conversion: Annotated[str, named(CONVERSIONS)]
    declustering: Annotated[str, named(WINDOWS)]
    decluster_in_depth: bool
    complete_from: Annotated[list[Pair], Field(min_length=1)]
    fit_from_mw: Magnitude
    default_depths_km: list[float]
    default_to_slab_km: float


class Layer(Record):
    depth_km: Pair
    slab_top_km: Pair

    @property
    def label(self) -> str:
        return layer_label(*self.depth_km)


class BackgroundChoices(Record):
    spacing_deg: PositiveFloat
    correlation_km: PositiveFloat
    shallow_bottom_km: PositiveFloat
    shallow_depth_km: PositiveFloat
    finite_from_magnitude: PositiveFloat
    stable_region: Annotated[list[Pair], Field(min_length=3)]
    negligible_share: Annotated[float, Field(ge=0, le=0.1)]
    layer: Annotated[list[Layer], Field(min_length=1)]

    @model_validator(mode="after")
    def _layers_join(self) -> Self:
        """An overlap would count events twice, and a gap would lose them."""
        above_km = self.shallow_bottom_km
        for layer in self.layer:
            top_km, bottom_km = layer.depth_km
            if top_km != above_km or bottom_km <= top_km:
                raise ValueError(f"the layer {layer.label} km must run down from {above_km:g} km")
            above_km = bottom_km
        return self


class FaultDecision(Record):
    why: str
    dip_direction: str | None = None
    dip_deg: Annotated[float, Field(gt=0, le=90)] | None = None
    rake_deg: Rake | None = None
    mmax_from_length: bool = False
    interface: str | None = None

    @model_validator(mode="after")
    def _known_direction(self) -> Self:
        if self.dip_direction is not None and self.dip_direction not in AZIMUTH_DEG:
            hint = suggestion(self.dip_direction, AZIMUTH_DEG)
            raise ValueError(f"'{self.dip_direction}' is not a compass point; {hint}")
        return self


class FaultChoices(Record):
    bottom_km: PositiveFloat
    b: BValue
    simplify_km: PositiveFloat
    decision: dict[str, FaultDecision] = Field(default_factory=dict)


class Segment(Record):
    name: str
    outline: str
    arc: str
    coupling: str
    pusgen2024: str | None = None
    mmax: Magnitude | None = None
    pusgen2017: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _has_mmax(self) -> Self:
        if self.mmax is None and self.pusgen2024 is None:
            raise ValueError(f"'{self.name}' needs mmax or pusgen2024")
        return self


class MegathrustChoices(Record):
    bottom_km: PositiveFloat
    contours: Annotated[int, Field(ge=2)]
    profile_spacing_km: PositiveFloat
    hypo_depth_km: PositiveFloat
    within_km: PositiveFloat
    least_events: PositiveInt
    least_coverage: Annotated[float, Field(gt=0, le=1)]
    segment: Annotated[list[Segment], Field(min_length=1)]

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        for names in ([s.name for s in self.segment], [s.outline for s in self.segment]):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"two segments have '{repeated[0]}'")
        return self


class GapChoices(Record):
    spacing_deg: Annotated[float, Field(ge=0.05, le=0.5)]
    near_fault_km: Annotated[float, Field(ge=0, le=100)]
    crust_mmax: Magnitude


class CheckChoices(Record):
    iscgem_complete_from: Pair
    regions: dict[str, Box]

    @property
    def region_queries(self) -> dict[str, str]:
        """Each picks a region's rows from a table with lon and lat."""
        return {
            name: f"{west} <= lon < {east} and {south} <= lat < {north}"
            for name, (west, east, south, north) in self.regions.items()
        }


class Recipe(Record):
    logic_tree: str | None = None
    catalog: CatalogChoices
    background: BackgroundChoices
    faults: FaultChoices
    megathrusts: MegathrustChoices
    gaps: GapChoices | None = None
    checks: CheckChoices

    @property
    def cells(self) -> Cells:
        return Cells(*self.catalog.box_deg, self.background.spacing_deg)

    @model_validator(mode="after")
    def _box_is_tiled(self) -> Self:
        _ = self.cells
        if self.gaps is not None:
            Cells(*self.catalog.box_deg, self.gaps.spacing_deg)
        return self


def read_recipe(path: Path) -> Recipe:
    return validate(Recipe, read_document(path), path)
