"""Each model against other programs' tables. `pytest -rP` shows the worst differences."""

import csv
import math
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from psha.gmpe import Scenario, get_gmpe
from psha.gmpe.atkinson_boore_2003 import AtkinsonBoore2003
from psha.gmpe.boore_atkinson_2008 import BooreAtkinson2008, _nonlinear_shape, _nonlinear_slope
from psha.gmpe.youngs_1997 import Youngs1997

GRAVITY_CM_S2 = 980.665


@pytest.fixture(scope="module")
def tables(reference_data):
    return reference_data / "verify/gmpe/tables"


def read_rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def assert_close(label, ours, theirs, relative, absolute=0.0):
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    assert ours.shape == theirs.shape and ours.size > 0
    print(f"{label}: worst {np.abs(ours / theirs - 1).max():.1e} of {ours.size} values")
    excess = (np.abs(ours - theirs) - absolute) / theirs
    worst = np.unravel_index(excess.argmax(), excess.shape)
    assert excess[worst] <= relative, f"{label} at {worst}: {ours[worst]}, not {theirs[worst]}"


def with_coefficient(gmpe, column, period_s, value):
    """Give a private instance one coefficient as the USGS has it."""
    table = gmpe.coefficients
    values = np.where(table.period_s == period_s, value, getattr(table, column))
    gmpe.coefficients = table.replace(**{column: values})
    return gmpe


def usgs_youngs_rock(event):
    return with_coefficient(Youngs1997(event, site="rock"), "c3", 0, -2.556)


def usgs_zhao_tau(tables, periods_s):
    """The USGS takes the between-event term of all event types for interface events."""
    rows = read_rows(tables.parent / "coefficients/usgs/Zhao06.csv")
    tau = {period_of(row["T"]): float(row["tau"]) for row in rows}
    return np.array([tau[period_s] for period_s in periods_s])


def period_of(text):
    return 0.0 if text.lower() == "pga" else float(text)


# --- OpenQuake's test tables: a row for each scenario and a column for each period ---

OQ_COLUMNS = {
    "rup_mag": "magnitude",
    "rup_rake": "rake_deg",
    "rup_dip": "dip_deg",
    "rup_ztor": "ztor_km",
    "rup_hypo_depth": "hypo_depth_km",
    "dist_rrup": "rrup_km",
    "dist_rjb": "rjb_km",
    "dist_rx": "rx_km",
    "site_vs30": "vs30_m_s",
    "site_vs30measured": "vs30_measured",
    "site_z1pt0": "z1pt0_km",
    "site_z2pt5": "z2pt5_km",
}
EXACT = 1e-11  # double precision, printed in full
SINGLE = 1e-5  # a few dozen roundings in single precision
SEVEN_DECIMALS = 5e-8
# Zhao's program has more digits than the paper: half a unit in the last printed place of d is up
# to 0.0005 M in ln y, and as much again comes from each of two constants. The Vs30 1200 tables
# use the printed digits, and agree to their own rounding.
ZHAO_DIGITS = 0.0005 * (9 + 2)


@dataclass
class Table:
    """Files, and the difference allowed on top of the rounding of values written as 1.23E-04."""

    pattern: str
    gmpe: object
    relative: float
    absolute: float = 0.0
    roundings: float = 1.0
    gravity_cm_s2: float = GRAVITY_CM_S2
    inputs: dict = field(default_factory=dict)
    adjust: object = None
    skip_periods_s: tuple = ()


def without_the_metre(s):
    """These tables' hanging-wall taper divides by Rrup, not by Rrup + 0.001 km.

    Rjb enters that taper alone, so stretching it has the same effect.
    """
    to_top_km = np.hypot(s.rjb_km, s.ztor_km) * (1 + 0.001 / s.rrup_km)
    return replace(s, rjb_km=np.sqrt(to_top_km**2 - s.ztor_km**2))


SHARE = {"skip_periods_s": (4.0,)}  # the SHARE project's extrapolation, not the authors' model
# At 0.8 s the table interpolates coefficients and takes sl at 1.25 Hz, whereas we interpolate
# results. The two are the same without a site term, and that has its own test.
AB03_PERIODS = {"skip_periods_s": (0.8, 4.0)}
USGS_FORTRAN = {"absolute": SEVEN_DECIMALS, "gravity_cm_s2": 980}
AT_20_KM = {"inputs": {"hypo_depth_km": 20}}

