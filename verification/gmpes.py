"""Each GMPE against other programs' tables, and against OpenQuake itself.

Where a table follows another convention than ours, its entry reproduces that convention. The
tests hold every entry to the tolerance beside it.
"""

import csv
import json
import math
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from psha.arrays import Floats
from psha.gmpe import GMPE, AdjustedSigma, GroundMotion, Scenario, get_gmpe
from psha.gmpe.atkinson_boore_2003 import AtkinsonBoore2003
from psha.gmpe.base import GRAVITY_CM_S2
from psha.gmpe.boore_atkinson_2008 import BooreAtkinson2008, _nonlinear_shape, _nonlinear_slope
from psha.gmpe.boore_stewart_seyhan_atkinson_2014 import BooreStewartSeyhanAtkinson2014
from psha.gmpe.campbell_bozorgnia_2014 import SITE_N, CampbellBozorgnia2014, typical_z2pt5_km
from psha.gmpe.chiou_youngs_2014 import ChiouYoungs2014, typical_z1pt0_km
from psha.gmpe.youngs_1997 import USGS_PGA_C3, Youngs1997
from psha.gmpe.zhao_2006 import Zhao2006
from psha.io.openquake.gmpe_names import OPENQUAKE_GMPES

TABLES_FOLDER = "verify/gmpe/tables"
Row = Mapping[str, str]


@dataclass(frozen=True)
class Values:
    """Medians in g, or standard deviations, which may differ by `absolute` plus a share."""

    label: str
    is_median: bool
    reference: Floats
    ours: Floats
    relative: float
    absolute: Floats | float = 0.0

    @property
    def excess(self) -> Floats:
        """Positive where a value is outside its tolerance."""
        return (np.abs(self.ours - self.reference) - self.absolute) / self.reference - self.relative


@dataclass(frozen=True)
class Comparison:
    """One GMPE against one reference. Differences are shares of the reference's value."""

    gmpe: str
    reference: str
    parts: Sequence[Values]

    @property
    def n_values(self) -> int:
        return sum(part.reference.size for part in self.parts)

    @property
    def medians_g(self) -> Floats:
        """Two rows: the reference's values and ours."""
        return self._pairs(is_median=True)

    @property
    def sigmas(self) -> Floats:
        """As `medians_g`, with tau and phi where the reference has them."""
        return self._pairs(is_median=False)

    @property
    def worst_median(self) -> float | None:
        return _worst(self.medians_g)

    @property
    def worst_sigma(self) -> float | None:
        return _worst(self.sigmas)

    @property
    def passed(self) -> bool:
        return all(part.excess.max() <= 0 for part in self.parts)

    def _pairs(self, *, is_median: bool) -> Floats:
        parts = [part for part in self.parts if part.is_median == is_median]
        pairs = [np.array([part.reference.ravel(), part.ours.ravel()]) for part in parts]
        return np.hstack([np.empty((2, 0)), *pairs])


def compare(reference_data: Path, openquake_python: Path | None) -> list[Comparison]:
    """Every table in the reference data and, given a Python that has OpenQuake, every class."""
    parts: dict[tuple[str, str], list[Values]] = {}
    for table in TABLES:
        values = table.values(reference_data / TABLES_FOLDER)
        parts.setdefault((table.name, table.program), []).extend(values)
    found = [Comparison(gmpe, program, values) for (gmpe, program), values in parts.items()]
    if openquake_python is not None:
        found += compare_with_openquake(openquake_python)
    return sorted(found, key=lambda comparison: (comparison.gmpe, comparison.reference))


def _worst(pairs: Floats) -> float | None:
    return float(np.abs(pairs[1] / pairs[0] - 1).max()) if pairs.size else None


def _read_rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def _period_s(text: str) -> float:
    return 0.0 if text.lower() == "pga" else float(text)


def _with_coefficients(gmpe: GMPE, **changes: Mapping[float, float]) -> GMPE:
    """Give a private instance some coefficients, by period, as another program has them."""
    table = gmpe.coefficients
    for column, by_period_s in changes.items():
        values = getattr(table, column).copy()
        for period_s, value in by_period_s.items():
            values[table.period_s == period_s] = value
        table = table.replace(**{column: values})
    gmpe.coefficients = table
    return gmpe


