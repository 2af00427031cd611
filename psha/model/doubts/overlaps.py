"""Sources that lie on one another, so that the same earthquakes are counted twice."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from psha.arrays import Ints
from psha.model.dimensions import Dimensions, Lines
from psha.model.doubts.doubt import Doubt
from psha.model.job import Origin
from psha.model.kinds import label_of
from psha.model.logic_tree import SourceClass
from psha.model.point_sources import Points

# Two drawings of one fault lie within this share of its length of each other, kept between these
# distances in km.
_NEAR_SHARE, _NEAR_KM = 0.07, (0.3, 3.0)
_SAMPLES = (np.arange(10) + 0.5) / 10
_LEAST_OF_A_LINE, _LEAST_OF_AN_AREA = 0.6, 0.25
_LEAST_OF_THE_DEPTHS = 0.5
# The depth of a cell or a hypocentre stands for a layer of twice this thickness.
_HALF_LAYER_KM = 10.0
# These bound the work where thousands of sources lie in one place.
_MOST_NEIGHBOURS, _AT_ONCE = 50, 500

# The numbers of two sources, and the share of the smaller that lies on the other.
_Overlap = tuple[int, int, float]
_Compete = Callable[[int, int], bool]


def overlap_doubts(
    measured: Sequence[Dimensions],
    classes: Mapping[str, SourceClass],
    origins: Mapping[str, Origin],
) -> Iterator[Doubt]:
    """Yield a doubt about the later source of each overlapping pair, at most once for a source."""

    def compete(first: int, second: int) -> bool:
        one, other = measured[first], measured[second]
        names = (one.source.name, other.source.name)
        mine, theirs = (origins.get(name) or Origin("", name) for name in names)
        both_count = names[0] == names[1] or mine.adds_to(theirs)
        return both_count and _same_earthquakes(one, other, classes)

    doubted = set()
    for find in (_on_areas, _on_lines, _on_points):
        for first, second, share in find(measured, compete):
            earlier, later = sorted((first, second))
            if later not in doubted:
                doubted.add(later)
                detail = (
                    f"it lies on {label_of(measured[earlier].source)} for {share:.0%} of the "
                    "smaller, so earthquakes there are counted twice"
                )
                yield Doubt.about(measured[later].source, "counted_twice", detail, share)


def _same_earthquakes(
    one: Dimensions, other: Dimensions, classes: Mapping[str, SourceClass]
) -> bool:
    """Whether two sources in one place would count the same earthquakes, by magnitude and depth."""
    pair = (one, other)
    shared = min(one.mmax, other.mmax) - max(one.mmin, other.mmin)
    is_narrow = any(each.mmin == each.mmax for each in pair)
    both_stated = all(each.source.stated_magnitudes for each in pair)
    if one.top_line and both_stated and one.fills != other.fills:
        # A fault is often written as two sources: its characteristic and its floating ruptures.
        return False
    if (both_stated or not one.top_line) and (shared < 0 or (shared == 0 and not is_narrow)):
        return False
    if not one.top_line:
        trees = [classes.get(each.source.source_class) for each in pair]
        if trees[0] and trees[1] and trees[0].gmpes != trees[1].gmpes:
            return False
    (top, bottom), (other_top, other_bottom) = map(_layer_km, pair)
    thinner_km = min(bottom - top, other_bottom - other_top)
    return min(bottom, other_bottom) - max(top, other_top) > _LEAST_OF_THE_DEPTHS * thinner_km


def _layer_km(each: Dimensions) -> tuple[float, float]:
    depths_km = each.source.listed_depths_km() or [each.top_km, each.bottom_km]
    half_km = 0.0 if each.top_line else _HALF_LAYER_KM
    return min(depths_km) - half_km, max(depths_km) + half_km


def _neighbours(shapes: Any, probes: Any) -> Iterator[tuple[Ints, Ints]]:
    """Yield batches of pairs of a probe and another source's shape whose bounding boxes meet."""
    tree = shapely.STRtree(shapes)
    for start in range(0, len(probes), _AT_ONCE):
        probe, shape = tree.query(probes[start : start + _AT_ONCE])
        probe = probe + start
        rank = np.arange(len(probe)) - np.searchsorted(probe, probe)
        kept = (probe != shape) & (rank < _MOST_NEIGHBOURS)
        yield probe[kept], shape[kept]


