"""OpenQuake's test tables: a row for each scenario and a column for each period."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from psha.gmpe import GMPE, AdjustedSigma, Scenario, get_gmpe
from psha.gmpe.base import GRAVITY_CM_S2
from psha.gmpe.chiou_youngs_2014 import ChiouYoungs2014
from verification.gmpes.comparison import Values
from verification.gmpes.tables import (
    EXACT,
    OQ_COLUMNS,
    period_of,
    read_rows,
    usgs_youngs_rock,
)

SINGLE = 1e-5  # a few dozen roundings in single precision
SEVEN_DECIMALS, SEVEN_FIGURES = 5e-8, 5e-7
# Zhao's program has more digits than the paper: half a unit in the last printed place of d is up
# to 0.0005 M in ln y, and as much again comes from each of two constants. The Vs30 1200 tables
# use the printed digits, and agree to their own rounding.
ZHAO_DIGITS = 0.0005 * (9 + 2)


@dataclass(frozen=True)
class WideTable:
    """Files, and the difference allowed on top of the rounding of values written as 1.23E-04.

    `model` stands in for the built-in GMPE `name` where the table follows another convention.
    """

    pattern: str
    name: str
    program: str
    relative: float
    absolute: float = 0.0
    roundings: float = 1.0
    gravity_cm_s2: float = GRAVITY_CM_S2
    model: GMPE | None = None
    inputs: Mapping[str, Any] = field(default_factory=dict)
    adjust: Callable[[Scenario], Scenario] = lambda scenario: scenario
    skip_periods_s: tuple[float, ...] = ()

    def values(self, tables: Path) -> Iterator[Values]:
        gmpe = self.model or get_gmpe(self.name)
        paths = sorted(tables.glob(self.pattern))
        if not paths:
            raise FileNotFoundError(tables / self.pattern)
        parts = [(path, *part) for path in paths for part in read_wide_table(path)]
        for path, scenario, kind, printed in parts:
            periods_s = [period_s for period_s in printed if period_s not in self.skip_periods_s]
            if not gmpe.coefficients.has_pgv:
                periods_s = [period_s for period_s in periods_s if period_s >= 0]
            motion = gmpe.predict(self.adjust(replace(scenario, **self.inputs)), periods_s)
            ours = {
                "MEAN": np.exp(motion.ln_median_g) * GRAVITY_CM_S2 / self.gravity_cm_s2,
                "TOTAL_STDDEV": motion.sigma,
                "INTER_EVENT_STDDEV": motion.tau,
                "INTRA_EVENT_STDDEV": motion.phi,
            }[kind]
            texts = [printed[period_s] for period_s in periods_s]
            rounding = np.array([[_rounding_of(text) for text in column] for column in texts])
            absolute = self.absolute + self.roundings * rounding
            theirs = np.array(texts, float)
            yield Values(
                path.name, kind == "MEAN", theirs, np.asarray(ours), self.relative, absolute
            )


def read_wide_table(path: Path) -> Iterator[tuple[Scenario, str, dict[float, list[str]]]]:
    """For each kind of result: the scenario, the kind, and by period the printed results."""
    rows = read_rows(path)
    for kind in sorted({row["result_type"] for row in rows}):
        scenario, printed = _parsed([row for row in rows if row["result_type"] == kind])
        yield scenario, kind, printed


def _parsed(rows: list[dict[str, str]]) -> tuple[Scenario, dict[float, list[str]]]:
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    inputs = {ours: np.array(columns[c], float) for c, ours in OQ_COLUMNS.items() if c in columns}
    if "z1pt0_km" in inputs:
        inputs["z1pt0_km"] /= 1000
    names = list(columns)[list(columns).index("damping") + 1 :]
    printed = {period_of(name): columns[name] for name in names if name != "pgd"}
    return Scenario(**inputs), printed


def _rounding_of(text: str) -> float:
    mantissa, _, exponent = text.upper().partition("E")
    return 0.5 * 10.0 ** (int(exponent) - len(mantissa.partition(".")[2])) if exponent else 0.0


def _without_the_metre(s: Any) -> Any:
    """These tables' hanging-wall taper divides by Rrup, not by Rrup + 0.001 km.

    Rjb enters that taper alone, so stretching it has the same effect.
    """
    to_top_km = np.hypot(s.rjb_km, s.ztor_km) * (1 + 0.001 / s.rrup_km)
    return replace(s, rjb_km=np.sqrt(to_top_km**2 - s.ztor_km**2))


def _nga_tables() -> Iterator[WideTable]:
    # These were rounded to four figures and then to three (0.10745 is printed 0.108), and our
    # coefficients have five figures.
    yield WideTable("BA08/oq_BA08_MEDIAN_*", "BooreAtkinson2008", "OpenSHA", 5e-5, roundings=1.1)
    yield WideTable("BA08/oq_BA08_S*", "BooreAtkinson2008", "OpenSHA", EXACT)
    yield WideTable("CB08/oq_*", "CampbellBozorgnia2008", "authors' Fortran", SINGLE)
    chiou = "ChiouYoungs2008", "NGA verification tables"
    # Our phi4 has five figures, and soft soil passes its rounding on to the median in full.
    yield WideTable("CY08/oq_CY08_MEDIAN_*", *chiou, 5e-5)
    yield WideTable("CY08/oq_CY08_SIG*", *chiou, SINGLE)
    yield WideTable("CY08/oq_CY08_INT*", *chiou, SINGLE, adjust=_without_the_metre)


def _nga_west2_tables() -> Iterator[WideTable]:
    boore = "BooreStewartSeyhanAtkinson2014", "Boore's Fortran"
    yield WideTable("BSSA14/oq_*_MEAN.csv", *boore, SINGLE)
    yield WideTable("BSSA14/oq_*_STD.csv", *boore, SINGLE, absolute=5e-5)  # four decimals
    yield WideTable("CB14/oq_*", "CampbellBozorgnia2014", "Stanford Matlab", SINGLE)
    chiou, no_floor = "ChiouYoungs2014", ChiouYoungs2014(pga_floor=False)
    yield WideTable("CY14/oq_*_MEDIAN_*", chiou, "authors' tool", 5e-5, model=no_floor)
    yield WideTable("CY14/oq_*_SIGMA.csv", chiou, "OpenSHA", SINGLE, absolute=5e-6)
    fixed = AdjustedSigma(get_gmpe(chiou), sigma=0.65)
    yield WideTable("CY14/oq_*_PEER.csv", chiou, "OpenSHA", EXACT, model=fixed)


def _subduction_tables() -> Iterator[WideTable]:
    share = (4.0,)  # the SHARE project's extrapolation, not the authors' model
    fortran: dict[str, Any] = {"absolute": SEVEN_DECIMALS, "gravity_cm_s2": 980}
    for prefix, event in ("SInter", "Interface"), ("SSlab", "Slab"):
        yield WideTable(
            f"Youngs97/oq_Y97{prefix}_*",
            f"Youngs1997{event}",
            "OpenSHA",
            EXACT,
            skip_periods_s=share,
        )
        # The table has 0.8 s, for which it interpolates coefficients, as OpenQuake does.
        yield WideTable(
            f"AB03/oq_AB03{prefix}_*",
            f"AtkinsonBoore2003{event}",
            "OpenSHA",
            EXACT,
            gravity_cm_s2=981,
            model=get_gmpe(f"AtkinsonBoore2003{event}OpenQuake"),
            skip_periods_s=share,
        )
        for branch in "CENTRAL", "HIGH", "LOW":
            name = f"BCHydro2016{event}{branch.title().replace('Central', '')}"
            pattern = f"BCHydro16/oq_BCHYDRO_{prefix.upper()}_{branch}_*"
            # The last of nine figures can differ where the magnitude break is interpolated.
            yield WideTable(pattern, name, "OpenQuake's test tables", EXACT, roundings=2)
    for pattern, event, depth_km in ("oq_*2008_*", "interface", 20), ("oq_GEO93*", "slab", 50):
        yield WideTable(
            f"Youngs97/{pattern}",
            f"Youngs1997{event.title()}",
            "USGS Fortran",
            SINGLE,
            SEVEN_DECIMALS,
            model=usgs_youngs_rock(event),
            inputs={"hypo_depth_km": depth_km},
        )
    at_20_km = fortran | {"inputs": {"hypo_depth_km": 20}}
    for prefix, variant, options in (
        ("SInterGlobal", "InterfaceBC", at_20_km),
        ("SSlabGlobal", "SlabBC", fortran),
        ("SSlabCascadia", "SlabCascadiaBC", fortran),
    ):
        name = f"AtkinsonBoore2003{variant}"
        yield WideTable(f"AB03/oq_AB03{prefix}*", name, "USGS Fortran", SINGLE, **options)


def _nga_subduction_tables() -> Iterator[WideTable]:
    for folder, paper, program in (
        ("Parker20", "Parker2020", "authors' R"),
        ("AG20", "AbrahamsonGulerce2020", "authors' Fortran"),
    ):
        for event in "interface", "slab":
            name = paper + event.title()
            yield WideTable(f"{folder}/author_spot_{event}.csv", name, program, SINGLE)
            computed = f"{folder}/oq326_computed_{event}.csv"
            yield WideTable(computed, name, "a table made with OpenQuake", SEVEN_FIGURES)


def _distant_event_tables() -> Iterator[WideTable]:
    yield WideTable("Campbell03/oq_C03_*", "Campbell2003", "OpenSHA", EXACT)
    for prefix, event in ("SInter", "Interface"), ("SSlab", "Slab"):
        # Our C2 and C3 have five decimals; they multiply up to 8 and 6.
        files, name = f"LinLee08/oq_LL08{prefix}_*", f"LinLee2008{event}"
        yield WideTable(files, name, "OpenSHA", 5e-6 * (8 + 6))
    # This table's origin is unknown. It is up to 0.8% away at 0.8 and 0.9 s, for no cause that we
    # found, and rounded to 0.0001 cm/s2. The tolerance is OpenQuake's own, which differs as we do.
    megawati = "MegawatiPan2010", "OpenQuake's test tables"
    yield WideTable("MegawatiPan10/oq_MP2010_MEAN.csv", *megawati, 0.01)
    yield WideTable("MegawatiPan10/oq_MP2010_STDTOTAL.csv", *megawati, EXACT)


def _zhao_tables() -> Iterator[WideTable]:
    # The paper prints standard deviations to three decimals, and the tables have four.
    for prefix, event in ("Asc", "Crust"), ("SInter", "Interface"), ("SSlab", "Slab"):
        files, name = f"Zhao06/oq_Z06{prefix}", f"Zhao2006{event}"
        yield WideTable(f"{files}_MEAN.csv", name, "Zhao's Fortran", ZHAO_DIGITS)
        yield WideTable(f"{files}_STD_*", name, "Zhao's Fortran", SINGLE, absolute=5e-4)
        yield WideTable(f"{files}_MEAN_*", name, "Stanford Matlab", 5e-5, gravity_cm_s2=981)
    files, usgs = (
        "Zhao06/oq_Z06SInterNSHMP",
        ("Zhao2006InterfaceNSHMP2008OpenQuake", "USGS Fortran"),
    )
    yield WideTable(f"{files}_MEAN.csv", *usgs, ZHAO_DIGITS, SEVEN_DECIMALS, gravity_cm_s2=980)
    yield WideTable(f"{files}_STD_*", *usgs, SINGLE, absolute=5e-4)


def _sadigh_tables() -> Iterator[WideTable]:
    # Distances and results have nine decimals. The reverse term on rock is 0.1823, not ln 1.2.
    for site, relative in ("SOIL", 1e-8), ("ROCK", 1e-8 + math.log(1.2) - 0.1823):
        yield WideTable(f"Sadigh97/oq_*_{site}_*", "Sadigh1997", "OpenSHA", relative, 5e-10)


WIDE_TABLES = [
    *_sadigh_tables(),
    *_nga_tables(),
    *_nga_west2_tables(),
    *_subduction_tables(),
    *_nga_subduction_tables(),
    *_distant_event_tables(),
    *_zhao_tables(),
]
