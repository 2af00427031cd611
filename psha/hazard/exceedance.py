"""The probability that a rupture's ground motion exceeds each level, over weighted GMPEs."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from psha.arrays import Floats, Ints, kernel, kernel_part
from psha.errors import InputError
from psha.gmpe import GMPE, Scenario
from psha.gmpe.vs30_scan import find_vs30_breaks
from psha.model.ruptures import Properties
from psha.model.settings import Settings

# Below this epsilon, exceedance is certain to double precision.
_CERTAIN_EPSILON = -8.5
# Above this epsilon, the probability of exceedance is under 1e-32.
_IMPOSSIBLE_EPSILON = 12.0
# Linear interpolation at this spacing is within 2e-5 of the normal tail at three sigma.
_TAIL_STEPS_PER_SIGMA = 256
NO_HANGING_WALL = {"rx_km": np.array(-1.0), "ry0_km": np.array(0.0)}
SIDES_OF_VERTICAL = "sides of a vertical rupture"
# A GMPE's motion is looked at this many sigmas up, to see a change in its sigma too.
_OUTLINE_EPSILON = 3.0
_TRIAL_DEPTH_KM = np.array(0.5)


class Exceedance:
    """Weighted GMPEs that add P(motion > level) for each scenario into `out[row, level, period]`.

    No motion lies more than `highest` sigmas above its median.
    """

    def __init__(self, gmpes: list[tuple[GMPE, float]], settings: Settings) -> None:
        self._gmpes = [(gmpe, weight) for gmpe, weight in gmpes if weight > 0]
        self._settings = settings
        self.weights = np.array([weight for _, weight in self._gmpes])
        self.ln_levels = np.log(settings.levels_g)
        self.highest = min(settings.truncation_sigma, _IMPOSSIBLE_EPSILON)
        both_sides = settings.truncation_sides == "both" or self.highest == 0
        self.lowest = max(-self.highest, _CERTAIN_EPSILON) if both_sides else _CERTAIN_EPSILON
        self.inputs = frozenset(name for gmpe, _ in self._gmpes for name in gmpe.inputs)
        self.derives_repi = any(gmpe.derives_repi for gmpe, _ in self._gmpes)
        if self.derives_repi:
            # Cells and tiles are then parted as finely as for any distance along the ground.
            self.inputs |= {"rjb_km"}

    @cached_property
    def source_inputs(self) -> frozenset[str]:
        """The GMPEs' inputs, and SIDES_OF_VERTICAL if Rx or Ry0 matters for a vertical rupture."""
        if self.inputs & NO_HANGING_WALL.keys():
            scenario = self.probes(np.array(7.0), np.array(5.0), np.array(2.0))
            scenario |= {"rx_km": np.array([-1.0, -20, 5, 5]), "ry0_km": np.array([0.0, 9, 0, 9])}
            scenario["vs30_m_s"] = np.array(self._settings.vs30_m_s)
            if np.ptp(self.outline(scenario, 4), axis=1).max() > 1e-9:
                return self.inputs | {SIDES_OF_VERTICAL}
        return self.inputs

    @cached_property
    def tabulated_tail(self) -> tuple[float, float, Floats]:
        """The lowest and highest epsilon, and the probability of exceedance between them."""
        return self.lowest, self.highest, _tabulate_tail(self.lowest, self.highest)

    def vs30_breaks(self, conditions: Properties) -> dict[float, bool]:
        """Each Vs30 at which a GMPE has a kink or a step, and whether any steps."""
        steps_at: dict[float, bool] = {}
        for gmpe, _ in self._gmpes:
            for found in find_vs30_breaks(gmpe, self._settings.periods_s, conditions):
                steps_at[found.vs30_m_s] = steps_at.get(found.vs30_m_s, False) or found.is_step
        return steps_at

    @staticmethod
    def probes(magnitude: Floats, rjb_km: Floats, depth_km: Floats) -> Properties:
        """Plain scenarios, on the footwall of a small vertical thrust, to try the GMPEs on."""
        rrup_km, right_angle = np.hypot(rjb_km, depth_km), np.array(90.0)
        return {
            "magnitude": magnitude,
            "rjb_km": rjb_km,
            **dict.fromkeys(("rrup_km", "rhypo_km"), rrup_km),
            **dict.fromkeys(("ztor_km", "hypo_depth_km"), depth_km),
            **dict.fromkeys(("dip_deg", "rake_deg"), right_angle),
            "width_km": np.array(10.0),
        }

    def outline(self, scenarios: Properties, count: int) -> Floats:
        """Return rows of each GMPE's ln medians and of ln motions high in its tail, by scenario."""
        epsilon = min(self.highest, _OUTLINE_EPSILON)
        return np.vstack([
            ln_motion
            for _, ln_median, sigma in self.motions(scenarios, count)
            for ln_motion in (ln_median, ln_median + epsilon * sigma)
        ])  # fmt: skip

    def probe(self) -> float:
        """The sum of the GMPEs' answers for one scenario."""
        try:
            return self._probe(6.0)
        except InputError:  # a table for interface earthquakes may start at M7
            return self._probe(7.0)

    def _probe(self, magnitude: float) -> float:
        scenario = self.probes(np.array(magnitude), np.array(100.0), np.array(10.0))
        answers = self.motions(scenario | {"vs30_m_s": np.array(400.0)}, 1)
        return round(
            sum(float(ln_median.sum() + sigma.sum()) for _, ln_median, sigma in answers), 8
        )

    def at(self, levels_g: Floats, periods_s: Sequence[float]) -> "Exceedance":
        """The same GMPEs at other rising intensity levels and other periods."""
        changes = {"levels_g": tuple(levels_g.tolist()), "periods_s": tuple(periods_s)}
        return Exceedance(self._gmpes, self._settings.model_copy(update=changes))

    def zeros(self, n_rows: int) -> Floats:
        return np.zeros((n_rows, len(self.ln_levels), len(self._settings.periods_s)))

    def add_exact(self, scenarios: Properties, weights: Floats, rows: Ints, out: Floats) -> None:
        tail = (self.lowest, self.highest, _tail_cubics(self.lowest, self.highest))
        for share, ln_median, sigma in self.motions(scenarios, len(rows)):
            _add_exact(ln_median, sigma, share * weights, self.ln_levels, tail, rows, out)

    def add_quick(self, scenarios: Properties, weights: Floats, rows: Ints, out: Floats) -> None:
        """As `add_exact`, with the normal tail read from a table."""
        tail = self.tabulated_tail
        for share, ln_median, sigma in self.motions(scenarios, len(rows)):
            _add_quick(ln_median, sigma, share * weights, self.ln_levels, tail, rows, out)

    def by_gmpe(
        self, scenarios: Properties, count: int, motion_g: Floats
    ) -> Iterator[tuple[GMPE, Floats]]:
        """Each GMPE, and its weight x P(motion > each period's motion) by (period, scenario)."""
        ln_motion = np.log(np.where(motion_g > 0, motion_g, np.inf))[:, None]
        for (gmpe, _), (share, ln_median, sigma) in zip(
            self._gmpes, self.motions(scenarios, count), strict=False
        ):
            yield gmpe, share * self.probability((ln_motion - ln_median) / sigma)

    def probability(self, epsilon: Floats) -> Floats:
        """The probability that epsilon exceeds each of these values."""
        tail = _truncated_tail(
            epsilon.clip(max=self.highest).ravel(), float(self.lowest), float(self.highest)
        )
        return tail.reshape(epsilon.shape)

    def motions(self, scenarios: Properties, count: int) -> Iterator[tuple[float, Floats, Floats]]:
        """Each GMPE's weight, and its ln median and sigma by (period, scenario)."""
        for gmpe, weight in self._gmpes if count else ():
            yield weight, *predict(gmpe, scenarios, count, self._settings.periods_s)


