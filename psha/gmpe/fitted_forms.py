"""The functional forms that can be fitted, and that a model file can name.

Once a few shape coefficients are chosen, each form is linear in all the others. So a form is
written as a function that gives, for those few, the term that each of the others multiplies.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.gmpe.base import GRAVITY_CM_S2, NEAREST_KM
from psha.gmpe.zhao_2006 import depth_term_km, is_reverse

Columns = Mapping[str, Floats]
Values = Mapping[str, Floats | float]

LN_10 = math.log(10)
FIXED = "1"  # the key of the term that no coefficient multiplies
LEAST_SIGMA = 0.01  # in natural logs; a model with less cannot be used for hazard

_SITE_STEPS_M_S = {"s2": 600.0, "s3": 300.0, "s4": 200.0}


class Shape(NamedTuple):
    """A coefficient that the form is not linear in: the paper's value, and where to seek it."""

    published: float
    low: float
    high: float
    others_to_try: tuple[float, ...]

    def problem(self, value: float) -> str:
        if self.low <= value <= self.high:
            return ""
        return f"should be from {self.low:g} to {self.high:g}, not {value:g}"


@dataclass(frozen=True, kw_only=True)
class Form:
    """log(motion) = sum of coefficient x term, in the base and unit of the form's paper.

    Attributes:
        ln_base: The natural logarithm of the form's base.
        unit_g: The form's unit of acceleration.
        coefficients: The names of its coefficients, in the paper's order.
        of_event: The coefficients whose terms are the same for all the records of an earthquake.
        held: Shapes that keep their published values unless they are freed.
        optional: The coefficients that are 0 when no record has their term.
    """

    equation: str
    ln_base: float
    unit_g: float
    distance: str
    other_inputs: tuple[str, ...] = ()
    terms: Callable[[Columns, Values], Values]
    coefficients: tuple[str, ...]
    shapes: Mapping[str, Shape] = field(default_factory=dict)
    of_event: tuple[str, ...]
    held: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    vs30_breaks_m_s: tuple[float, ...] = ()

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("magnitude", self.distance, *self.other_inputs)

    def ln_median_g(self, columns: Columns, values: Values) -> Floats:
        terms = self.terms(columns, values)
        total = sum(term * values.get(name, 1.0) for name, term in terms.items())
        return np.asarray(self.ln_base * total + math.log(self.unit_g))


def _joyner_boore(x: Columns, c: Values) -> Values:
    r_km = np.hypot(x["rjb_km"], c["h"])
    return {"a1": 1.0, "a2": x["magnitude"], "a3": r_km, FIXED: -np.log10(r_km)}


def _ashadi(x: Columns, c: Values) -> Values:
    spreading = 10 ** (c["c5"] + c["c6"] * x["magnitude"])
    return {
        "c1": 1.0,
        "c2": x["magnitude"],
        "c3": x["hypo_depth_km"],
        "c4": x["rrup_km"],
        FIXED: -spreading * np.log10(np.maximum(x["rrup_km"], NEAREST_KM)),
    }


def _ashadi_quadratic(x: Columns, c: Values) -> Values:
    excess = x["magnitude"] - 5.8
    return {**_ashadi(x, c), "c2": excess, "c7": excess**2}


def _pandadaran(event: str, x: Columns, c: Values) -> Values:
    distance_km = x["rhypo_km"]
    terms: dict[str, Floats | float] = {
        "a": x["magnitude"],
        "b": distance_km,
        "e": depth_term_km(x["hypo_depth_km"]),
        "s1": 1.0,
        **{name: (x["vs30_m_s"] <= m_s).astype(float) for name, m_s in _SITE_STEPS_M_S.items()},
        FIXED: -np.log(distance_km + c["c"] * np.exp(c["d"] * x["magnitude"])),
    }
    if event == "crust":
        terms["fr"] = is_reverse(x["rake_deg"]).astype(float)
    if event == "slab":
        terms["ssl"] = np.log(np.maximum(distance_km, NEAREST_KM))
    return terms


def _adnan(x: Columns, c: Values) -> Values:
    magnitude = x["magnitude"]
    return {
        "c1": 1.0,
        "c2": magnitude,
        "c3": magnitude ** c["c4"],
        "c5": np.log(x["rhypo_km"] + c["c6"] * np.exp(c["c7"] * magnitude)),
        "c8": x["hypo_depth_km"],
    }