def _usgs_youngs_rock(event: Any) -> GMPE:
    return _with_coefficients(Youngs1997(event, site="rock"), c3={0: USGS_PGA_C3})


# --- OpenQuake's test tables: a row for each scenario and a column for each period ---

_OQ_COLUMNS = {
    "rup_mag": "magnitude",
    "rup_rake": "rake_deg",
    "rup_dip": "dip_deg",
    "rup_ztor": "ztor_km",
    "rup_width": "width_km",
    "rup_hypo_depth": "hypo_depth_km",
    "dist_rrup": "rrup_km",
    "dist_rjb": "rjb_km",
    "dist_rx": "rx_km",
    "dist_ry0": "ry0_km",
    "dist_rhypo": "rhypo_km",
    "site_vs30": "vs30_m_s",
    "site_vs30measured": "vs30_measured",
    "site_z1pt0": "z1pt0_km",
    "site_z2pt5": "z2pt5_km",
    "site_backarc": "backarc",
}
EXACT = 1e-11  # double precision, printed in full
SINGLE = 1e-5  # a few dozen roundings in single precision
SEVEN_DECIMALS = 5e-8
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
        for path in paths:
            scenario, kind, printed = read_wide_table(path)
            periods_s = [period_s for period_s in printed if period_s not in self.skip_periods_s]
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


def read_wide_table(path: Path) -> tuple[Scenario, str, dict[float, list[str]]]:
    """The scenario, the kind of result, and by period the printed results."""
    rows = _read_rows(path)
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    inputs = {ours: np.array(columns[c], float) for c, ours in _OQ_COLUMNS.items() if c in columns}
    if "z1pt0_km" in inputs:
        inputs["z1pt0_km"] /= 1000
    names = list(columns)[list(columns).index("damping") + 1 :]
    printed = {_period_s(name): columns[name] for name in names if name not in ("pgv", "pgd")}
    (kind,) = set(columns["result_type"])
    return Scenario(**inputs), kind, printed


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
            model=_usgs_youngs_rock(event),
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


# --- nshmp-haz's tables: a row for each scenario and period. Each function below gives the ---
# --- ln median and sigma of one row from our models, under the conventions of that program. ---

Predictor = Callable[[Any, float], Floats]
TEN_DECIMALS = 5e-11
LOG10_FOUR_DECIMALS = 5e-5 * math.log(10)  # its Atkinson-Boore c1 is rounded to five figures
LN_GRAVITY_980: Floats = np.array([math.log(GRAVITY_CM_S2 / 980), 0])


def _usgs_scenario(row: Row) -> Scenario:
    def known(name: str) -> float | None:
        return None if row[name] == "NaN" else float(row[name])

    return Scenario(
        magnitude=known("mag"),
        rake_deg=known("rake"),
        dip_deg=known("dip"),
        ztor_km=known("ztop"),
        width_km=known("width"),
        hypo_depth_km=known("zhyp"),
        rrup_km=known("rrup"),
        rjb_km=known("rjb"),
        rx_km=known("rx"),
        vs30_m_s=known("vs30"),
        vs30_measured=row["vs30_inferred"] == "0",
        z1pt0_km=known("z1p0"),
        z2pt5_km=known("z2p5"),
    )


def _usgs_subduction_scenario(row: Row) -> Scenario:
    """Its subduction models take the top of the rupture for the hypocentre."""
    s = _usgs_scenario(row)
    return replace(s, hypo_depth_km=s.ztor_km, rhypo_km=s.rrup_km)


@dataclass(frozen=True)
class LongTable:
    """A file with a median and a sigma in each row; `scenario` gives None to leave a row out."""

    pattern: str
    name: str
    predict: Predictor
    relative: float = EXACT
    sigma_relative: float = EXACT
    program: str = "nshmp-haz"
    scenario: Callable[[Row], Scenario | None] = _usgs_scenario

    def values(self, tables: Path) -> Iterator[Values]:
        rows = [row for row in _read_rows(tables / self.pattern) if row["imt"] != "PGV"]
        kept = [(row, s) for row in rows if (s := self.scenario(row)) is not None]
        ln_median_g, sigma = np.transpose([self.predict(s, _period_s(r["imt"])) for r, s in kept])
        printed = [(row.get("median_g") or row["median"], row["sigma_ln"]) for row, _ in kept]
        medians_g, sigmas = np.array(printed, float).T
        yield Values("median", True, medians_g, np.exp(ln_median_g), self.relative, TEN_DECIMALS)
        yield Values("sigma", False, sigmas, sigma, self.sigma_relative, TEN_DECIMALS)


