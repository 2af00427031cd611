"""What every ground-motion prediction equation (GMPE) takes, gives and declares."""

import math
from abc import ABC, abstractmethod
from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from psha.arrays import Bools, Floats
from psha.errors import InputError, suggestion
from psha.gmpe.coefficients import PGA_PERIOD_S, Coefficients
from psha.intensity_measure import PGV_PERIOD
from psha.site_fields import FLAG_FIELDS, OPTIONAL_FIELDS, SITE_FIELDS

GRAVITY_CM_S2 = 980.665
LN_10, LN_GRAVITY_CM_S2 = math.log(10), math.log(GRAVITY_CM_S2)
NEAREST_KM = 1.0  # the least R in an equation with ln R, which diverges at 0

# Whose reading of a paper a model follows. The last is OpenQuake's form of the USGS maps of 2008.
Convention = Literal["paper", "openquake", "nshmp2008"]
Component = Literal["geometric mean", "RotD50", "GMRotI50", "random", "larger", "other"]
NSHMP_INTERFACE_DEPTH_KM = 20.0
SETTINGS = {
    "crust": "active shallow crust",
    "interface": "subduction interface",
    "slab": "subduction slab",
}
_SUFFIXES = {"paper": "", "openquake": "OpenQuake", "nshmp2008": "NSHMP2008OpenQuake"}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The ruptures and sites at which a GMPE is evaluated.

    Each field is a number or a 1-D array, and all arrays have one length. A GMPE needs only the
    fields in its `inputs`, and checks them when it is evaluated.

    Parameters
    ----------
    magnitude : array_like, optional
        Moment magnitude, Mw.
    rake_deg : array_like, optional
        Rake in degrees, from -180 to 180: 0 is strike-slip, 90 reverse and -90 normal.
    dip_deg : array_like, optional
        Dip in degrees below the horizontal.
    ztor_km : array_like, optional
        Depth to the top of the rupture, in km.
    width_km : array_like, optional
        Down-dip width of the rupture, in km.
    hypo_depth_km : array_like, optional
        Depth of the hypocentre, in km.
    rrup_km : array_like, optional
        Shortest distance to the rupture, in km.
    rjb_km : array_like, optional
        Joyner-Boore distance, to the rupture's surface projection, in km.
    rx_km : array_like, optional
        Horizontal distance across strike from the rupture's top edge, in km. It is positive on
        the hanging wall.
    ry0_km : array_like, optional
        Horizontal distance along strike beyond the rupture's nearer end, in km.
    rhypo_km : array_like, optional
        Distance to the hypocentre, in km.
    vs30_m_s : array_like, optional
        Time-averaged shear-wave speed in the top 30 m, in m/s.
    vs30_measured : array_like of bool, default False
        Whether Vs30 was measured rather than inferred.
    z1pt0_km, z2pt5_km : array_like, optional
        Depths to shear-wave speeds of 1.0 and 2.5 km/s, in km. None takes the GMPE's own default.
    backarc : array_like of bool, default False
        Whether the site lies behind the volcanic front.

    Examples
    --------
    One earthquake at three distances gives three medians for each period:

    >>> from psha.gmpe import Scenario, get_gmpe
    >>> scenario = Scenario(magnitude=7, rake_deg=0, rjb_km=[10, 30, 100], vs30_m_s=760)
    >>> get_gmpe("BooreAtkinson2008").predict(scenario, [0, 1]).ln_median_g.shape
    (2, 3)
    """

    magnitude: ArrayLike | None = None
    rake_deg: ArrayLike | None = None
    dip_deg: ArrayLike | None = None
    ztor_km: ArrayLike | None = None
    width_km: ArrayLike | None = None
    hypo_depth_km: ArrayLike | None = None
    rrup_km: ArrayLike | None = None
    rjb_km: ArrayLike | None = None
    rx_km: ArrayLike | None = None
    ry0_km: ArrayLike | None = None
    rhypo_km: ArrayLike | None = None
    vs30_m_s: ArrayLike | None = None
    vs30_measured: ArrayLike = False
    z1pt0_km: ArrayLike | None = None
    z2pt5_km: ArrayLike | None = None
    backarc: ArrayLike = False


class ScenarioArrays:
    """A scenario as `GMPE.evaluate` receives it: the GMPE's declared inputs, as checked 1-D arrays.

    Its attributes have the names and units of the fields of `Scenario`. A single number stays an
    array of length 1, so a term that depends on it alone is computed once. A basin depth that is
    not given is None. Reading a field that is not among the GMPE's `inputs` is an error.

    Parameters
    ----------
    arrays : mapping of str to numpy.ndarray or None
        The values by field. `GMPE.predict` supplies them; build one yourself only to test
        `evaluate` alone.

    Examples
    --------
    >>> import numpy as np
    >>> from psha.gmpe import ScenarioArrays
    >>> s = ScenarioArrays({"rrup_km": np.array([10.0, 30.0])})
    >>> s.rrup_km.tolist()
    [10.0, 30.0]
    >>> s.magnitude
    Traceback (most recent call last):
    AttributeError: the GMPE reads 'magnitude', which is not among its `inputs`
    """

    magnitude: Floats
    rake_deg: Floats
    dip_deg: Floats
    ztor_km: Floats
    width_km: Floats
    hypo_depth_km: Floats
    rrup_km: Floats
    rjb_km: Floats
    rx_km: Floats
    ry0_km: Floats
    rhypo_km: Floats
    vs30_m_s: Floats
    vs30_measured: Bools
    z1pt0_km: Floats | None
    z2pt5_km: Floats | None
    backarc: Bools

    def __init__(self, arrays: Mapping[str, Floats | Bools | None]) -> None:
        vars(self).update(arrays)

    if not TYPE_CHECKING:  # mypy should still catch a misspelt field

        def __getattr__(self, name):
            raise AttributeError(f"the GMPE reads '{name}', which is not among its `inputs`")


@dataclass(frozen=True)
class GroundMotion:
    """The log-normal distribution of ground motion that a GMPE predicts.

    From `GMPE.predict`, each array has the shape (period, scenario) and may be read-only.

    Parameters
    ----------
    ln_median_g : numpy.ndarray
        Natural logarithm of the median acceleration in g, or of the median PGV in cm/s.
    sigma : numpy.ndarray
        Total standard deviation, in natural-log units.
    tau, phi : numpy.ndarray, optional
        Between-event and within-event standard deviations, in natural-log units. They are None
        if the model gives only the total.

    Examples
    --------
    The 84th percentile lies one standard deviation above the median:

    >>> import numpy as np
    >>> from psha.gmpe import GroundMotion
    >>> motion = GroundMotion(ln_median_g=np.log([[0.2]]), sigma=np.array([[0.6]]))
    >>> np.exp(motion.ln_median_g + motion.sigma).round(3).tolist()
    [[0.364]]
    """

    ln_median_g: Floats
    sigma: Floats
    tau: Floats | None = None
    phi: Floats | None = None


class Limit(NamedTuple):
    """The range of one input within which a GMPE's authors say that it applies.

    Parameters
    ----------
    low, high : float
        The ends of the range, in the unit of that field of `Scenario`.
    verified : bool, default False
        Whether the range was checked against a published source.

    Examples
    --------
    >>> from psha.gmpe import get_gmpe
    >>> limit = get_gmpe("BooreAtkinson2008").limits["magnitude"]
    >>> print(f"M{limit.low:g} to M{limit.high:g}")
    M5 to M8
    """

    low: float
    high: float
    verified: bool = False


HARD_ROCK = Limit(1500, 3500)  # Vs30: NEHRP class A, up to the speed of the crust itself


class GMPE(ABC):
    """A ground-motion prediction equation (GMPE), also called a ground-motion model.

    `get_gmpe` returns a built-in one. To write your own, make a subclass that sets `inputs` and
    `coefficients` and defines `evaluate`.

    Attributes
    ----------
    name : str
        Its name in jobs, results and messages; by default the name of the class.
    reference : str
        The publication.
    region : str
        The tectonic setting and the area of its data.
    inputs : frozenset of str
        Exactly the fields of `Scenario` that it reads.
    coefficients : Coefficients
        Its table of coefficients, which also gives its periods.
    limits : mapping of str to Limit
        The authors' range of application, by field of `Scenario`. `predict` does not enforce it.
        A field need not be among the inputs: a model for rock has a range of Vs30 and never
        reads it.
    verified_against : str
        The independent results that it reproduces.
    not_for_hazard : str
        Why a hazard run must refuse it; empty if it may be used.
    vs30_breaks_m_s : tuple of float
        The values of Vs30 in m/s, rising, at which the median or sigma jumps or has a kink. They
        are only a hint: a hazard run also searches for such breaks.
    convention : {"paper", "openquake", "nshmp2008"}
        Whose reading of the paper it follows. Between tabulated periods, "paper" interpolates
        the results, and the others interpolate the coefficients.
    horizontal_component : {"geometric mean", "RotD50", "GMRotI50", "random", "larger", "other"}
        The horizontal component that it predicts; by default the geometric mean. A job's
        `geometric_mean` setting converts each of the others except "other".
    required_depths : frozenset of str
        The basin depths among its inputs that it cannot estimate, and that a job must give.
    derives_repi : bool
        Whether it finds the epicentral distance from Rhypo and the hypocentre's depth, which the
        fast path must then not round.
    openquake_version : str
        The version of OpenQuake that computes it; empty if psha does.

    Examples
    --------
    This toy model has ln Y = a + b (M - 6) - ln(Rrup + 10), at PGA and 1 s:

    >>> import numpy as np
    >>> from psha.gmpe import GMPE, Coefficients, GroundMotion, Scenario
    >>> class Toy(GMPE):
    ...     inputs = frozenset({"magnitude", "rrup_km"})
    ...     coefficients = Coefficients(period_s=[0, 1], a=[1.4, 0.7], b=0.8, sigma=0.6)
    ...
    ...     def evaluate(self, s, c):
    ...         ln_median_g = c.a + c.b * (s.magnitude - 6) - np.log(s.rrup_km + 10)
    ...         return GroundMotion(ln_median_g, c.sigma)
    >>> motion = Toy().predict(Scenario(magnitude=6, rrup_km=10), [0, 1])
    >>> np.exp(motion.ln_median_g).round(3).tolist()
    [[0.203], [0.101]]
    """

    name: str
    reference: str = ""
    region: str = ""
    verified_against: str = ""
    not_for_hazard: str = ""
    inputs: frozenset[str]
    coefficients: Coefficients
    limits: Mapping[str, Limit] = MappingProxyType({})
    vs30_breaks_m_s: tuple[float, ...] = ()
    convention: Convention = "paper"
    horizontal_component: Component = "geometric mean"
    required_depths: frozenset[str] = frozenset()
    derives_repi: bool = False
    openquake_version: str = ""

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    def __repr__(self) -> str:
        return f"<GMPE {self.name}>"

    @abstractmethod
    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        """The model's equations at the periods in `c`, whose columns are (period, 1).

        The results need only broadcast to (period, scenario).
        """

    @cached_property
    def unverified(self) -> str:
        """Why its numbers are not verified; empty if they are. A subclass may set the reason."""
        return "" if self.verified_against else "it names nothing that it was checked against"

    @cached_property
    def periods_s(self) -> tuple[float, ...]:
        """The tabulated periods, rising; 0 is PGA."""
        return tuple(self.coefficients.period_s.ravel().tolist())

    def check_period(self, period_s: float) -> None:
        """Raise `InputError` unless the model can be evaluated at this period."""
        if period_s != PGV_PERIOD:
            self._neighbours(period_s)
        elif not self.coefficients.has_pgv:
            raise InputError(f"{self.name} has no PGV")

    def predict(self, scenario: Scenario, periods_s: Sequence[float | str]) -> GroundMotion:
        """Predict the median and standard deviations of PGA, PGV and spectral acceleration.

        Between tabulated periods, the ln median and each standard deviation are linear in
        ln period, with PGA placed at 0.01 s. A model whose `convention` is not "paper"
        interpolates its coefficients instead.

        Parameters
        ----------
        scenario : Scenario
            The ruptures and sites, with each of the model's `inputs` that has no default.
        periods_s : sequence of float or str
            Periods in s of an oscillator with 5% damping. 0 or "PGA" is PGA; -1 or "PGV" is PGV.

        Returns
        -------
        GroundMotion
            The ln median in g (PGV in cm/s) and the standard deviations, each of shape
            (period, scenario).

        Raises
        ------
        InputError
            If an input is missing or physically impossible, or a period is outside the model's
            range. An input that is only outside the authors' `limits` is not refused.

        Examples
        --------
        >>> import numpy as np
        >>> from psha.gmpe import Scenario, get_gmpe
        >>> scenario = Scenario(magnitude=7, rake_deg=0, rjb_km=10, vs30_m_s=760)
        >>> motion = get_gmpe("BooreAtkinson2008").predict(scenario, [0, 1])
        >>> np.exp(motion.ln_median_g).round(2).tolist()
        [[0.24], [0.17]]
        >>> motion.sigma.round(2).tolist()
        [[0.56], [0.65]]
        """
        if np.ndim(periods_s) != 1 or len(periods_s) == 0:
            raise InputError(f"{self.name} needs a list of periods, not {periods_s!r}")
        arrays, count = self._checked_inputs(scenario)
        asked_s = [self._period_of(given) for given in periods_s]
        if PGV_PERIOD not in asked_s:
            return self._accelerations(arrays, count, asked_s)
        self.check_period(PGV_PERIOD)
        is_pgv = np.equal(asked_s, PGV_PERIOD)
        parts = [(is_pgv, self.evaluate(arrays, self.coefficients.at(PGV_PERIOD)))]
        if others_s := [period_s for period_s in asked_s if period_s != PGV_PERIOD]:
            parts.append((~is_pgv, self._accelerations(arrays, count, others_s)))
        results: dict[str, Floats] = {}
        for rows, motion in parts:
            for name, values in vars(motion).items():
                if values is not None:
                    results.setdefault(name, np.empty((len(asked_s), count)))[rows] = values
        return GroundMotion(**results)

    def _period_of(self, given: float | str) -> float:
        if not isinstance(given, str):
            return given
        if (period_s := {"PGA": 0.0, "PGV": PGV_PERIOD}.get(given.strip().upper())) is None:
            raise InputError(f"{self.name}: a period is a number, 'PGA' or 'PGV', not '{given}'")
        return period_s

    def _accelerations(
        self, arrays: ScenarioArrays, count: int, periods_s: Sequence[float]
    ) -> GroundMotion:
        below, above, weights = zip(*map(self._neighbours, periods_s), strict=True)
        between = any(weights) and self.convention == "paper"
        rows = sorted({*below, *above}) if between else below
        if between or not any(weights):
            table = self.coefficients.rows(rows)
        else:
            asked = zip(periods_s, below, weights, strict=True)
            table = self.coefficients.at(*(t if w else self.periods_s[i] for t, i, w in asked))
        motion = self.evaluate(arrays, table)

        def at_periods(result: Floats) -> Floats:
            values = np.atleast_2d(np.asarray(result, dtype=np.float64))
            if between and len(values) > 1:
                low, high = (values[np.searchsorted(rows, side)] for side in (below, above))
                values = low + np.array(weights)[:, None] * (high - low)
            return np.broadcast_to(values, (len(weights), count))

        return GroundMotion(
            at_periods(motion.ln_median_g),
            at_periods(motion.sigma),
            None if motion.tau is None else at_periods(motion.tau),
            None if motion.phi is None else at_periods(motion.phi),
        )

    def _stand_for(self, gmpe: "GMPE") -> None:
        """Copy all of another model's declared attributes except its name."""
        for attribute in _DECLARED:
            setattr(self, attribute, getattr(gmpe, attribute))

    def _follow(self, convention: Convention, *, has_nshmp2008: bool = False) -> None:
        """Set the convention, and add its suffix to the model's name."""
        choices = [each for each in _SUFFIXES if has_nshmp2008 or each != "nshmp2008"]
        check_option(self, "convention", convention, choices)
        self.convention = convention
        self.name += _SUFFIXES[convention]

    def _neighbours(self, period_s: float) -> tuple[int, int, float]:
        """The rows below and above a period, and the weight of the one above."""
        for row, tabulated_s in enumerate(self.periods_s):
            if math.isclose(period_s, tabulated_s, rel_tol=1e-6):  # allows for float32
                return row, row, 0.0
        nodes_s = list(self.periods_s)
        has_pga = nodes_s[0] == 0
        if has_pga and len(nodes_s) > 1:
            nodes_s[0] = min(PGA_PERIOD_S, nodes_s[1])
        if not nodes_s[0] <= period_s < nodes_s[-1]:
            covered = ["PGA (period 0)"] if has_pga else []
            if nodes_s[-1] > 0:
                covered.append(f"{nodes_s[0]:g} to {nodes_s[-1]:g} s")
            raise InputError(
                f"{self.name} has no period {period_s:g} s: it covers {' and '.join(covered)}"
            )
        above = bisect(nodes_s, period_s)
        low_s, high_s = nodes_s[above - 1], nodes_s[above]
        return above - 1, above, math.log(period_s / low_s) / math.log(high_s / low_s)

    def _checked_inputs(self, scenario: Scenario) -> tuple[ScenarioArrays, int]:
        """The declared inputs as arrays, and the number of scenarios."""
        if unknown := set(self.inputs) - _FIELDS:
            name = min(unknown)
            raise InputError(f"{self.name} has no such input '{name}': {suggestion(name, _FIELDS)}")
        given = {name: getattr(scenario, name) for name in sorted(self.inputs)}
        missing = [name for name in given if given[name] is None and name not in OPTIONAL_FIELDS]
        if missing:
            raise InputError(f"{self.name} needs {', '.join(missing)}, which the scenario lacks")
        arrays = {
            name: None if value is None else self._checked_array(name, value)
            for name, value in given.items()
        }
        # Fields that the model ignores count too: every GMPE gives one scenario the same shape.
        sizes = {name: np.size(value) for name, value in vars(scenario).items()}
        lengths = {name: size for name, size in sizes.items() if size != 1}
        if len(set(lengths.values())) > 1:
            listed = ", ".join(f"{name} has {size}" for name, size in lengths.items())
            raise InputError(f"{self.name}: the scenario's arrays differ in length: {listed}")
        return ScenarioArrays(arrays), max(lengths.values(), default=1)

    def _checked_array(self, name: str, value: ArrayLike) -> Floats | Bools:
        try:
            array = np.atleast_1d(np.asarray(value, dtype=np.float64))
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.name}: {name} must be numbers: {error}") from error
        if array.ndim > 1:
            raise InputError(f"{self.name}: {name} must be a number or 1-D, not {array.shape}")
        low, high = _POSSIBLE[name]
        if array.size and not (low <= array.min() and array.max() <= high):  # NaN fails too
            wrong = array[~((low <= array) & (array <= high))][0]
            raise InputError(f"{self.name}: {name} must be from {low:g} to {high:g}, not {wrong:g}")
        return array != 0 if name in FLAG_FIELDS else array


