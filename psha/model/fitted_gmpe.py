"""A fitted model: the name of a form and its numbers, and nothing that runs."""

import math
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from psha.errors import suggestion
from psha.gmpe import GMPE, Coefficients, GroundMotion, Limit, ScenarioArrays
from psha.gmpe.fitted_forms import FORMS, LEAST_SIGMA
from psha.model.fields import Number, Record, named

RANGES = ("magnitude", "rrup_km", "rjb_km", "rhypo_km", "hypo_depth_km", "vs30_m_s")

_Deviation = Annotated[Number, Field(ge=0, le=10)]


class FittedPeriod(Record):
    """One period's coefficients, with tau and phi or else sigma, always in natural logs."""

    period_s: Annotated[Number, Field(ge=0, le=100)]
    tau_ln: _Deviation | None = None
    phi_ln: _Deviation | None = None
    sigma_ln: _Deviation | None = None
    coefficients: dict[str, Annotated[Number, Field(ge=-1e6, le=1e6)]]

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        given = [value is not None for value in (self.tau_ln, self.phi_ln, self.sigma_ln)]
        if given not in ([True, True, False], [False, False, True]):
            raise ValueError("needs both tau_ln and phi_ln, or else sigma_ln alone")
        if self.total_ln < LEAST_SIGMA:
            raise ValueError(f"its sigma is under {LEAST_SIGMA}")
        return self

    @property
    def total_ln(self) -> float:
        return self.sigma_ln or math.hypot(self.tau_ln or 0, self.phi_ln or 0)


class FittedModel(Record):
    form: Annotated[str, named(FORMS)]
    reference: str = ""
    limits: dict[Annotated[str, named(RANGES)], tuple[Number, Number]]
    period: Annotated[tuple[FittedPeriod, ...], Field(min_length=1, max_length=200)]

    @model_validator(mode="after")
    def _check_against_form(self) -> Self:
        form = FORMS[self.form]
        if missing := {"magnitude", form.distance} - self.limits.keys():
            raise ValueError(f"limits: needs the range of {min(missing)}")
        for name, (low, high) in self.limits.items():
            if low > high:
                raise ValueError(f"limits.{name}: {low:g} is above {high:g}")
        if len({entry.period_s for entry in self.period}) < len(self.period):
            raise ValueError("a period is given twice")
        for entry in self.period:
            where, given = f"period {entry.period_s:g}", entry.coefficients
            if unknown := given.keys() - set(form.coefficients):
                name = min(unknown)
                hint = suggestion(name, form.coefficients)
                raise ValueError(f"{where}: {self.form} has no coefficient '{name}'; {hint}")
            if lacking := [name for name in form.coefficients if name not in given]:
                raise ValueError(f"{where}: lacks the coefficient {', '.join(lacking)}")
            for name, shape in form.shapes.items():
                if problem := shape.problem(given[name]):
                    raise ValueError(f"{where}: {name} {problem}")
        return self


class FittedGMPE(GMPE):
    """A fitted model as a GMPE.

    Attributes:
        file: Where it was read from.
        definition: All that its values depend on, as text, for a job's hash.
    """

    region = "fitted to records"
    unverified = "it is the user's own fit"

    def __init__(self, model: FittedModel, name: str, file: Path) -> None:
        entries = sorted(model.period, key=lambda entry: entry.period_s)
        form = FORMS[model.form]
        columns = {c: [entry.coefficients[c] for entry in entries] for c in form.coefficients}
        columns["period_s"] = [entry.period_s for entry in entries]
        columns["sigma"] = [entry.total_ln for entry in entries]
        self._is_split = all(entry.sigma_ln is None for entry in entries)
        if self._is_split:
            columns["tau"] = [entry.tau_ln or 0.0 for entry in entries]
            columns["phi"] = [entry.phi_ln or 0.0 for entry in entries]
        self.model, self.name, self.file = model, name, file
        self.reference = model.reference
        self.inputs = frozenset(form.inputs)
        self.coefficients = Coefficients(**columns)
        self.limits = {name: Limit(*span, verified=True) for name, span in model.limits.items()}
        self.vs30_breaks_m_s = form.vs30_breaks_m_s
        self.definition = repr((model.form, columns, sorted(model.limits.items())))

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        form = FORMS[self.model.form]
        ln_median_g = form.ln_median_g(
            {name: getattr(s, name) for name in form.inputs},
            {name: getattr(c, name) for name in form.coefficients},
        )
        return GroundMotion(ln_median_g, c.sigma, *((c.tau, c.phi) if self._is_split else ()))
