"""Megathrust sources: a rate from the catalogue where it can give one, else from convergence."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from psha.catalog.gutenberg_richter import Fit, fit_rate, fit_weichert
from psha.errors import InputError
from psha.geo.sphere import to_xyz
from psha.indonesia.data import Data
from psha.indonesia.mainshocks import Catalog
from psha.indonesia.recipe import Recipe, Segment
from psha.indonesia.surfaces import Surface, shape_surface

_CONVERGENCE_WITHIN_KM = 150.0


@dataclass(frozen=True)
class Megathrust:
    """One segment, with both estimates of its rate.

    Attributes:
        events: Its mainshocks, of which `fitted_events` are large enough for the fit.
        fit: The Gutenberg-Richter relation, if the arc has a b-value and the segment an event.
        from_catalog: Whether the model takes its rate from `fit`, or from `coupled_slip_mm_yr`.
        coupled_slip_mm_yr: Convergence x coupling, averaged over the whole surface.
    """

    segment: Segment
    surface: Surface
    mmax: float
    b: float
    events: pd.DataFrame
    fitted_events: float
    coverage: float
    fit: Fit | None
    from_catalog: bool
    convergence_mm_yr: float
    coupled_slip_mm_yr: float


def build_surfaces(data: Data, recipe: Recipe) -> list[Surface]:
    surfaces = []
    for segment in recipe.megathrusts.segment:
        outline = data.outlines[segment.outline]
        try:
            surfaces.append(shape_surface(outline, data.trenches, data.slabs, recipe.megathrusts))
        except ValueError as error:
            raise InputError(f"{data.outlines.path}: '{segment.outline}': {error}") from error
    return surfaces


def build_megathrusts(
    data: Data, recipe: Recipe, catalog: Catalog, surfaces: list[Surface]
) -> tuple[list[Megathrust], dict[str, Fit]]:
    """The segments, and the pooled Gutenberg-Richter relation of each arc with enough events."""
    choices = recipe.megathrusts
    shallow = catalog.in_layer(0)
    owner = interface_owner(shallow, surfaces, choices.within_km)
    mmax = [each.mmax or data.pusgen2024[str(each.pusgen2024)]["mmax"] for each in choices.segment]

    arc_fits = {}
    for arc in dict.fromkeys(segment.arc for segment in choices.segment):
        members = [index for index, each in enumerate(choices.segment) if each.arc == arc]
        largest = max(mmax[index] for index in members)
        counts = catalog.counts_to_fit(shallow[np.isin(owner, members)], largest)
        if counts.counts.sum() >= choices.least_events:
            arc_fits[arc] = fit_weichert(counts)

    megathrusts = []
    for index, (segment, surface) in enumerate(zip(choices.segment, surfaces, strict=True)):
        published, events = data.coupling[segment.coupling], shallow[owner == index]
        counts = catalog.counts_to_fit(events, mmax[index])
        areas_km2 = surface.patch_areas_km2
        in_box = recipe.cells.contains(*np.moveaxis(surface.patch_centres[..., :2], -1, 0))
        coverage = areas_km2[in_box].sum() / areas_km2.sum()
        arc_fit, fitted_events = arc_fits.get(segment.arc), float(counts.counts.sum())
        has_enough = fitted_events >= choices.least_events and coverage >= choices.least_coverage
        convergence_mm_yr = _convergence_mm_yr(segment.name, surface, data.convergence)
        # The published coupling holds down to its own depth, which is above our surface's bottom.
        coupled = surface.area_above_km2(published["downdip_pref_km"]) / areas_km2.sum()
        megathrusts.append(
            Megathrust(
                segment=segment,
                surface=surface,
                mmax=float(mmax[index]),
                b=arc_fit.b if arc_fit else published["b_pref"],
                events=events,
                fitted_events=fitted_events,
                coverage=float(coverage),
                fit=fit_rate(counts, arc_fit.b) if arc_fit and fitted_events else None,
                from_catalog=bool(has_enough),
                convergence_mm_yr=convergence_mm_yr,
                coupled_slip_mm_yr=convergence_mm_yr * published["coupling_pref"] * coupled,
            )
        )
    return megathrusts, arc_fits


def interface_owner(events: pd.DataFrame, surfaces: list[Surface], within_km: float) -> pd.Series:
    """For each event, the index of the one surface that it lies on, or -1."""
    owner = pd.Series(-1, index=events.index)
    for index, surface in enumerate(surfaces):
        surface_km = surface.depth_km(events["lon"].to_numpy(), events["lat"].to_numpy())
        owner[((events["depth_km"] - surface_km).abs() <= within_km) & (owner < 0)] = index
    return owner


def _convergence_mm_yr(name: str, surface: Surface, boundary: pd.DataFrame) -> float:
    """Mean rate at right angles to the trench. The mapped strike-slip faults carry the rest."""
    tree = KDTree(to_xyz(boundary["lon"], boundary["lat"]))
    apart_km, nearest = tree.query(to_xyz(*surface.points[0, :, :2].T))
    if apart_km.max() > _CONVERGENCE_WITHIN_KM:
        raise InputError(
            f"the table of convergence has no row within {_CONVERGENCE_WITHIN_KM:g} km "
            f"of part of '{name}'"
        )
    return float(boundary["mm_yr"].to_numpy()[nearest].mean())