OQ_TABLES = [
    # These were rounded to four figures and then to three (0.10745 is printed 0.108), and our
    # coefficients have five figures.
    Table("BA08/oq_BA08_MEDIAN_*", "BooreAtkinson2008", 5e-5, roundings=1.1),
    Table("BA08/oq_BA08_S*", "BooreAtkinson2008", EXACT),
    Table("CB08/oq_*", "CampbellBozorgnia2008", SINGLE),
    # Our phi4 has five figures, and soft soil passes its rounding on to the median in full.
    Table("CY08/oq_CY08_MEDIAN_*", "ChiouYoungs2008", 5e-5),
    Table("CY08/oq_CY08_SIG*", "ChiouYoungs2008", SINGLE),
    Table("CY08/oq_CY08_INT*", "ChiouYoungs2008", SINGLE, adjust=without_the_metre),
    Table("Youngs97/oq_Y97SInter_*", "Youngs1997Interface", EXACT, **SHARE),
    Table("Youngs97/oq_Y97SSlab_*", "Youngs1997Slab", EXACT, **SHARE),
    Table("Youngs97/oq_*2008_*", usgs_youngs_rock("interface"), SINGLE, SEVEN_DECIMALS, **AT_20_KM),
    Table(
        "Youngs97/oq_GEO93*",
        usgs_youngs_rock("slab"),
        SINGLE,
        SEVEN_DECIMALS,
        inputs={"hypo_depth_km": 50},
    ),
    Table(
        "AB03/oq_AB03SInter_*",
        "AtkinsonBoore2003Interface",
        EXACT,
        gravity_cm_s2=981,
        **AB03_PERIODS,
    ),
    Table("AB03/oq_AB03SSlab_*", "AtkinsonBoore2003Slab", EXACT, gravity_cm_s2=981, **AB03_PERIODS),
    Table(
        "AB03/oq_AB03SInterGlobal*",
        "AtkinsonBoore2003InterfaceBC",
        SINGLE,
        **USGS_FORTRAN,
        **AT_20_KM,
    ),
    Table("AB03/oq_AB03SSlabGlobal*", "AtkinsonBoore2003SlabBC", SINGLE, **USGS_FORTRAN),
    Table("AB03/oq_AB03SSlabCascadia*", "AtkinsonBoore2003SlabCascadiaBC", SINGLE, **USGS_FORTRAN),
    Table(
        "Zhao06/oq_Z06SInterNSHMP_MEAN.csv",
        "Zhao2006Interface",
        ZHAO_DIGITS,
        **USGS_FORTRAN,
        **AT_20_KM,
    ),
]
for prefix, name in ("Asc", "Crust"), ("SInter", "Interface"), ("SSlab", "Slab"):
    OQ_TABLES += [
        Table(f"Zhao06/oq_Z06{prefix}_MEAN.csv", f"Zhao2006{name}", ZHAO_DIGITS),
        Table(f"Zhao06/oq_Z06{prefix}_MEAN_*", f"Zhao2006{name}", 5e-5, gravity_cm_s2=981),
        # The paper prints three decimals and the table has four.
        Table(f"Zhao06/oq_Z06{prefix}_STD_*", f"Zhao2006{name}", SINGLE, absolute=5e-4),
    ]


def read_oq(path):
    """The scenario, the kind of result, and by period the printed results."""
    rows = read_rows(path)
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    inputs = {ours: np.array(columns[c], float) for c, ours in OQ_COLUMNS.items() if c in columns}
    if "z1pt0_km" in inputs:
        inputs["z1pt0_km"] /= 1000
    names = list(columns)[list(columns).index("damping") + 1 :]
    printed = {period_of(name): columns[name] for name in names if name not in ("pgv", "pgd")}
    (kind,) = set(columns["result_type"])
    return Scenario(**inputs), kind, printed


def rounding_of(text):
    mantissa, _, exponent = text.partition("E")
    return 0.5 * 10.0 ** (int(exponent) - len(mantissa.partition(".")[2])) if exponent else 0.0


@pytest.mark.parametrize("table", OQ_TABLES, ids=lambda table: table.pattern)
def test_openquake_tables(tables, table):
    gmpe = get_gmpe(table.gmpe) if isinstance(table.gmpe, str) else table.gmpe
    paths = sorted(tables.glob(table.pattern))
    assert paths
    for path in paths:
        scenario, kind, printed = read_oq(path)
        periods_s = [period_s for period_s in printed if period_s not in table.skip_periods_s]
        scenario = replace(scenario, **table.inputs)
        motion = gmpe.predict(table.adjust(scenario) if table.adjust else scenario, periods_s)
        ours = {
            "MEAN": np.exp(motion.ln_median_g) * GRAVITY_CM_S2 / table.gravity_cm_s2,
            "TOTAL_STDDEV": motion.sigma,
            "INTER_EVENT_STDDEV": motion.tau,
            "INTRA_EVENT_STDDEV": motion.phi,
        }[kind]
        texts = [printed[period_s] for period_s in periods_s]
        rounding = np.array([[rounding_of(text) for text in column] for column in texts])
        absolute = table.absolute + table.roundings * rounding
        assert_close(path.name, ours, np.array(texts, float), table.relative, absolute)