def _one(gmpe: GMPE | str, scenario: Scenario, period_s: float, **changes: Any) -> Floats:
    model = get_gmpe(gmpe) if isinstance(gmpe, str) else gmpe
    motion = model.predict(replace(scenario, **changes), [period_s])
    return np.array([motion.ln_median_g.item(), motion.sigma.item()])


def _as_is(gmpe: GMPE | str) -> Predictor:
    """An unknown mechanism is strike-slip."""
    return lambda s, period_s: _one(gmpe, s, period_s, rake_deg=s.rake_deg or 0)


def _by_mechanism(build: Callable[..., GMPE]) -> Predictor:
    """An unknown mechanism has its own terms."""
    model = cache(build)
    return lambda s, period_s: _one(model(mechanism_known=s.rake_deg is not None), s, period_s)


def _chiou_youngs_2008(s: Any, period_s: float) -> Floats:
    if s.z1pt0_km is None and s.vs30_m_s == 760:
        s = replace(s, z1pt0_km=0.04)
    return _as_is("ChiouYoungs2008")(s, period_s)


def _rounded_boore_2014(*, mechanism_known: bool = True) -> GMPE:
    """It carries five columns to fewer places."""
    gmpe = BooreStewartSeyhanAtkinson2014(mechanism_known=mechanism_known)
    gmpe.coefficients = gmpe.coefficients.rounded(c2=5, c=4, f4=4, f6=3, f7=3)
    return gmpe


def _campbell_2014(s: Any, period_s: float) -> Floats:
    """At 0.2 s, whose k1 is 748 m/s, its floor on stiffer sites is PGA with a linear site term."""
    predict, pga = _as_is("CampbellBozorgnia2014"), CampbellBozorgnia2014.coefficients.at(0)
    result, k1_m_s = predict(s, period_s), pga.k1_m_s.item()
    if period_s == 0.2 and 748 <= s.vs30_m_s < k1_m_s:
        z2pt5_km = typical_z2pt5_km(s.vs30_m_s) if s.z2pt5_km is None else s.z2pt5_km
        at_k1 = predict(replace(s, vs30_m_s=k1_m_s, z2pt5_km=z2pt5_km), 0)[0]
        linear = (pga.c11 + pga.k2 * SITE_N).item() * math.log(s.vs30_m_s / k1_m_s)
        result[0] = max(result[0], at_k1 + linear)
    return result


def _chiou_youngs_2014(s: Any, period_s: float) -> Floats:
    """It has no floor at PGA, and 571 m/s in the typical Z1.0."""
    if s.z1pt0_km is not None:
        shift_km = typical_z1pt0_km(s.vs30_m_s) - typical_z1pt0_km(s.vs30_m_s, corner_m_s=571)
        s = replace(s, z1pt0_km=s.z1pt0_km + shift_km)
    return _as_is(ChiouYoungs2014(pga_floor=False))(s, period_s)


def _youngs(event: str) -> Predictor:
    """Rock (760 m/s) above 520 m/s, else soil (300 m/s), scaled by Boore-Atkinson's site term."""
    rock, by_vs30 = _usgs_youngs_rock(event), get_gmpe(f"Youngs1997{event}")

    def predict(s: Any, period_s: float) -> Floats:
        c = BooreAtkinson2008.coefficients.at(period_s)
        shape = _nonlinear_shape(_one(rock, s, 0)[0])

        def site_term(vs30_m_s: Any) -> Floats:
            return c.b_lin * math.log(vs30_m_s / 760) + _nonlinear_slope(vs30_m_s, c) * shape

        gmpe, reference_m_s = (rock, 760) if s.vs30_m_s > 520 else (by_vs30, 300)
        scaling = (site_term(s.vs30_m_s) - site_term(reference_m_s)).item()
        return _one(gmpe, s, period_s) + np.array([scaling, 0], np.float64)

    return predict


def _atkinson_boore_slab(name: str, magnitude_cap: float) -> Predictor:
    def predict(s: Any, period_s: float) -> Floats:
        vs30_m_s = 179 if s.vs30_m_s <= 190 else s.vs30_m_s  # its class E runs to 190 m/s
        s = replace(s, magnitude=min(s.magnitude, magnitude_cap), vs30_m_s=vs30_m_s)
        return _one(name, s, period_s) + LN_GRAVITY_980

    return predict


