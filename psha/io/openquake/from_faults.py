"""Our faults and megathrusts as the meshed sources that come nearest to them."""

from collections import defaultdict
from collections.abc import Iterator
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from psha.geo import sphere
from psha.geo.surface import surface_below_trace
from psha.io.openquake.from_grids import listed
from psha.io.openquake.geometry import COORDINATE_DIGITS
from psha.model.logic_tree import FaultClass
from psha.model.openquake_sources import ComplexFault, SimpleFault
from psha.model.recurrence import MagnitudeRates, combine
from psha.model.rupture_area import sized
from psha.model.sources import Contours, Fault, Megathrust, Trace
from psha.model.stated_surfaces import StatedFault, StatedMegathrust
from psha.model.tree_ruptures import rupture_windows

Meshed = SimpleFault | ComplexFault
_Geometry = tuple[type[Meshed], dict[str, Any]]


class Meshes(NamedTuple):
    """A job's mesh spacings: one for its simple faults, and one for its complex ones."""

    simple_km: float
    complex_km: float

    @property
    def note(self) -> str:
        return (
            f"faults become meshes of {self.simple_km:g} km (simple) or {self.complex_km:g} km "
            "(complex): their sizes change by up to half a cell, distances are to the nodes, and "
            "Rx is measured otherwise at bends"
        )


def stated_fault(source: StatedFault | StatedMegathrust, meshes: Meshes) -> Meshed:
    fields: dict[str, Any] = {"name": source.name, "magnitudes": listed(source.magnitude_rates())}
    if floating := source.floating:
        if floating.area_sigma or floating.hypo_depth_triangle_km:
            raise ValueError("OpenQuake has no area_sigma or hypo_depth_triangle_km")
        fields |= {"scaling": floating.scaling, "aspect_ratio": floating.aspect_ratio}
    fields |= {"class": source.source_class, "rake_deg": source.rake_deg}
    record, geometry = _meshed(source, meshes)
    return record.model_validate(fields | geometry)


def tree_faults(source: Fault | Megathrust, tree: FaultClass, meshes: Meshes) -> Iterator[Meshed]:
    """Yield, for each top depth, a source of the ruptures that fill it and one for each shorter."""
    surface, windows = rupture_windows(source, tree)
    by_top: dict[int, list[list[float]]] = defaultdict(list)
    for top, _, columns, magnitude, rate in windows[windows[:, 4] > 0].tolist():
        by_top[int(top)].append([columns / surface.n_columns, magnitude, rate])

    for top, ruptures in by_top.items():
        top_km = abs(round(float(surface.depth_km[top, 0]), 6))
        record, geometry = _meshed(source, meshes, top_km, tree.mesh_km)
        name = f"{source.name}, from {top_km:g} km" if top else source.name
        fields = geometry | {"name": name, "class": source.source_class}
        fields["rake_deg"] = source.rake_deg

        shares, magnitudes, rates = np.array(ruptures).T
        fills = shares == 1
        every = combine([MagnitudeRates(magnitudes, rates * fills)])
        whole = record.model_validate(fields | {"magnitudes": listed(every)})
        if fills.any():
            filling = combine([MagnitudeRates(magnitudes[fills], rates[fills])])
            yield record.model_validate(fields | {"magnitudes": listed(filling)})
        for share, magnitude, rate in np.array(ruptures)[~fills].tolist():
            own = {"name": f"{name}, M{magnitude:g}"} | _full_width(whole, magnitude, share)
            own["magnitudes"] = {"values": [magnitude], "annual_rates": [rate]}
            yield record.model_validate(fields | own)


def _full_width(whole: Meshed, magnitude: float, share: float) -> dict[str, Any]:
    """The scaling that gives one magnitude the whole width, and a share of the length."""
    area_km2, aspect_ratio = whole.full_width_size(max(round(share * whole.mesh().n_columns), 1))
    return {"scaling": sized(magnitude, area_km2), "aspect_ratio": aspect_ratio}


@singledispatch
def _meshed(source: Trace | Contours, meshes: Meshes, *_: float) -> _Geometry:
    """The kind of OpenQuake's source that suits a surface, and the fields of its geometry."""
    raise TypeError(f"no mesh is known for {type(source).__name__}")


@_meshed.register
def _between_contours(source: Contours, meshes: Meshes, *_: float) -> _Geometry:
    edges = np.array(source.contours)
    # The surface runs the way that OpenQuake needs, so that it dips to the right.
    ends_km = sphere.arc_km(sphere.to_xyz(*edges[0, [0, -1], :2].T), source.surface().xyz[0, 0])
    edges = edges if ends_km[0] < ends_km[1] else edges[:, ::-1]
    return ComplexFault, {"edges": edges.tolist(), "mesh_km": meshes.complex_km}


@_meshed.register
def _below_trace(
    source: Trace, meshes: Meshes, top_km: float | None = None, patch_km: float = 0.0
) -> _Geometry:
    """Return a simple fault, or a complex one where that keeps the class's coarser mesh."""
    top_km = source.top_km if top_km is None else top_km
    if not patch_km >= meshes.complex_km > meshes.simple_km:
        trace = np.column_stack(sphere.to_lon_lat(source.trace_xyz())).round(COORDINATE_DIGITS)
        extent = {"dip_deg": source.dip_deg, "top_km": top_km, "bottom_km": source.bottom_km}
        return SimpleFault, extent | {"trace": trace.tolist(), "mesh_km": meshes.simple_km}
    depths_km = np.array([top_km, source.bottom_km])
    xyz = surface_below_trace(source.trace_xyz(), source.dip_deg, depths_km, meshes.complex_km).xyz
    lon, lat = np.round(sphere.to_lon_lat(xyz), COORDINATE_DIGITS)
    edges = np.stack(np.broadcast_arrays(lon, lat, depths_km[:, None]), axis=-1)
    return ComplexFault, {"edges": edges.tolist(), "mesh_km": meshes.complex_km}
