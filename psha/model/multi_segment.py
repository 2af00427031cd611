"""Neighbouring segments that sometimes break together.

The joint rupture takes a share of each segment's moment rate, and becomes a source of its own. Its
slip rate is the one that spends that moment on its own area, so the total never changes.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from psha.arrays import Floats
from psha.geo import sphere
from psha.model import joined_lines, scaling
from psha.model.fields import BValue, Magnitude, Name, Number, Record, Weight
from psha.model.logic_tree import LogicTree
from psha.model.sources import Fault, Megathrust

MAX_SEGMENTS = 100

_MOST_RAKE_DIFFERENCE_DEG = 45.0
# Less than this of a segment may lie alongside its neighbour.
_MOST_OVERLAP = 0.5

Segment = Fault | Megathrust


class MultiSegment(Record):
    """A joint rupture of segments. Its class, b and mmax follow from theirs unless they are given.

    Attributes:
        share: The part of each segment's slip that is spent in the joint rupture.
    """

    class_kind: ClassVar[str] = "fault_class"
    borrows_grid_class: ClassVar[bool] = False

    name: Name
    segments: Annotated[tuple[Name, ...], Field(min_length=2, max_length=MAX_SEGMENTS)]
    share: Annotated[Weight, Field(gt=0)]
    source_class: Name | None = Field(None, alias="class")
    mmax: Magnitude | None = None
    b: BValue | None = None
    max_gap_km: Annotated[Number, Field(ge=0, le=100)] = 5.0
    max_dip_difference_deg: Annotated[Number, Field(ge=0, le=60)] = 20.0

    @model_validator(mode="after")
    def _check_segments(self) -> Self:
        for name in self.segments:
            if self.segments.count(name) > 1:
                raise ValueError(f"segments: '{name}' is listed twice")
        return self


def joint_source(join: MultiSegment, segments: Sequence[Segment], tree: LogicTree) -> Segment:
    """The rupture of all the segments. A ValueError names those that do not fit together."""
    moments = np.array([s.moment_rate_nm_yr(tree.fault_class[s.source_class]) for s in segments])
    areas_km2 = np.array([segment.area_km2 for segment in segments])
    classes = {segment.source_class: segment.name for segment in segments}
    if join.source_class is None and len(classes) > 1:
        listing = " and ".join(f"'{name}' is of class '{of}'" for of, name in classes.items())
        raise ValueError(f"{listing}; give the joint rupture a class")
    for one, other in combinations(segments, 2):
        _check_mechanisms(one, other)
    common = {
        "name": join.name,
        "class": join.source_class or segments[0].source_class,
        "b": join.b or _mean([segment.b for segment in segments], areas_km2),
        "rake_deg": segments[int(areas_km2.argmax())].rake_deg,
        "slip_mm_yr": 0.0,
    }
    faults = [segment for segment in segments if isinstance(segment, Fault)]
    megathrusts = [segment for segment in segments if isinstance(segment, Megathrust)]
    if faults and megathrusts:
        raise ValueError(f"'{faults[0].name}' is a fault and '{megathrusts[0].name}' a megathrust")
    joint: Segment = (
        Fault.model_validate(common | _joint_plane(join, faults, areas_km2))
        if faults
        else Megathrust.model_validate(common | _joint_interface(join, megathrusts, areas_km2))
    )
    slip_mm_yr = join.share * moments.sum() / scaling.moment_rate_nm_yr(joint.area_km2, 1.0)
    return joint.model_copy(update={"slip_mm_yr": float(slip_mm_yr)})


def shares_left(joins: Sequence[MultiSegment]) -> dict[str, float]:
    """The part of its slip that each joined segment keeps; negative if more than all is taken."""
    left: dict[str, float] = defaultdict(lambda: 1.0)
    for join in joins:
        for name in join.segments:
            left[name] -= join.share
    return {name: 0.0 if abs(share) < 1e-12 else share for name, share in left.items()}


def slowed(segment: Segment, share: float) -> Segment:
    key = "annual_rate" if segment.slip_mm_yr is None else "slip_mm_yr"
    return segment.model_copy(update={key: share * getattr(segment, key)})


def _mean(values: Sequence[float], weights: Floats) -> float:
    return round(float(np.average(values, weights=weights)), 6)


def _check_mechanisms(one: Segment, other: Segment) -> None:
    # The sense of strike slip does not count: maps often leave it out, and no GMPE uses it.
    rakes_deg = np.degrees(np.arcsin(np.sin(np.radians([one.rake_deg, other.rake_deg]))))
    if np.ptp(rakes_deg) > _MOST_RAKE_DIFFERENCE_DEG + 1e-6:
        raise ValueError(
            f"'{one.name}' has a rake of {one.rake_deg:g} and '{other.name}' of "
            f"{other.rake_deg:g}, which are not one mechanism"
        )


def _chain(join: MultiSegment, tops_xyz: Sequence[Floats]) -> joined_lines.Chain:
    chain, names = joined_lines.chained(tops_xyz, join.max_gap_km), join.segments
    if chain.apart:
        link = min(chain.apart, key=lambda each: each.gap_km)
        gap = f"starts {link.gap_km:,.1f} km from" if link.gap_km < np.inf else "lies away from"
        raise ValueError(
            f"'{names[link.line]}' {gap} the end of '{names[link.neighbour]}', and max_gap_km is "
            f"{join.max_gap_km:g}; is a segment between them missing?"
        )
    beside = [(number, next(iter(chain.forwards))) for number in chain.beside] + [
        (link.line, link.neighbour)
        for link in chain.links
        if link.overlap_km > _MOST_OVERLAP * joined_lines.length_km(tops_xyz[link.line])
    ]
    if beside:
        one, other = (names[number] for number in beside[0])
        raise ValueError(f"'{one}' lies alongside '{other}' or its neighbours, not end to end")
    return chain


def _check_dips(join: MultiSegment, right_dips_deg: Mapping[int, float]) -> None:
    """Check that the segments' dips agree. A dip to the left of the chain is over 90 degrees."""
    low, high = (pick(right_dips_deg, key=right_dips_deg.__getitem__) for pick in (min, max))
    low_deg, high_deg = right_dips_deg[low], right_dips_deg[high]
    if high_deg - low_deg > join.max_dip_difference_deg + 1e-6:
        opposite = " the other way" if low_deg < 90 < high_deg else ""
        raise ValueError(
            f"'{join.segments[low]}' dips at {90 - abs(90 - low_deg):.0f} degrees and "
            f"'{join.segments[high]}' at {90 - abs(90 - high_deg):.0f}{opposite}, and "
            f"max_dip_difference_deg is {join.max_dip_difference_deg:g}"
        )


