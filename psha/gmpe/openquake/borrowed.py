"""A GMPE whose medians and sigmas are computed by the user's copy of OpenQuake."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.gmpe.base import GMPE, SETTINGS, Component, GroundMotion, ScenarioArrays
from psha.gmpe.coefficients import Coefficients
from psha.gmpe.minimum_distance import without_settings
from psha.gmpe.openquake import calling, installation
from psha.gmpe.openquake.calling import SUPPLIED, UNKNOWN_DEPTH, Distribution, Inputs
from psha.intensity_measure import PGV_PERIOD
from psha.site_fields import BASIN_DEPTHS, SITE_FIELDS

# The components that OpenQuake's horiz_comp_to_geom_mean converts, and the one that it aims at.
_COMPONENTS: dict[str, Component] = {
    "GEOMETRIC_MEAN": "geometric mean",
    "RotD50": "RotD50",
    "GMRotI50": "GMRotI50",
    "RANDOM_HORIZONTAL": "random",
    "GREATER_OF_TWO_HORIZONTAL": "larger",
}
_REGIONS = {
    "ACTIVE_SHALLOW_CRUST": SETTINGS["crust"],
    "SUBDUCTION_INTERFACE": SETTINGS["interface"],
    "SUBDUCTION_INTRASLAB": SETTINGS["slab"],
}
# A class does not list its periods, so it is tried at these and at those of its tables.
_USUAL_PERIODS_S = (
    0, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5,
    10,
)  # fmt: skip
_BESIDE_KM = 0.001
# One magnitude, with unlike ruptures and sites.
_TRIAL = {
    name: np.array(values, dtype=float)
    for name, values in {
        "magnitude": [7, 7, 7, 7],
        "rake_deg": [0, 90, -90, 170],
        "dip_deg": [90, 30, 55, 80],
        "ztor_km": [1, 8, 4, 45],
        "width_km": [15, 30, 20, 12],
        "hypo_depth_km": [9, 16, 12, 52],
        "rrup_km": [31, 13, 90, 190],
        "rjb_km": [30, 4, 88, 180],
        "rx_km": [-25, 28, 95, -120],
        "ry0_km": [17, 0, 12, 130],
        "rhypo_km": [38, 24, 101, 205],
        "vs30_m_s": [760, 400, 230, 1100],
        "vs30_measured": [0, 1, 0, 1],
        "z1pt0_km": [0.04, 0.3, 0.6, 0.01],
        "z2pt5_km": [0.6, 1.5, 4.5, 0.4],
        "backarc": [0, 0, 1, 1],
    }.items()
}
_ROCK_TRIAL = _TRIAL | {"vs30_m_s": np.full(4, 800.0)}


class BorrowedGMPE(GMPE):
    """One distribution of an OpenQuake class. It is tried once, and refused if it cannot be fed.

    Attributes:
        parameters: What the class is given, by OpenQuake's names.
        files: The files that its arguments name, by the names that they give.
        definition: What its numbers depend on beside its name, for a job's hash.
    """

    convention = "openquake"
    _trial: dict[str, Floats]
    _split_by: list[str]

    def __init__(self, name: str, distribution: Distribution, files: Mapping[str, Path]) -> None:
        self.name, self._distribution, self.files = name, distribution, dict(files)
        gsim = distribution.gsim
        self.openquake_version = installation.version()
        self.reference = f"the class {type(gsim).__name__} of OpenQuake {self.openquake_version}"
        self.unverified = f"OpenQuake {self.openquake_version} computes it, unchecked by psha"
        hashes = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files.values()]
        self.definition = " ".join([self.reference, *hashes])
        self.region = _REGIONS.get(getattr(gsim.DEFINED_FOR_TECTONIC_REGION_TYPE, "name", ""), "")
        component = getattr(gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT, "name", "")
        self.horizontal_component = _COMPONENTS.get(component, "other")
        if component == "VERTICAL_TO_HORIZONTAL_RATIO":
            raise InputError("it gives a ratio of vertical to horizontal motion, not a motion")
        if getattr(gsim, "conditional", False) and not getattr(gsim, "from_mgmpe", False):
            raise InputError("it is conditional on another GMPE, and needs a ModifiableGMPE")
        deviations = {each.lower() for each in gsim.DEFINED_FOR_STANDARD_DEVIATION_TYPES}
        self._has_tau_and_phi = {"inter event", "intra event"} <= deviations

        self.parameters = calling.parameters_of(gsim)
        if lacking := sorted(self.parameters - SUPPLIED.keys()):
            raise InputError(f"it needs {', '.join(lacking)}, which psha does not supply")
        self._lacks: dict[float, str] = {}
        periods_s = self._first_periods_s()
        self.inputs = frozenset(field for each in self.parameters for field in SUPPLIED[each])
        self.derives_repi = "repi" in self.parameters
        self._check_independence(periods_s)
        self.required_depths = frozenset(
            depth.name
            for depth in BASIN_DEPTHS
            if depth.name in self.inputs and not self._estimates(depth.name, periods_s)
        )

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        periods_s, inputs = c.period_s.ravel().tolist(), vars(s)
        for period_s in periods_s:
            self.check_period(period_s)
        for name in self.required_depths:
            if inputs[name] is None:
                raise InputError(f"{self.name} needs {name}, and has no estimate of its own")
        try:
            results = self._compute(inputs, periods_s)
            if not (is_finite := np.isfinite(results)).all():
                # The fast path has a node on the rupture itself, where a class may divide by zero.
                beside = {
                    name: np.maximum(inputs[name], _BESIDE_KM)
                    for name in self.inputs & {"rrup_km", "rhypo_km"}
                }
                results = np.where(is_finite, results, self._compute(inputs | beside, periods_s))
        except Exception as error:  # a class refuses what it does not cover in any way
            raise InputError(f"{self.name}: OpenQuake fails with {described(error)}") from error
        return GroundMotion(*results[: 4 if self._has_tau_and_phi else 2])

    def check_period(self, period_s: float) -> None:
        if self._why_not(period_s):
            if period_s == PGV_PERIOD:
                raise InputError(f"{self.name} has no PGV")
            spectral_s = [each for each in self.periods_s if each]
            covered = ["PGA (period 0)"] if 0 in self.periods_s else []
            if spectral_s:
                covered.append(f"periods from {spectral_s[0]:g} to {spectral_s[-1]:g} s")
            raise InputError(
                f"{self.name} has no period {period_s:g} s: it has {' and '.join(covered)}"
            )
        if period_s != PGV_PERIOD:
            self._neighbours(period_s)

    @cached_property
    def coefficients(self) -> Coefficients:  # type: ignore[override]
        """Only the periods, since the class keeps its own coefficients."""
        asked_s = (PGV_PERIOD, *self._candidates_s)
        return Coefficients(period_s=[each for each in asked_s if not self._why_not(each)])

    @cached_property
    def _tables(self) -> list[Any]:
        gsim, kind = self._distribution.gsim, installation.module("hazardlib.gsim.base").CoeffsTable
        return [table for name in dir(gsim) if isinstance(table := getattr(gsim, name, 0), kind)]

    @cached_property
    def _candidates_s(self) -> list[float]:
        """The periods of its tables and of the classes that it wraps, and the usual ones."""
        found = set(map(float, _USUAL_PERIODS_S))
        gsim = self._distribution.gsim
        while gsim is not None:
            for name in dir(gsim):
                for measure in getattr(getattr(gsim, name, None), "sa_coeffs", ()):
                    found.add(float(measure.period))
            if "T" in (levels := getattr(gsim, "imtls", None) or {}):  # a GMPETable
                found.update(round(float(period_s), 6) for period_s in levels["T"])
            gsim = getattr(gsim, "gmpe", None) or getattr(gsim, "gsim", None)
        return sorted(period_s for period_s in found if period_s >= 0)

    def _compute(self, inputs: Inputs, periods_s: Sequence[float]) -> Floats:
        return calling.compute(
            self._distribution, self.parameters, self._split_by, inputs, periods_s
        )

    def _why_not(self, period_s: float) -> str:
        """Why it lacks a period; empty if it has it."""
        if period_s not in self._lacks:
            self._lacks[period_s] = self._try_period(period_s)
        return self._lacks[period_s]

    def _try_period(self, period_s: float) -> str:
        kinds = [k.__name__ for k in self._distribution.gsim.DEFINED_FOR_INTENSITY_MEASURE_TYPES]
        kind = {0: "PGA", PGV_PERIOD: "PGV"}.get(period_s, "SA")
        if kinds and kind not in kinds:
            return f"it gives only {', '.join(sorted(kinds))}"
        try:
            # The engine refuses a period that any table lacks, even if the class would answer.
            for table in self._tables if kind == "SA" else ():
                table[calling.measure(period_s)]
            ln_median, sigma, _, _ = self._compute(self._trial, [period_s])
        except Exception as error:
            return f"OpenQuake fails with {described(error)}"
        if not (np.isfinite(ln_median + sigma) & (sigma > 0)).any():
            return "it gives no finite median and positive sigma"
        return ""

    def _first_periods_s(self) -> list[float]:
        """Find how the class can be called, and return a few of its periods to try it at."""
        declared, reasons = self.parameters, set[str]()
        # Some classes take only some Vs30, or only one in a call.
        for trial, split_by in ((_TRIAL, ["mag"]), (_ROCK_TRIAL, ["mag", "vs30"])):
            self._trial, self._split_by = trial, split_by
            # The engine always supplies Rrup, so a few classes read it without saying so.
            for parameters in (declared, declared | {"rrup"}):
                self.parameters, self._lacks = parameters, {}
                for asked_s in ((0.0, 0.2, 1.0, 3.0), self._candidates_s):
                    if found_s := [period_s for period_s in asked_s if not self._why_not(period_s)]:
                        return found_s[:4]
                reasons.update(self._lacks.values())
        reason = min(reasons, key=lambda why: ("gives only" in why, why))
        raise InputError(reason if "gives only" in reason else f"on trial ruptures, {reason}")

    def _check_independence(self, periods_s: list[float]) -> None:
        """Our batches are not the engine's, so a result must not depend on the rest of a batch."""
        try:
            together = self._compute(self._trial, periods_s)[:2]
            by_period = [self._compute(self._trial, [period_s]) for period_s in periods_s]
            by_row = [
                self._compute(
                    {name: values[[row]] for name, values in self._trial.items()}, periods_s
                )
                for row in range(together.shape[-1])
            ]
        except Exception as error:
            raise InputError(f"OpenQuake fails with {described(error)}") from error
        for parts, axis, what in ((by_row, 2, "ruptures and sites"), (by_period, 1, "periods")):
            if not np.allclose(np.concatenate(parts, axis)[:2], together, 0, 1e-5, equal_nan=True):
                raise InputError(f"its results change with the other {what} in the same call")

    def _estimates(self, depth: str, periods_s: list[float]) -> bool:
        """Whether it takes -999 for an unknown depth. Some classes put it in their equations."""
        beside_km = (UNKNOWN_DEPTH + np.array([[-1.0], [1.0]])) / SITE_FIELDS[depth].openquake_scale
        try:
            given, unknown = (
                self._compute({**self._trial, depth: km}, periods_s)
                for km in (self._trial[depth], None)
            )
        except Exception:
            return False
        if (np.isfinite(given) & ~np.isfinite(unknown))[:2].any():
            return False
        try:
            below, above = (
                self._compute({**self._trial, depth: km}, periods_s) for km in beside_km
            )
        except Exception:
            return True
        # As a mark, -999 stands apart from its neighbours, or with them. As a depth, it is between.
        return not ((below - unknown) * (unknown - above) > 0)[:2].any()


def table_files(gmpe: GMPE) -> dict[str, Path]:
    """The files that a GMPE's arguments name, by the names that they give."""
    published = without_settings(gmpe)
    return published.files if isinstance(published, BorrowedGMPE) else {}


def provenance(gmpes: Iterable[GMPE]) -> dict[str, str]:
    """A result's attributes that say which GMPEs OpenQuake computed; none if it computed none."""
    versions = {without_settings(g).name: g.openquake_version for g in gmpes if g.openquake_version}
    if not versions:
        return {}
    return {
        "openquake_gmpes": json.dumps(sorted(versions)),
        "openquake_version": ", ".join(sorted(set(versions.values()))),
    }


def described(error: BaseException) -> str:
    """An error of OpenQuake's on one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