def _atkinson_boore_interface(region: Any) -> Predictor:
    gmpe = AtkinsonBoore2003("interface", region=region, bc_range_m_s=(720, 900), fixed_depth_km=20)
    _with_coefficients(gmpe, class_d={0.2: 0.23})  # OpenQuake and the Stanford code have 0.27

    def predict(s: Any, period_s: float) -> Floats:
        # It averages two classes at the C/D and D/E boundaries too.
        softer, stiffer = (_one(gmpe, s, period_s, vs30_m_s=s.vs30_m_s + by) for by in (-1, 1))
        return (softer + stiffer) / 2 + LN_GRAVITY_980

    return predict


def _zhao(name: GMPE | str) -> Predictor:
    def predict(s: Any, period_s: float) -> Floats:
        s = replace(s, vs30_m_s=np.clip(s.vs30_m_s, 250, 1000))  # it has only classes I to III
        s = replace(s, rrup_km=max(s.rrup_km, 1))  # in every term, not only in ln x
        return _one(name, s, period_s) + LN_GRAVITY_980

    return predict


def _usgs_crustal_tables() -> Iterator[LongTable]:
    yield LongTable("BA08/usgs_BA_08.csv", "BooreAtkinson2008", _by_mechanism(BooreAtkinson2008))
    yield LongTable("CB08/usgs_CB_08.csv", "CampbellBozorgnia2008", _as_is("CampbellBozorgnia2008"))
    yield LongTable("CY08/usgs_CY_08.csv", "ChiouYoungs2008", _chiou_youngs_2008)
    name = "AbrahamsonSilvaKamai2014NoRy0"
    yield LongTable("ASK14/usgs_ASK_14.csv", name, _as_is(name), 3e-9)  # its 4/3 is 1.33333333
    name = "BooreStewartSeyhanAtkinson2014"
    yield LongTable("BSSA14/usgs_BSSA_14.csv", name, _by_mechanism(_rounded_boore_2014))
    # Its Z2.5 under reference rock is 0.398 km, not 0.3975, and c14 at PGA is -0.0064 a km.
    rock = 0.0064 * 0.0005
    yield LongTable("CB14/usgs_CB_14.csv", "CampbellBozorgnia2014", _campbell_2014, rock, rock)
    yield LongTable("CY14/usgs_CY_14.csv", "ChiouYoungs2014", _chiou_youngs_2014)


def _usgs_subduction_tables() -> Iterator[LongTable]:
    def table(file: str, name: str, predict: Predictor, relative: float = EXACT) -> LongTable:
        return LongTable(file, name, predict, relative, scenario=_usgs_subduction_scenario)

    for event in "interface", "slab":
        file, name = f"Youngs97/usgs_YOUNGS_97_{event.upper()}.csv", f"Youngs1997{event.title()}"
        yield table(file, name, _youngs(event), 1e-9)  # its logs have nine places
        name = f"BCHydro2016{event.title()}"
        yield table(f"BCHydro16/usgs_BCHYDRO_12_{event.upper()}.csv", name, _as_is(name))
    for region, relative in ("global", LOG10_FOUR_DECIMALS), ("cascadia", EXACT):
        files, suffix = (
            f"AB03/usgs_AB_03_{region.upper()}",
            "Cascadia" * (region != "global") + "BC",
        )
        name = f"AtkinsonBoore2003Interface{suffix}"
        yield table(f"{files}_INTERFACE.csv", name, _atkinson_boore_interface(region), relative)
        name = f"AtkinsonBoore2003Slab{suffix}"
        for ending, cap in ("", 8.0), ("_LOW_SAT", 7.8):
            yield table(
                f"{files}_SLAB{ending}.csv", name, _atkinson_boore_slab(name, cap), relative
            )
    yield table("Zhao06/usgs_ZHAO_06_SLAB.csv", "Zhao2006Slab", _zhao("Zhao2006Slab"))
    # Its interface events are 20 km deep, and take the tau of all events to three decimals.
    interface = Zhao2006("interface", convention="nshmp2008")
    interface.coefficients = interface.coefficients.rounded(tau_all=3)
    yield table("Zhao06/usgs_ZHAO_06_INTERFACE.csv", "Zhao2006Interface", _zhao(interface))


