"""Rewrite the tables in tests/gmpe/pinned by running OpenQuake and pygmm.

Our GMPEs give only their names and periods; no value here comes from them.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from psha.arrays import Floats
from psha.gmpe import get_gmpe
from psha.intensity_measure import PGV_PERIOD
from psha.io.openquake.gmpe_names import TO_OPENQUAKE
from verification.pinned.files import write_table
from verification.pinned.gmpe_programs import (
    OPENQUAKE_SCRIPT,
    PYGMM_SCRIPT,
    QUANTITIES,
    Program,
    openquake_inputs,
    pygmm_inputs,
    running,
)
from verification.pinned.gmpe_tables import FOLDER, read_scenarios

CRUST = [f"crust{number}" for number in range(1, 9)]
INTERFACE = [f"interface{number}" for number in range(1, 7)]
SLAB = [f"slab{number}" for number in range(1, 7)]
# Three mechanisms and four classes of ground are enough for the simpler models with many rows.
FEW_CRUST = ["crust1", "crust5", "crust6", "crust7"]
# OpenQuake has six decimals of Kuehn's theta6, which farther off costs more than the tolerance.
NEAR_INTERFACE, NEAR_SLAB = ["interface1", "interface3", "interface4"], ["slab1", "slab3", "slab4"]
# From 3 s pygmm holds Vs30 at 801 m/s, where we hold it at 800.
CRUST_TO_800_M_S = [name for name in CRUST if name != "crust7"]


@dataclass(frozen=True)
class Question:
    name: str
    periods_s: Sequence[float]
    scenarios: pd.DataFrame
    openquake: Program
    pygmm: Program

    def ask_openquake(self, model: str, **changes: Floats | float) -> Floats:
        inputs = openquake_inputs(self.scenarios.assign(**changes))
        return self.openquake.ask(model, self.periods_s, inputs)


# The values by (quantity, period, scenario), and the lines that say where they come from.
Answer = tuple[Floats, list[str]]


def same_class(q: Question) -> Answer:
    model = TO_OPENQUAKE[q.name]
    return q.ask_openquake(model), [f"Computed by {q.openquake.credit}, with its class {model}."]


def abrahamson_2014(q: Question) -> Answer:
    """OpenQuake has no taper in Rjb, and has fewer digits in four columns."""
    inputs = pygmm_inputs(q.scenarios, with_ry0="NoRy0" not in q.name)
    values = q.pygmm.ask("AbrahamsonSilvaKamai2014", q.periods_s, inputs)
    return values, [f"Computed by {q.pygmm.credit}, with its class AbrahamsonSilvaKamai2014."]


def atkinson_boore_bc(q: Question) -> Answer:
    """The scenarios at 760 m/s are the only ones in our B/C range, and on interfaces 20 km deep."""
    plain, boundary = TO_OPENQUAKE[q.name.removesuffix("BC")], TO_OPENQUAKE[q.name]
    at_boundary = q.scenarios["vs30_m_s"].to_numpy() == 760
    values = np.where(
        at_boundary, q.ask_openquake(boundary, vs30_m_s=760.1), q.ask_openquake(plain)
    )
    return values, [
        f"Computed by {q.openquake.credit}, with its class {plain}.",
        f"The B/C site of 760 m/s is its {boundary} at 760.1 m/s.",
    ]


def youngs(q: Question) -> Answer:
    values, heading = same_class(q)
    return values, [
        *heading,
        "Its soil C2 was first moved by one period, to where HAZ and the USGS have it.",
    ]


def youngs_with_usgs_site_term(q: Question) -> Answer:
    """No program at hand has this form, so it is put together from OpenQuake's answers."""
    vs30_m_s = q.scenarios["vs30_m_s"].to_numpy()
    base_m_s = np.where(vs30_m_s > 520, 760.0, 300.0)
    values, heading = youngs(replace(q, scenarios=q.scenarios.assign(vs30_m_s=base_m_s)))
    ln_rock_pga_g = q.ask_openquake(TO_OPENQUAKE[q.name], vs30_m_s=760)[0, 0]
    crust = replace(q, scenarios=_boore_atkinson_scenarios(q, ln_rock_pga_g))
    at_site, at_base = (
        crust.ask_openquake("BooreAtkinson2008", vs30_m_s=speeds_m_s)[0]
        for speeds_m_s in (vs30_m_s, base_m_s)
    )
    values[0] += at_site - at_base
    return values, [
        *heading,
        "Composed here: its rock value above 520 m/s, or else its soil value, times the ratio that"
        " its BooreAtkinson2008",
        "gives between the site and 760 m/s (rock) or 300 m/s (soil), for the same PGA on rock.",
    ]


def _boore_atkinson_scenarios(q: Question, ln_rock_pga_g: Floats) -> pd.DataFrame:
    """An M8 at the distances where Boore and Atkinson give these PGAs on rock."""
    crust = replace(q, periods_s=[0], scenarios=q.scenarios.assign(magnitude=8.0, vs30_m_s=760.0))
    near_km, far_km = np.zeros(len(q.scenarios)), np.full(len(q.scenarios), 1000.0)
    for _ in range(30):
        rjb_km = (near_km + far_km) / 2
        excess = crust.ask_openquake("BooreAtkinson2008", rjb_km=rjb_km)[0, 0] - ln_rock_pga_g
        near_km, far_km = np.where(excess > 0, (rjb_km, far_km), (near_km, rjb_km))
    np.testing.assert_allclose(excess, 0, atol=1e-6)
    return crust.scenarios.assign(rjb_km=rjb_km)