def check_option(gmpe: GMPE, option: str, value: object, choices: Sequence[object]) -> None:
    """Refuse a misspelt variant, which would otherwise pass for another one."""
    if value not in choices:
        listed = " or ".join(map(repr, choices))
        raise InputError(f"{gmpe.name}: {option} must be {listed}, not {value!r}")


def ln_cm_per_unit(period_s: Floats) -> Floats:
    """Return what to subtract from the ln of cm/s2 to give g. PGV stays in cm/s."""
    return np.where(period_s == PGV_PERIOD, 0, LN_GRAVITY_CM_S2)


def floored_at_pga(ln_motion_g: Floats, floored: Bools) -> Floats:
    """Raise the rows that the (period, 1) column `floored` marks to row 0, which is PGA."""
    return np.where(floored, np.maximum(ln_motion_g, ln_motion_g[0]), ln_motion_g)


_DECLARED = (
    *("reference", "region", "verified_against", "unverified", "not_for_hazard"),
    *("inputs", "coefficients", "limits", "vs30_breaks_m_s", "convention", "horizontal_component"),
    *("required_depths", "derives_repi", "openquake_version"),
)
_FIELDS = frozenset(field.name for field in fields(Scenario))

# The physically possible ranges, far wider than any model's limits, catch NaN and wrong units.
_POSSIBLE: dict[str, tuple[float, float]] = {
    "magnitude": (0, 11),
    "rake_deg": (-180, 180),
    "dip_deg": (0, 90),
    "ztor_km": (-10, 1000),
    "width_km": (0, 2000),
    "hypo_depth_km": (-10, 1000),
    "rrup_km": (0, 40_000),
    "rjb_km": (0, 40_000),
    "rx_km": (-40_000, 40_000),
    "ry0_km": (0, 40_000),
    "rhypo_km": (0, 40_000),
    **{name: field.possible for name, field in SITE_FIELDS.items()},
}