# --- PEER's NGA-West2 spreadsheet ---


def _spreadsheet_scenario(*regions: str) -> Callable[[Row], Scenario | None]:
    """Reads the rows of California and of other regions for which the model has no own terms."""

    def read(row: Row) -> Scenario | None:
        if row["region"] not in ("global", "california", "new_zealand", *regions):
            return None
        return Scenario(
            magnitude=float(row["mag"]),
            rake_deg={"SS": 0, "RS": 90, "NS": -90, "U": None}[row["mechanism"]],
            dip_deg=float(row["dip"]),
            ztor_km=float(row["depth_tor"]),
            width_km=float(row["width"]),
            hypo_depth_km=float(row["depth_hyp"]),
            rrup_km=float(row["dist_rup"]),
            rjb_km=float(row["dist_jb"]),
            rx_km=float(row["dist_x"]),
            vs30_m_s=float(row["v_s30"]),
            vs30_measured=row["vs_source"] == "measured",
            z1pt0_km=float(row["depth_1_0"]),
            z2pt5_km=float(row["depth_2_5"]),
        )

    return read


def _spreadsheet_tables() -> Iterator[LongTable]:
    def table(folder: str, name: str, *regions: str) -> LongTable:
        file, scenario = f"{folder}/peer_spreadsheet_v5.7.csv", _spreadsheet_scenario(*regions)
        return LongTable(file, name, _as_is(name), program="PEER's spreadsheet", scenario=scenario)

    # The one row with an Ry0 is for a vertical fault, which has no hanging wall.
    yield table("ASK14", "AbrahamsonSilvaKamai2014NoRy0", "italy", "turkey")
    yield table("CB14", "CampbellBozorgnia2014", "taiwan", "turkey")
    yield table("CY14", "ChiouYoungs2014", "taiwan", "turkey")
    # It carries three columns to fewer places, and c, the slope in ln Vs30, to four.
    boore = BooreStewartSeyhanAtkinson2014()
    boore.coefficients = boore.coefficients.rounded(c2=5, f6=3, f7=3)
    c_digits = math.expm1(5e-5 * math.log(760 / 300))
    yield replace(table("BSSA14", boore.name, "taiwan"), predict=_as_is(boore), relative=c_digits)


TABLES: list[WideTable | LongTable] = [
    *_sadigh_tables(),
    *_nga_tables(),
    *_nga_west2_tables(),
    *_subduction_tables(),
    *_zhao_tables(),
    *_usgs_crustal_tables(),
    *_usgs_subduction_tables(),
    *_spreadsheet_tables(),
]

# --- OpenQuake itself, run in its own Python on a random sample ---

OPENQUAKE_TOLERANCE = 1e-3
_UNKNOWN_DEPTH = -999.0
# OpenQuake has no 0.07 s on soil.
_SHORTEST_S = {"SadighEtAl1997": 0.075}

_OPENQUAKE_SCRIPT = """
import json, numpy
from openquake.baselib import __version__
from openquake.hazardlib import contexts, valid

sample, results = numpy.load("sample.npz"), {"version": __version__}
for name, periods in json.load(open("periods.json")).items():
    imts = [f"SA({period})" if period else "PGA" for period in periods]
    maker = contexts.simple_cmaker([valid.gsim(name)], imts)
    context = maker.new_ctx(len(sample["mag"]))
    for column in set(sample) & set(context.dtype.names):
        context[column] = sample[column]
    results[name] = maker.get_mean_stds([context])[:2, 0]
numpy.savez("results.npz", **results)
"""


def compare_with_openquake(python: Path, n_scenarios: int = 2000) -> list[Comparison]:
    """Medians and total sigmas of each class in `OPENQUAKE_GMPES`, at and between its periods."""
    sample = _random_sample(n_scenarios)
    periods_s = {name: _periods_to_try(name) for name in OPENQUAKE_GMPES}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "sample.npz"), allow_pickle=False, **sample)
        Path(folder, "periods.json").write_text(json.dumps(periods_s))
        command = [str(python.absolute()), "-W", "ignore", "-c", _OPENQUAKE_SCRIPT]
        subprocess.run(command, cwd=folder, env=os.environ | {"CI": "1"}, check=True)
        with np.load(Path(folder, "results.npz")) as file:
            results = dict(file)
    found = []
    for theirs, ours in OPENQUAKE_GMPES.items():
        motion = _predict_sample(get_gmpe(ours), sample, periods_s[theirs])
        ln_median_g, sigma = results[theirs]
        medians_g = np.exp(ln_median_g), np.exp(motion.ln_median_g)
        parts = [
            Values("median", True, *medians_g, OPENQUAKE_TOLERANCE),
            Values("sigma", False, sigma, motion.sigma, OPENQUAKE_TOLERANCE),
        ]
        found.append(Comparison(ours, f"OpenQuake {results['version']}, {theirs}", parts))
    return found


