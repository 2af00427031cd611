"""PEER case 2.1 disaggregated, against HAZ. Run `python -m verification.disaggregation DATA`."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from psha.disaggregation.at_site import disaggregate
from psha.model.point_sources import Area
from psha.runner.mean_hazard import load_job
from verification.peer import EXAMPLES

# The case asks for 0.05 g, 0.35 g and an annual probability of 0.001, where HAZ has 0.187 g.
LEVELS_G = (0.05, 0.187, 0.35)
MEAN_TOLERANCE = 0.05  # in magnitude and epsilon
SHARE_TOLERANCE = 0.05  # of the mean distance, and of each source's rate

_AT_PROBABILITY = {"mean_mag": 6.12, "mean_rrup_km": 22.2, "mean_eps": 0.88}
_MEANS = {"mean_mag": "mean_magnitude", "mean_rrup_km": "mean_distance", "mean_eps": "mean_epsilon"}
_EPSILON_EDGES = (-1.0, 0.0, 1.0, 2.0)
_LAST_DISTANCE_BIN = 5  # HAZ's runs from 100 to 200 km


@dataclass(frozen=True)
class Comparison:
    """`values` has a row for each quantity and level, with columns `ours` and `haz`.

    `misplaced` is, by level, the share of the hazard that lies in another bin than in HAZ's table.
    """

    values: pd.DataFrame
    misplaced: dict[float, float]

    @property
    def failures(self) -> pd.DataFrame:
        ours, haz = self.values["ours"], self.values["haz"]
        absolute = self.values["quantity"].isin(["mean_mag", "mean_eps"])
        allowed = np.where(absolute, MEAN_TOLERANCE, SHARE_TOLERANCE * haz)
        return self.values[~((ours - haz).abs() <= allowed)]


def compare(reference_data: Path, area_spacing_km: float | None = None) -> Comparison:
    job = load_job(EXAMPLES / "2.1.toml")
    if area_spacing_km is not None:
        area = {"spacing_km": area_spacing_km}
        sources = (s.model_copy(update=area) if isinstance(s, Area) else s for s in job.sources)
        job = replace(job, sources=tuple(sources))
    folder = reference_data / "verify" / "peer" / "expected" / "haz45"
    curves = pd.read_csv(folder / "Set2-Case1_by_source_and_means.csv", index_col="quantity")
    table = pd.read_csv(folder / "Set2-Case1_deaggregation.csv")
    result = disaggregate(
        job,
        levels_g=LEVELS_G,
        magnitude_step=0.1,
        distance_step_km=20.0,
        epsilon_edges=_EPSILON_EDGES,
    ).sel(period=0)

    rows, misplaced = [], {}
    for level_g in LEVELS_G:
        ours = result.sel(level=level_g)
        found = {name: float(ours[own]) for name, own in _MEANS.items()}
        names = ("rate_area", "rate_faultB", "rate_faultC")
        by_name = ours["rate_by_source"].sortby("source").to_numpy()
        found |= dict(zip(names, by_name, strict=True))
        found["rate_total"] = float(ours["annual_rate"])
        haz = curves.get(f"{level_g:g}", pd.Series(_AT_PROBABILITY | {"rate_total": 1.0005e-3}))
        rows += [(name, level_g, found[str(name)], value) for name, value in haz.items()]
        shares = (ours["rate_by_bin"].sum("source_class") / ours["annual_rate"]).to_dataframe("s")
        bins = _bins(shares["magnitude_from"], shares["distance_from"], shares["epsilon_from"])
        own = table[(table["pga_g"] == level_g) & (table["eps_hi"] - table["eps_lo"] < 15)]
        theirs = own["fraction"].groupby(_bins(own["mag_lo"], own["rrup_lo"], own["eps_lo"])).sum()
        gaps = shares["s"].groupby(bins).sum().sub(theirs, fill_value=0.0)
        misplaced[level_g] = float(gaps.abs().sum() / 2)
    return Comparison(pd.DataFrame(rows, columns=["quantity", "level_g", "ours", "haz"]), misplaced)


def _bins(magnitude: pd.Series, distance_km: pd.Series, epsilon: pd.Series) -> list[pd.Index]:
    """The numbers of the bins with these lower edges."""
    return [
        pd.Index((10 * magnitude).round().astype(int).to_numpy()),
        pd.Index((distance_km // 20).clip(upper=_LAST_DISTANCE_BIN).astype(int).to_numpy()),
        pd.Index(np.searchsorted(_EPSILON_EDGES, epsilon, side="right")),
    ]


if __name__ == "__main__":
    comparison = compare(Path(sys.argv[1]))
    print(comparison.values.to_string(index=False, float_format="{:.4g}".format))
    for level, share in comparison.misplaced.items():
        print(f"At {level:g} g, {share:.1%} of the hazard lies in another bin than in HAZ.")
    sys.exit(len(comparison.failures) > 0)