def _joint_plane(join: MultiSegment, faults: Sequence[Fault], areas_km2: Floats) -> dict[str, Any]:
    chain = _chain(join, [fault.trace_xyz() for fault in faults])
    dips_deg = [f.dip_deg if chain.forwards[n] else 180 - f.dip_deg for n, f in enumerate(faults)]
    _check_dips(join, dict(enumerate(dips_deg)))
    dip_deg = _mean(dips_deg, areas_km2)
    xyz = chain.xyz if dip_deg <= 90 else chain.xyz[::-1]
    by_length = round(scaling.wells_coppersmith_magnitude(joined_lines.length_km(xyz)), 2)
    return {
        "trace": joined_lines.lon_lat(xyz).round(9).tolist(),
        "dip_deg": min(dip_deg, 180 - dip_deg),
        "dip_direction": None if dip_deg == 90 else round(joined_lines.strike_deg(xyz) + 90) % 360,
        "top_km": _mean([fault.top_km for fault in faults], areas_km2),
        "bottom_km": _mean([fault.bottom_km for fault in faults], areas_km2),
        "mmax": join.mmax or max(by_length, *(fault.central_mmax for fault in faults)),
    }


def _joint_interface(
    join: MultiSegment, megathrusts: Sequence[Megathrust], areas_km2: Floats
) -> dict[str, Any]:
    """Join the megathrusts' surfaces. Neighbours meet on the mean of their two end profiles."""
    if join.mmax is None:
        raise ValueError("a joint rupture of megathrusts needs an mmax")
    n_contours = max(len(megathrust.contours) for megathrust in megathrusts)
    grids = [_grid(megathrust, n_contours) for megathrust in megathrusts]
    chain = _chain(join, [grid[0, :, :3] for grid in grids])
    if not all(chain.forwards.values()):
        link = next(link for link in chain.links if not chain.forwards[link.line])
        one, other = join.segments[link.neighbour], join.segments[link.line]
        raise ValueError(f"'{one}' and '{other}' dip to opposite sides")
    _check_dips(join, {number: _mean_dip_deg(grid) for number, grid in enumerate(grids)})
    whole, *others = (grids[number] for number in chain.order)
    for grid in others:
        seam = (whole[:, -1:] + grid[:, :1]) / 2
        whole = np.concatenate([whole[:, :-1], seam, grid[:, 1:]], axis=1)
    contours = [np.column_stack([joined_lines.lon_lat(row[:, :3]), row[:, 3]]) for row in whole]
    depths_km = [megathrust.hypo_depth_km for megathrust in megathrusts]
    known_km = [depth_km for depth_km in depths_km if depth_km is not None]
    return {
        "contours": np.round(contours, 9).tolist(),
        "mmax": join.mmax,
        "hypo_depth_km": _mean(known_km, areas_km2) if known_km == depths_km else None,
    }


def _grid(megathrust: Megathrust, n_contours: int) -> Floats:
    """Return (x, y, z on the ground, depth) by (contour, profile), dipping to the right."""
    points = np.array(megathrust.contours)
    grid = np.concatenate([sphere.to_xyz(points[..., 0], points[..., 1]), points[..., 2:]], axis=-1)
    top, down = grid[0, :, :3], grid[-1, :, :3] - grid[0, :, :3]
    if sphere.dot(sphere.cross(down[1:], np.diff(top, axis=0)), top[1:]).sum() < 0:
        grid = grid[:, ::-1]
    at, rows = np.linspace(0, len(grid) - 1, n_contours), np.arange(len(grid))
    return np.apply_along_axis(lambda values: np.interp(at, rows, values), 0, grid)


def _mean_dip_deg(grid: Floats) -> float:
    across_km = sphere.arc_km(grid[0, :, :3], grid[-1, :, :3])
    return float(np.degrees(np.arctan2(grid[-1, :, 3] - grid[0, :, 3], across_km)).mean())