@pytest.mark.parametrize("prefix, event", [("SInter", "interface"), ("SSlab", "slab")])
def test_atkinson_boore_between_periods_on_class_b(tables, prefix, event):
    scenario, _, printed = read_oq(tables / f"AB03/oq_AB03{prefix}_MEAN.csv")
    # The table leaves the erratum out between tabulated periods.
    gmpe = AtkinsonBoore2003(event)
    gmpe._with_erratum = lambda coefficients: coefficients
    ours = np.exp(gmpe.predict(scenario, [0.8]).ln_median_g[0]) * GRAVITY_CM_S2 / 981
    class_b = scenario.vs30_m_s > 760
    assert_close("0.8 s", ours[class_b], np.array(printed[0.8], float)[class_b], EXACT)


def test_zhao_sigma_of_the_usgs_fortran(tables):
    scenario, _, printed = read_oq(tables / "Zhao06/oq_Z06SInterNSHMP_STD_TOTAL.csv")
    phi = get_gmpe("Zhao2006Interface").predict(scenario, list(printed)).phi
    ours = np.hypot(phi, usgs_zhao_tau(tables, printed)[:, None])
    three_decimals = 5e-4 * math.sqrt(2)  # in both tau and phi
    assert_close("sigma", ours, np.array(list(printed.values()), float), SINGLE, three_decimals)


# --- nshmp-haz's tables: a row for each scenario and period. Each function below gives the ---
# --- ln median and sigma of one row from our models, under the conventions of that program. ---


def read_usgs(row):
    def known(name):
        return None if row[name] == "NaN" else float(row[name])

    return Scenario(
        magnitude=known("mag"),
        rake_deg=known("rake"),
        dip_deg=known("dip"),
        ztor_km=known("ztop"),
        hypo_depth_km=known("ztop"),  # its subduction models take the top as the focal depth
        rrup_km=known("rrup"),
        rjb_km=known("rjb"),
        rx_km=known("rx"),
        vs30_m_s=known("vs30"),
        vs30_measured=row["vs30_inferred"] == "0",
        z1pt0_km=known("z1p0"),
        z2pt5_km=known("z2p5"),
    )


def one(gmpe, scenario, period_s, **changes):
    motion = gmpe.predict(replace(scenario, **changes), [period_s])
    return np.array([motion.ln_median_g.item(), motion.sigma.item()])


LN_GRAVITY_980 = np.array([math.log(GRAVITY_CM_S2 / 980), 0])


def boore_atkinson(s, period_s):
    return one(BooreAtkinson2008(mechanism_known=s.rake_deg is not None), s, period_s)


def campbell_bozorgnia(s, period_s):
    return one(get_gmpe("CampbellBozorgnia2008"), s, period_s, rake_deg=s.rake_deg or 0)


def chiou_youngs(s, period_s):
    if s.z1pt0_km is None and s.vs30_m_s == 760:
        s = replace(s, z1pt0_km=0.04)
    return one(get_gmpe("ChiouYoungs2008"), s, period_s, rake_deg=s.rake_deg or 0)


def youngs(event):
    """Rock (760 m/s) above 520 m/s, else soil (300 m/s), scaled by Boore-Atkinson's site term."""
    rock, by_vs30 = usgs_youngs_rock(event), get_gmpe(f"Youngs1997{event}")

    def predict(s, period_s):
        c = BooreAtkinson2008.coefficients.at(period_s)
        shape = _nonlinear_shape(one(rock, s, 0)[0])

        def site_term(vs30_m_s):
            return c.b_lin * math.log(vs30_m_s / 760) + _nonlinear_slope(vs30_m_s, c) * shape

        gmpe, reference_m_s = (rock, 760) if s.vs30_m_s > 520 else (by_vs30, 300)
        scaling = (site_term(s.vs30_m_s) - site_term(reference_m_s)).item()
        return one(gmpe, s, period_s) + np.array([scaling, 0])

    return predict


def atkinson_boore_slab(name, magnitude_cap=8.0):
    def predict(s, period_s):
        vs30_m_s = 179 if s.vs30_m_s <= 190 else s.vs30_m_s  # its class E runs to 190 m/s
        s = replace(s, magnitude=min(s.magnitude, magnitude_cap), vs30_m_s=vs30_m_s)
        return one(get_gmpe(name), s, period_s) + LN_GRAVITY_980

    return predict


