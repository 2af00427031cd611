"""The tables of nshmp-haz and of PEER's spreadsheet: a row for each scenario and period.

A predictor gives one row's ln median and sigma from our models, under that program's conventions.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from psha.arrays import Floats
from psha.gmpe import GMPE, Scenario, get_gmpe
from psha.gmpe.atkinson_boore_2003 import AtkinsonBoore2003
from psha.gmpe.base import GRAVITY_CM_S2
from psha.gmpe.boore_atkinson_2008 import BooreAtkinson2008
from psha.gmpe.boore_stewart_seyhan_atkinson_2014 import BooreStewartSeyhanAtkinson2014
from psha.gmpe.campbell_bozorgnia_2014 import CampbellBozorgnia2014, typical_z2pt5_km
from psha.gmpe.chiou_youngs_2014 import ChiouYoungs2014, typical_z1pt0_km
from psha.gmpe.soil_response import SITE_N
from psha.gmpe.youngs_1997 import USGS_PGA_C3, Youngs1997
from psha.gmpe.zhao_2006 import Zhao2006
from verification.gmpes.comparison import Values
from verification.gmpes.tables import (
    EXACT,
    period_of,
    read_rows,
    with_coefficients,
)

Row = Mapping[str, str]
Predictor = Callable[[Any, float], Floats]
TEN_DECIMALS = 5e-11
NINE_FIGURES = 5e-9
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
    pgv_sigma_absolute: float = 0.0

    def values(self, tables: Path) -> Iterator[Values]:
        rows = read_rows(tables / self.pattern)
        kept = [(row, s) for row in rows if (s := self.scenario(row)) is not None]
        ln_median_g, sigma = np.transpose([self.predict(s, period_of(r["imt"])) for r, s in kept])
        printed = [(row.get("median_g") or row["median"], row["sigma_ln"]) for row, _ in kept]
        medians_g, sigmas = np.array(printed, float).T
        yield Values("median", True, medians_g, np.exp(ln_median_g), self.relative, TEN_DECIMALS)
        is_pgv = np.array([row["imt"] == "PGV" for row, _ in kept])
        absolute = TEN_DECIMALS + np.where(is_pgv, self.pgv_sigma_absolute, 0)
        yield Values("sigma", False, sigmas, sigma, self.sigma_relative, absolute)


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


def _youngs(event: Any) -> Predictor:
    """It has its own C3 at PGA, differs in two last digits, and holds slab events at M8."""
    gmpe = Youngs1997(event, site="usgs")
    with_coefficients(gmpe, c3={0: USGS_PGA_C3}, c2={0.4: -0.0042})
    soil = with_coefficients(Youngs1997(event, site="soil"), c3={0.75: -1.95})
    gmpe._soil = soil.coefficients
    cap = 8 if event == "slab" else math.inf
    return lambda s, period_s: _one(gmpe, s, period_s, magnitude=min(s.magnitude, cap))


def _youngs_vs30_scenario(event: str) -> Callable[[Row], Scenario | None]:
    """Reads one kind of event's rows, as far as the paper's 3 s."""

    def read(row: Row) -> Scenario | None:
        if not row["model"].endswith(event.upper()) or period_of(row["imt"]) > 3:
            return None
        return Scenario(
            magnitude=float(row["mag"]),
            rrup_km=float(row["rrup"]),
            hypo_depth_km=float(row["ztop"]),
            vs30_m_s=float(row["vs30"]),
        )

    return read


def _atkinson_boore_slab(name: str, magnitude_cap: float) -> Predictor:
    def predict(s: Any, period_s: float) -> Floats:
        vs30_m_s = 179 if s.vs30_m_s <= 190 else s.vs30_m_s  # its class E runs to 190 m/s
        s = replace(s, magnitude=min(s.magnitude, magnitude_cap), vs30_m_s=vs30_m_s)
        return _one(name, s, period_s) + LN_GRAVITY_980

    return predict


def _atkinson_boore_interface(region: Any) -> Predictor:
    gmpe = AtkinsonBoore2003("interface", region=region, bc_range_m_s=(720, 900), fixed_depth_km=20)
    with_coefficients(gmpe, class_d={0.2: 0.23})  # OpenQuake and the Stanford code have 0.27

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
        file = f"Youngs97/usgs_YOUNGS_97_{event.upper()}.csv"
        name = f"Youngs1997{event.title()}USGSSite"
        yield table(file, name, _youngs(event), 1e-9)  # its logs have nine places
        file = "../regional/tables/Youngs97/usgs_java_vs30.csv"
        scenario = _youngs_vs30_scenario(event)
        yield LongTable(file, name, _youngs(event), 1e-9 + NINE_FIGURES, scenario=scenario)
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
    # Above M5 its sigma of PGV implies a fifth decimal in tau2 or sigma2; our sources have four.
    yield replace(table("CY14", "ChiouYoungs2014", "taiwan", "turkey"), pgv_sigma_absolute=5e-5)
    # It carries three columns to fewer places, and c, the slope in ln Vs30, to four.
    boore = BooreStewartSeyhanAtkinson2014()
    boore.coefficients = boore.coefficients.rounded(c2=5, f6=3, f7=3)
    c_digits = math.expm1(5e-5 * math.log(760 / 300))
    yield replace(table("BSSA14", boore.name, "taiwan"), predict=_as_is(boore), relative=c_digits)


def _on_hard_rock(row: Row) -> Scenario | None:
    """Its rows at 760 m/s take the USGS's own constants for that ground."""
    return _usgs_scenario(row) if row["vs30"] == "2000" else None


LONG_TABLES = [
    *_usgs_crustal_tables(),
    *_usgs_subduction_tables(),
    *_spreadsheet_tables(),
    LongTable(
        "Campbell03/usgs_CAMPBELL_03.csv",
        "Campbell2003",
        _as_is("Campbell2003"),
        relative=5e-8 * (1.5 + 1),  # its ln 70 and ln 130 have seven decimals; times c7 and c8
        scenario=_on_hard_rock,
    ),
]