@dataclass(frozen=True)
class Recipe:
    """`has_parts` pins tau and phi too, for a model whose sigma does not follow from them."""

    scenarios: Sequence[str]
    answer: Callable[[Question], Answer] = same_class
    has_parts: bool = False


RECIPES = {
    "AbrahamsonGulerce2020Interface": Recipe(INTERFACE),
    "AbrahamsonGulerce2020InterfaceCascadia": Recipe(INTERFACE),
    "AbrahamsonGulerce2020Slab": Recipe(SLAB),
    "AbrahamsonGulerce2020SlabCascadia": Recipe(SLAB),
    "AbrahamsonSilvaKamai2014": Recipe(CRUST_TO_800_M_S, abrahamson_2014),
    "AbrahamsonSilvaKamai2014NoRy0": Recipe(CRUST_TO_800_M_S, abrahamson_2014),
    "AtkinsonBoore2003InterfaceBC": Recipe(INTERFACE, atkinson_boore_bc, has_parts=True),
    "AtkinsonBoore2003SlabBC": Recipe(SLAB, atkinson_boore_bc, has_parts=True),
    "AtkinsonBoore2003SlabCascadiaBC": Recipe(SLAB, atkinson_boore_bc),
    "BCHydro2016Interface": Recipe(INTERFACE),
    "BCHydro2016Slab": Recipe(SLAB),
    "Bindi2017Rhypo": Recipe(["crust1", "crust8"]),
    "Bindi2017Rjb": Recipe(["crust1", "crust8"]),
    "BooreAtkinson2008": Recipe(CRUST, has_parts=True),
    "BooreJoynerFumal1997": Recipe(FEW_CRUST, has_parts=True),
    "BooreJoynerFumal1997GeometricMean": Recipe(["crust5"]),
    "BooreStewartSeyhanAtkinson2014": Recipe(CRUST),
    "Campbell2003": Recipe(FEW_CRUST),
    "CampbellBozorgnia2008": Recipe(CRUST),
    "CampbellBozorgnia2014": Recipe(CRUST),
    "Cauzzi2015": Recipe(["crust1", "crust5", "crust6"]),
    "CauzziFaccioli2008": Recipe(["crust1", "crust5", "crust6"]),
    "ChiouYoungs2008": Recipe(CRUST),
    "ChiouYoungs2014": Recipe(CRUST),
    "Kanno2006Deep": Recipe(["slab1", "slab5"]),
    "Kanno2006Shallow": Recipe(["crust6", "crust7"]),
    "Kuehn2020Interface": Recipe(NEAR_INTERFACE),
    "Kuehn2020InterfaceCascadia": Recipe(NEAR_INTERFACE),
    "Kuehn2020Slab": Recipe(NEAR_SLAB),
    "Kuehn2020SlabCascadia": Recipe(NEAR_SLAB),
    "LinLee2008Interface": Recipe(["interface3", "interface6"]),
    "LinLee2008Slab": Recipe(["slab3", "slab6"]),
    "MegawatiPan2010": Recipe(["interface5", "interface6"]),
    "Parker2020Interface": Recipe(INTERFACE),
    "Parker2020Slab": Recipe(SLAB),
    "Sadigh1997": Recipe(CRUST),
    "Youngs1997Interface": Recipe(INTERFACE, youngs),
    "Youngs1997InterfaceUSGSSite": Recipe(INTERFACE, youngs_with_usgs_site_term),
    "Youngs1997Slab": Recipe(SLAB, youngs),
    "Youngs1997SlabUSGSSite": Recipe(SLAB, youngs_with_usgs_site_term),
    "Zhao2006Crust": Recipe(FEW_CRUST),
    "Zhao2006Interface": Recipe(INTERFACE),
    "Zhao2006InterfaceNSHMP2008OpenQuake": Recipe(["interface2"]),
    "Zhao2006Slab": Recipe(SLAB),
}
# OpenQuake has no soil row there, and refuses the period on rock too.
SKIPPED_S = {"Sadigh1997": [0.07]}


def write(name: str, openquake: Program, pygmm: Program) -> None:
    recipe = RECIPES[name]
    periods_s = [t for t in get_gmpe(name).periods_s if t not in SKIPPED_S.get(name, [])]
    if get_gmpe(name).coefficients.has_pgv:
        periods_s.insert(0, PGV_PERIOD)
    scenarios = read_scenarios().loc[list(recipe.scenarios)]
    values, heading = recipe.answer(Question(name, periods_s, scenarios, openquake, pygmm))
    quantities = QUANTITIES if recipe.has_parts else QUANTITIES[:2]
    rows = pd.MultiIndex.from_product(
        [quantities, [f"{t:g}" for t in periods_s]], names=["quantity", "period_s"]
    )
    table = pd.DataFrame(np.concatenate(values[: len(quantities)]), rows, scenarios.index)
    heading.append("The columns are rows of scenarios.csv. Period 0 is PGA; logs are natural.")
    if PGV_PERIOD in periods_s:
        heading.append("Period -1 is PGV, in cm/s.")
    write_table(FOLDER / f"{name}.csv", heading, table.reset_index(), "%.4f")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for program in "openquake", "pygmm":
        parser.add_argument(
            f"--{program}", type=Path, required=True, metavar="PYTHON", help="a Python that has it"
        )
    options = parser.parse_args()
    with (
        running(options.openquake, OPENQUAKE_SCRIPT) as openquake,
        running(options.pygmm, PYGMM_SCRIPT) as pygmm,
    ):
        for name in RECIPES:
            write(name, openquake, pygmm)


if __name__ == "__main__":
    main()