_ASHADI = Form(
    equation="log10 Y[gal] = c1 + c2 M + c3 H + c4 Rrup - 10^(c5 + c6 M) log10 Rrup",
    ln_base=LN_10,
    unit_g=1 / GRAVITY_CM_S2,
    distance="rrup_km",
    other_inputs=("hypo_depth_km",),
    terms=_ashadi,
    coefficients=("c1", "c2", "c3", "c4", "c5", "c6"),
    shapes={"c5": Shape(2.6891, -10, 10, (-1, 0, 1)), "c6": Shape(-0.6804, -2, 2, (-0.15, 0))},
    of_event=("c1", "c2", "c3"),
)


def _pandadaran_form(event: str, *, text: str = "", own: tuple[str, ...] = ()) -> Form:
    return Form(
        equation=(
            f"ln Y[gal] = a M + b Rhypo - ln(Rhypo + c exp(d M)) + e (H - 15){text}"
            " + s1 + s2 [Vs30 <= 600] + s3 [Vs30 <= 300] + s4 [Vs30 <= 200], H held in 15 to 125"
        ),
        ln_base=1.0,
        unit_g=1 / GRAVITY_CM_S2,
        distance="rhypo_km",
        other_inputs=("hypo_depth_km", "vs30_m_s", *(["rake_deg"] if event == "crust" else [])),
        terms=partial(_pandadaran, event),
        coefficients=("a", "b", "c", "d", "e", *own, "s1", *_SITE_STEPS_M_S),
        shapes={"c": Shape(0.0055, 1e-6, 1e3, (0.1, 1)), "d": Shape(1.08, -1, 3, (0.5,))},
        of_event=("a", "e", "fr", "s1"),
        held=("c", "d"),
        optional=("e", "fr", *_SITE_STEPS_M_S),
        vs30_breaks_m_s=tuple(sorted(_SITE_STEPS_M_S.values())),
    )


FORMS = {
    "joyner_boore": Form(
        equation="log10 Y[g] = a1 + a2 M - log10 r + a3 r, r = sqrt(Rjb^2 + h^2)",
        ln_base=LN_10,
        unit_g=1.0,
        distance="rjb_km",
        terms=_joyner_boore,
        coefficients=("a1", "a2", "a3", "h"),
        shapes={"h": Shape(6.65, 0.01, 1000, (2, 20, 60))},
        of_event=("a1", "a2"),
    ),
    "ashadi": _ASHADI,
    "ashadi_quadratic": replace(
        _ASHADI,
        equation=_ASHADI.equation.replace("c2 M", "c2 (M - 5.8) + c7 (M - 5.8)^2"),
        terms=_ashadi_quadratic,
        coefficients=(*_ASHADI.coefficients, "c7"),
        of_event=(*_ASHADI.of_event, "c7"),
    ),
    "pandadaran_crust": _pandadaran_form("crust", text=" + fr [reverse]", own=("fr",)),
    "pandadaran_interface": _pandadaran_form("interface"),
    "pandadaran_slab": _pandadaran_form("slab", text=" + ssl ln Rhypo", own=("ssl",)),
    "adnan": Form(
        equation="ln Y[gal] = c1 + c2 M + c3 M^c4 + c5 ln(Rhypo + c6 exp(c7 M)) + c8 H",
        ln_base=1.0,
        unit_g=1 / GRAVITY_CM_S2,
        distance="rhypo_km",
        other_inputs=("hypo_depth_km",),
        terms=_adnan,
        coefficients=("c1", "c2", "c3", "c4", "c5", "c6", "c7", "c8"),
        shapes={
            "c4": Shape(1.1034, -6, 6, (2, 3)),
            "c6": Shape(6.6233, 1e-5, 1e4, (0.01, 0.3, 50)),
            "c7": Shape(0.5554, -1, 3, (0, 1)),
        },
        of_event=("c1", "c2", "c3", "c4", "c8"),
        # Over four units of magnitude, c2 M + c3 M^c4 is nearly the same curve for any c4.
        held=("c4",),
    ),
}