def predict(
    gmpe: GMPE, scenarios: Properties, count: int, periods_s: Sequence[float]
) -> tuple[Floats, Floats]:
    """The ln median and sigma by (period, scenario), which must be fit to integrate."""
    # Only trials of a GMPE lack a required depth, because a job refuses sites that do.
    scenarios = dict.fromkeys(gmpe.required_depths, _TRIAL_DEPTH_KM) | NO_HANGING_WALL | scenarios
    inputs = {name: scenarios[name] for name in gmpe.inputs & scenarios.keys()}
    motion = gmpe.predict(Scenario(**inputs), periods_s)
    ln_median, sigma = (
        np.array(np.broadcast_to(values, (len(periods_s), count)), order="C")
        for values in (motion.ln_median_g, motion.sigma)
    )
    if not (np.isfinite(ln_median.sum() + sigma.sum()) and sigma.min() > 0):
        wrong = np.argmin((np.isfinite(ln_median + sigma) & (sigma > 0)).all(axis=0))
        given = ", ".join(
            f"{name} {np.broadcast_to(inputs[name], count)[wrong]:g}" for name in sorted(inputs)
        )
        raise InputError(f"{gmpe.name} gives no finite median and positive sigma at {given}")
    return ln_median, sigma


@kernel_part
def _normal_tail(epsilon: float) -> float:
    return 0.5 * math.erfc(epsilon / math.sqrt(2.0))