def _on_lines(measured: Sequence[Dimensions], compete: _Compete) -> Iterator[_Overlap]:
    numbers = [number for number, each in enumerate(measured) if each.top_line]
    if len(numbers) < 2:
        return
    lines = Lines([measured[number].top_line for number in numbers])
    shapes = shapely.linestrings(lines.on_a_map(), indices=lines.owner)
    near = (_NEAR_SHARE * lines.length_km).clip(*_NEAR_KM)
    near /= np.cos(np.radians(lines.lat[lines.first]))
    # If most of a line runs along another, its middle does.
    middles = shapely.line_interpolate_point(shapes, 0.5, normalized=True)
    x, y = shapely.get_coordinates(middles).T
    settled = set()
    for own, other in _neighbours(shapes, shapely.box(x - near, y - near, x + near, y + near)):
        close = shapely.distance(middles[own], shapes[other]) <= near[own]
        for one, two in zip(own[close].tolist(), other[close].tolist(), strict=True):
            if max(one, two) in settled or not compete(numbers[one], numbers[two]):
                continue
            points = shapely.line_interpolate_point(shapes[one], _SAMPLES, normalized=True)
            share = float(np.mean(shapely.distance(points, shapes[two]) <= near[one]))
            if share >= _LEAST_OF_A_LINE:
                settled.add(max(one, two))
                yield numbers[one], numbers[two], share


def _on_areas(measured: Sequence[Dimensions], compete: _Compete) -> Iterator[_Overlap]:
    """Yield the overlaps of curved surfaces with each other, and of areas and grids."""
    rims = {number: rim for number, each in enumerate(measured) if (rim := each.source.rim())}
    if len(rims) < 2:
        return
    numbers, lines = list(rims), Lines(list(rims.values()))
    rings = shapely.linearrings(lines.on_a_map(), indices=lines.owner)
    shapes = shapely.make_valid(shapely.polygons(rings))
    areas, settled = shapely.area(shapes), set()
    for own, other in _neighbours(shapes, shapes):
        for one, two in zip(own[own > other].tolist(), other[own > other].tolist(), strict=True):
            pair = sorted((measured[numbers[n]] for n in (one, two)), key=lambda m: m.area_km2)
            is_one_sort = bool(pair[0].top_line) == bool(pair[1].top_line)
            if one in settled or not is_one_sort or not compete(numbers[one], numbers[two]):
                continue
            if any(each.source.n_cells for each in pair):
                # A grid's rim is only a box round its cells, so the smaller's epicentres are tried.
                places = pair[0].source.epicentres()
                covered = pair[1].source.covers(places.lon, places.lat)
                share = float(covered.sum() / max(len(covered), 1))
            else:
                smaller = max(min(areas[one], areas[two]), 1e-9)
                shared = shapely.intersection(shapes[one], shapes[two])
                share = shared.area / smaller
                if share > 0 and pair[0].top_line and _dip_against_each_other(pair, shared):
                    continue
            if share >= _LEAST_OF_AN_AREA:
                settled.add(one)
                yield numbers[one], numbers[two], share


def _dip_against_each_other(pair: Sequence[Dimensions], shared: Any) -> bool:
    """Whether two surfaces dip in opposite directions under the ground that they share.

    Such surfaces can only cross, and are two faults.
    """
    lines = Lines([each.top_line for each in pair])
    tops = shapely.linestrings(lines.on_a_map(), indices=lines.owner)
    to_tops = shapely.shortest_line(shapely.point_on_surface(shared), tops)
    one, other = np.diff(shapely.get_coordinates(to_tops), axis=0)[::2]
    return bool(one @ other < 0)


def _on_points(measured: Sequence[Dimensions], compete: _Compete) -> Iterator[_Overlap]:
    """Yield point sources that are exact copies; others are often stacked by depth or mechanism."""
    at: dict[bytes, list[tuple[int, Points]]] = defaultdict(list)
    for number, each in enumerate(measured):
        if isinstance(source := each.source, Points):
            here = at[source.locations.lon.tobytes() + source.locations.lat.tobytes()]
            for earlier, other in here[:_MOST_NEIGHBOURS]:
                is_copy = (other.magnitudes, other.ruptures) == (source.magnitudes, source.ruptures)
                if is_copy and compete(earlier, number):
                    yield earlier, number, 1.0
                    break
            here.append((number, source))
