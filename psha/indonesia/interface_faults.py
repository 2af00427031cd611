"""Plate interfaces in the fault table take their rate from the catalogue, where it can give one."""

from dataclasses import replace

import numpy as np
import shapely

from psha.catalog.gutenberg_richter import fit_rate
from psha.indonesia.faults import Fault
from psha.indonesia.mainshocks import Catalog
from psha.indonesia.megathrusts import interface_owner
from psha.indonesia.recipe import Recipe
from psha.indonesia.surfaces import Surface
from psha.model import sources as model
from psha.model.logic_tree import LogicTree


def rated_by_catalog(
    faults: list[Fault], catalog: Catalog, surfaces: list[Surface], recipe: Recipe, tree: LogicTree
) -> list[Fault]:
    """The faults, with the slip of each active interface set to match its observed rate.

    The tests of enough events and coverage are those of a megathrust.
    """
    choices, mmin = recipe.megathrusts, tree.fault_class["interface_fault"].mmin
    shallow = catalog.in_layer(0)
    shallow = shallow[interface_owner(shallow, surfaces, choices.within_km) < 0]
    box = shapely.box(*np.take(recipe.catalog.box_deg, [0, 2, 1, 3]))

    def rated(fault: Fault) -> Fault:
        footprint = fault.footprint
        events = shallow[shapely.contains_xy(footprint, shallow["lon"], shallow["lat"])]
        counts = catalog.counts_to_fit(events, fault.mmax)
        seen = counts.counts.sum()
        if seen < choices.least_events:
            return fault
        if footprint.intersection(box).area < choices.least_coverage * footprint.area:
            return fault
        annual_rate = float(fit_rate(counts, recipe.faults.b).rate(mmin))
        at_1_mm_yr = model.Fault.model_validate(fault.fields(recipe.faults.b) | {"slip_mm_yr": 1.0})
        per_slip = float(at_1_mm_yr.mean_rates(tree).annual_rates.sum())
        note = (
            f"That would give {per_slip * fault.slip_mm_yr:.2f} earthquakes of M{mmin:g} or more a "
            f"year. Its {seen:.1f} mainshocks give {annual_rate:.3f}, and so does the slip below."
        )
        slip_mm_yr = round(annual_rate / per_slip, 1)
        return replace(fault, slip_mm_yr=slip_mm_yr, notes=(*fault.notes, note))

    return [rated(fault) if fault.is_interface else fault for fault in faults]
