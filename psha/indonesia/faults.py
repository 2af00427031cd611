"""Fault sources from PuSGeN's mapped segments."""

from dataclasses import dataclass

import numpy as np
import shapely

from psha.arrays import Floats
from psha.errors import InputError
from psha.geo.surface import AMBIGUOUS_DIP_DIRECTION_DEG
from psha.gis.fault_codes import parse_code
from psha.indonesia import polylines
from psha.indonesia.data import MappedFault, Table
from psha.indonesia.recipe import FaultChoices, FaultDecision
from psha.model.scaling import wells_coppersmith_magnitude
from psha.model.sources import AZIMUTH_DEG


@dataclass(frozen=True)
class Fault:
    name: str
    is_interface: bool
    trace: Floats
    dip_deg: float
    dip_direction: str | None
    rake_deg: float
    bottom_km: float
    slip_mm_yr: float
    mmax: float
    notes: tuple[str, ...]

    def fields(self, b: float) -> dict[str, object]:
        """Return the fault as a source file has it."""
        return {
            "name": self.name,
            "class": "interface_fault" if self.is_interface else "fault",
            "mmax": self.mmax,
            "slip_mm_yr": self.slip_mm_yr,
            "b": b,
            "rake_deg": self.rake_deg,
            "dip_deg": self.dip_deg,
            "dip_direction": self.dip_direction,
            "top_km": 0.0,
            "bottom_km": self.bottom_km,
            "trace": self.trace.tolist(),
        }

    @property
    def width_km(self) -> float:
        return float(self.bottom_km / np.sin(np.radians(self.dip_deg)))

    @property
    def footprint(self) -> shapely.Geometry:
        """The fault seen from above."""
        if self.dip_direction is None:
            return shapely.linestrings(self.trace)
        azimuth_deg = down_dip_azimuth_deg(self.trace, self.dip_direction)
        across_km = self.width_km * np.cos(np.radians(self.dip_deg))
        top, bottom = self.trace, polylines.shifted(self.trace, azimuth_deg, across_km)
        corners = np.stack([top[:-1], top[1:], bottom[1:], bottom[:-1]], axis=1)
        return shapely.union_all(shapely.convex_hull(shapely.multipoints(corners)))


def down_dip_azimuth_deg(trace: Floats, direction: str) -> float:
    """Of the two directions at right angles to the trace, the one on the named side."""
    strike_deg = polylines.strike_deg(trace)
    to_the_right = np.sin(np.radians(AZIMUTH_DEG[direction] - strike_deg))
    if abs(to_the_right) < np.sin(np.radians(AMBIGUOUS_DIP_DIRECTION_DEG)):
        raise InputError(
            f"the dip direction {direction} runs along the trace; decide in the recipe"
        )
    return float((strike_deg + 90 * np.sign(to_the_right)) % 360)


def build_faults(mapped: Table, coupling: Table, choices: FaultChoices) -> list[Fault]:
    for name in choices.decision:
        _ = mapped[name]  # a decision on a misspelt fault must not pass unnoticed
    faults = []
    for name in sorted(mapped.rows):
        try:
            faults.append(_fault(name, mapped[name], coupling, choices))
        except ValueError as error:
            raise InputError(f"{mapped.path}: fault '{name}': {error}") from error
    return faults


def _fault(name: str, mapped: MappedFault, coupling: Table, choices: FaultChoices) -> Fault:
    decision = choices.decision.get(name, FaultDecision(why=""))
    notes = [decision.why] if decision.why else []
    trace = polylines.simplified(polylines.joined(mapped.parts), choices.simplify_km)
    if len(mapped.parts) > 1:
        notes.append(f"Joined from {len(mapped.parts)} mapped parts.")

    rake_deg, coded_dip_deg, direction, _ = parse_code(mapped.code)
    if coded_dip_deg is None and abs(rake_deg) == 90:
        raise InputError(f"the type code '{mapped.code}' gives no dip")
    coded_dip_deg = coded_dip_deg or 90.0
    bottom_km, slip_mm_yr = choices.bottom_km, mapped.slip_mm_yr
    if decision.interface is not None:
        published = coupling[decision.interface]
        bottom_km = published["downdip_pref_km"]
        slip_mm_yr *= published["coupling_pref"]
        notes.append(f"{mapped.slip_mm_yr:g} mm/yr x coupling {published['coupling_pref']:g}.")

    # A rupture that fills a short fault is no wider than it is long.
    length_km = polylines.distances_km(trace)[-1]
    if (square_km := length_km * np.sin(np.radians(coded_dip_deg))) < bottom_km:
        bottom_km = square_km
        notes.append("Its width is cut to its length.")

    dip_deg, direction = decision.dip_deg or coded_dip_deg, decision.dip_direction or direction
    if dip_deg == 90:
        direction = None
    elif direction is None:
        raise InputError(f"the type code '{mapped.code}' names no side; decide in the recipe")
    else:
        # The nearest point to the true direction: a code can be 75 degrees from it.
        index = round(down_dip_azimuth_deg(trace, direction) / 22.5) % len(AZIMUTH_DEG)
        direction = list(AZIMUTH_DEG)[index]

    mmax = mapped.mmax
    if decision.mmax_from_length:
        mmax = round(wells_coppersmith_magnitude(length_km), 1)

    # A changed dip keeps the width, and so the moment rate.
    bottom_km *= np.sin(np.radians(dip_deg)) / np.sin(np.radians(coded_dip_deg))
    return Fault(
        name=name,
        is_interface=decision.interface is not None,
        trace=trace,
        dip_deg=dip_deg,
        dip_direction=direction,
        rake_deg=rake_deg if decision.rake_deg is None else decision.rake_deg,
        bottom_km=round(float(bottom_km), 1),
        slip_mm_yr=round(float(slip_mm_yr), 4),
        mmax=mmax,
        notes=tuple(notes),
    )