def _periods_to_try(name: str) -> list[float]:
    tabulated_s = np.array(get_gmpe(OPENQUAKE_GMPES[name]).periods_s[1:])
    tabulated_s = tabulated_s[tabulated_s >= _SHORTEST_S.get(name, 0)]
    between_s = tabulated_s[:-1] + 0.4 * np.diff(tabulated_s)
    return [0, *np.union1d(tabulated_s, between_s.round(4)).tolist()]


def _random_sample(count: int) -> dict[str, Floats]:
    """Scenarios under OpenQuake's names and units; a third of each input sits on a class limit."""
    rng = np.random.default_rng(1726)

    def spread(low: float, high: float) -> Floats:
        return np.exp(rng.uniform(math.log(low), math.log(high), count))

    def mixed(values: Floats, *limits: float) -> Floats:
        return np.where(rng.random(count) < 1 / 3, rng.choice(limits, count), values)

    rakes = (0, 30, 45, 60, 90, 120, 135, 150, 180)
    speeds = (150, 180, 200, 225, 300, 360, 600, 750, 760, 760.1, 1000, 1100, 1500, 2000)
    ztor, rjb = mixed(spread(0.2, 200), 0, 1, 10, 20), mixed(spread(0.1, 1000), 0, 30, 100)
    depth, unknown = ztor + spread(0.1, 30), rng.random(count) < 0.2
    sample = {
        "mag": np.sort(mixed(rng.uniform(4, 9.5, count).round(1), *np.arange(4, 9.6, 0.5))),
        "rake": mixed(rng.uniform(0, 180, count), *rakes) * rng.choice([-1, 1], count),
        "dip": mixed(rng.uniform(10, 90, count), 30, 70, 90),
        "ztor": ztor,
        "width": spread(1, 100),
        "hypo_depth": depth,
        "rjb": rjb,
        "rrup": np.hypot(rjb, np.where(rng.random(count) < 1 / 3, ztor, rng.uniform(ztor, depth))),
        "rhypo": np.hypot(rjb + spread(0.1, 30), depth),
        "rx": mixed(spread(0.1, 200) * rng.choice([-1, 1, 1], count), 0, 5),
        "ry0": rjb * mixed(rng.random(count), 0),
        "vs30": mixed(spread(150, 2000), *speeds),
        "vs30measured": rng.integers(0, 2, count),
        "backarc": rng.integers(0, 2, count),
        "z1pt0": np.where(unknown, _UNKNOWN_DEPTH, mixed(spread(1, 2000), 0, 48)),
        "z2pt5": np.where(unknown, _UNKNOWN_DEPTH, mixed(spread(0.05, 10), 0, 1, 3)),
    }
    return {name: np.asarray(values, np.float64) for name, values in sample.items()}


def _predict_sample(
    gmpe: GMPE, sample: Mapping[str, Floats], periods_s: list[float]
) -> GroundMotion:
    names = {column.partition("_")[2]: ours for column, ours in _OQ_COLUMNS.items()}
    inputs = {names[column]: values for column, values in sample.items()}
    z1pt0_m, z2pt5_km = inputs.pop("z1pt0_km"), inputs.pop("z2pt5_km")
    known = z1pt0_m != _UNKNOWN_DEPTH
    scenario = Scenario(**inputs)
    default = gmpe.predict(scenario, periods_s)
    scenario = replace(scenario, z1pt0_km=known * z1pt0_m / 1000, z2pt5_km=known * z2pt5_km)
    given = gmpe.predict(scenario, periods_s)
    return GroundMotion(
        np.where(known, given.ln_median_g, default.ln_median_g),
        np.where(known, given.sigma, default.sigma),
    )