def normal_tail(epsilons: Floats) -> Floats:
    return np.array([0.5 * math.erfc(epsilon / math.sqrt(2.0)) for epsilon in epsilons])


@lru_cache(maxsize=16)
def _tail_cubics(lowest: float, highest: float) -> Floats:
    """The tail between even epsilons as Hermite cubics: within 1e-8 of erfc, and quicker."""
    if lowest == highest:
        return np.zeros((1, 4))
    values = _tabulate_tail(lowest, highest)[:-1]
    epsilons, step = np.linspace(lowest, highest, len(values), retstep=True)
    kept = -np.diff(normal_tail(np.array([lowest, highest])))
    slopes = -step * np.exp(-(epsilons**2) / 2) / math.sqrt(2 * math.pi) / kept
    rise, first, last = np.diff(values), slopes[:-1], slopes[1:]
    return np.column_stack(
        [values[:-1], first, 3 * rise - 2 * first - last, first + last - 2 * rise]
    )


@lru_cache(maxsize=16)
def _tabulate_tail(lowest: float, highest: float) -> Floats:
    n_steps = max(round((highest - lowest) * _TAIL_STEPS_PER_SIGMA), 1)
    epsilons = np.linspace(lowest, highest, n_steps + 1)
    tail = normal_tail(epsilons)
    return np.append((tail - tail[-1]) / (tail[0] - tail[-1]), 0.0)


@kernel
def _truncated_tail(epsilons: Floats, lowest: float, highest: float) -> Floats:
    beyond, out = _normal_tail(highest), np.zeros(len(epsilons))
    kept = _normal_tail(lowest) - beyond
    for i, epsilon in enumerate(epsilons):
        if epsilon < highest:
            out[i] = (_normal_tail(epsilon) - beyond) / kept if epsilon > lowest else 1.0
    return out


@kernel
def _add_exact(
    ln_median: Floats,
    sigma: Floats,
    weights: Floats,
    ln_levels: Floats,
    tail: tuple[float, float, Floats],
    rows: Ints,
    out: Floats,
) -> None:
    lowest, highest, cubics = tail
    per_sigma = len(cubics) / max(highest - lowest, 1e-300)
    for i in range(len(rows)):
        row, weight = np.uint64(rows[i]), weights[i]
        for period in range(len(ln_median)):
            median, inverse = ln_median[period, i], 1 / sigma[period, i]
            for level in range(len(ln_levels)):
                epsilon, probability = (ln_levels[level] - median) * inverse, 1.0
                if epsilon >= highest:
                    break
                if epsilon > lowest:
                    position = (epsilon - lowest) * per_sigma
                    at = np.uint32(min(position, len(cubics) - 1))
                    x = position - at
                    probability = cubics[at, 0] + x * (
                        cubics[at, 1] + x * (cubics[at, 2] + x * cubics[at, 3])
                    )
                out[row, level, period] += weight * max(probability, 0.0)


@kernel
def _add_quick(
    ln_median: Floats,
    sigma: Floats,
    weights: Floats,
    ln_levels: Floats,
    tail: tuple[float, float, Floats],
    rows: Ints,
    out: Floats,
) -> None:
    lowest, highest, table = tail
    n_steps = len(table) - 2
    per_sigma = n_steps / (highest - lowest)
    for i in range(len(rows)):
        row, weight = np.uint64(rows[i]), weights[i]
        for period in range(len(ln_median)):
            scale = per_sigma / sigma[period, i]
            start = ln_median[period, i] + lowest * sigma[period, i]
            for level in range(len(ln_levels)):
                position = max((ln_levels[level] - start) * scale, 0.0)
                if position >= n_steps:
                    break
                step = np.uint32(position)
                low, high = table[step], table[step + np.uint32(1)]
                out[row, level, period] += weight * (low + (position - step) * (high - low))