def atkinson_boore_interface(region):
    gmpe = AtkinsonBoore2003("interface", region=region, bc_range_m_s=(720, 900), fixed_depth_km=20)
    with_coefficient(gmpe, "class_d", 0.2, 0.23)  # OpenQuake and the Stanford code have 0.27

    def predict(s, period_s):
        # It averages two classes at the C/D and D/E boundaries too.
        sides = [one(gmpe, s, period_s, vs30_m_s=s.vs30_m_s + step) for step in (-1, 1)]
        return np.mean(sides, axis=0) + LN_GRAVITY_980

    return predict


def zhao(event):
    def predict(s, period_s):
        s = replace(s, vs30_m_s=np.clip(s.vs30_m_s, 250, 1000))  # it has only classes I to III
        s = replace(s, rrup_km=max(s.rrup_km, 1))  # in every term, not only in ln x
        if event == "interface":
            s = replace(s, hypo_depth_km=20)
        return one(get_gmpe(f"Zhao2006{event}"), s, period_s) + LN_GRAVITY_980

    return predict


TEN_DECIMALS = 5e-11
LOG10_FOUR_DECIMALS = 5e-5 * math.log(10)  # its Atkinson-Boore c1 is rounded to five figures
USGS_TABLES = {
    "BA08/usgs_BA_08.csv": (boore_atkinson, EXACT),
    "CB08/usgs_CB_08.csv": (campbell_bozorgnia, EXACT),
    "CY08/usgs_CY_08.csv": (chiou_youngs, EXACT),
    "Youngs97/usgs_YOUNGS_97_INTERFACE.csv": (youngs("interface"), 1e-9),  # its logs have 9 places
    "Youngs97/usgs_YOUNGS_97_SLAB.csv": (youngs("slab"), 1e-9),
    "AB03/usgs_AB_03_GLOBAL_INTERFACE.csv": (
        atkinson_boore_interface("global"),
        LOG10_FOUR_DECIMALS,
    ),
    "AB03/usgs_AB_03_CASCADIA_INTERFACE.csv": (atkinson_boore_interface("cascadia"), EXACT),
    "Zhao06/usgs_ZHAO_06_INTERFACE.csv": (zhao("interface"), EXACT),
    "Zhao06/usgs_ZHAO_06_SLAB.csv": (zhao("slab"), EXACT),
}
for suffix, cap in ("", 8.0), ("_LOW_SAT", 7.8):
    USGS_TABLES |= {
        f"AB03/usgs_AB_03_GLOBAL_SLAB{suffix}.csv": (
            atkinson_boore_slab("AtkinsonBoore2003SlabBC", cap),
            LOG10_FOUR_DECIMALS,
        ),
        f"AB03/usgs_AB_03_CASCADIA_SLAB{suffix}.csv": (
            atkinson_boore_slab("AtkinsonBoore2003SlabCascadiaBC", cap),
            EXACT,
        ),
    }


@pytest.mark.parametrize("file", USGS_TABLES)
def test_usgs_tables(tables, file):
    predict, relative = USGS_TABLES[file]
    rows = read_rows(tables / file)
    periods_s = [period_of(row["imt"]) for row in rows]
    ln_median_g, sigma = np.transpose(list(map(predict, map(read_usgs, rows), periods_s)))
    if "ZHAO_06_INTERFACE" in file:
        phi = get_gmpe("Zhao2006Interface").predict(read_usgs(rows[0]), periods_s).phi[:, 0]
        sigma = np.hypot(phi, usgs_zhao_tau(tables, periods_s))
    medians_g = [float(row["median_g"]) for row in rows]
    assert_close(f"{file} median", np.exp(ln_median_g), medians_g, relative, TEN_DECIMALS)
    assert_close(f"{file} sigma", sigma, [float(r["sigma_ln"]) for r in rows], EXACT, TEN_DECIMALS)


def test_no_table_of_these_models_is_left_out(tables):
    folders = ("BA08", "CB08", "CY08", "Youngs97", "AB03", "Zhao06")
    present = [path for folder in folders for path in (tables / folder).glob("*.csv")]
    patterns = [table.pattern for table in OQ_TABLES]
    patterns += [*USGS_TABLES, "Zhao06/oq_Z06SInterNSHMP_STD_TOTAL.csv"]
    assert sorted(path for pattern in patterns for path in tables.glob(pattern)) == sorted(present)
