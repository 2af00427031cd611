"""The built-in model against the official 2010 curves of six cities: writes docs/cities.md.

Run it with `python -m verification.cities REFERENCE_DATA`. The page's text outside its marks stays.
"""

import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import psha
from psha.hazard.maps import read_off
from psha.model.sites import Sites
from psha.model.sources import Fault, Source
from psha.report.labels import period_label

DOCS = Path(__file__).parents[1] / "docs"
CITIES = ("Jakarta", "Bandung", "Semarang", "Yogyakarta", "Surabaya", "Denpasar")
FILES = {0.0: "PGA", 0.2: "SA0.2", 1.0: "SA1.0"}
PARTS = {
    "shallow": ("shallow_background",),
    "deep": ("deep_background",),
    "faults": ("fault", "interface_fault"),
    "megathrusts": ("megathrust",),
}


def city_job() -> psha.Job:
    job = psha.load_job("indonesia", poes=[0.02])
    assert job.places is not None and job.places.names is not None
    rows = [job.places.names.index(city) for city in CITIES]
    return replace(job, sites=Sites(job.places.lon[rows], job.places.lat[rows], names=CITIES))


def share_at(level_g: float, part: xr.DataArray, whole: xr.DataArray) -> float:
    """A part's share of the rate at which a level is exceeded."""
    shares = np.divide(part.values, whole.values, out=np.zeros(len(part)), where=whole.values > 0)
    return float(np.interp(np.log(level_g), np.log(whole["level"]), shares))


def main(reference_data: Path) -> None:
    job = city_job()
    target = job.settings.target_rates

    def run(keep: list[Source]) -> xr.Dataset:
        return psha.run(replace(job, sources=tuple(keep)))

    whole = psha.run(job)
    parts = {
        name: run([source for source in job.sources if source.source_class in classes])
        for name, classes in PARTS.items()
    }
    without_faults = run([s for s in job.sources if s.source_class not in PARTS["faults"]])
    faults = {s.name: run([s])["annual_rate"] for s in job.sources if _is_on_java(s)}

    figure = Figure(figsize=(13, 7), layout="constrained")
    panels = figure.subplots(3, 6, sharex=True, sharey=True)
    columns = ["City", "Motion", "Official", "Ours", "Ratio", "Ratio without faults"]
    columns += [f"Share: {name}" for name in PARTS] + ["Leading fault"]
    lines = [columns, ["---"] * len(columns)]
    for site, city in enumerate(CITIES):
        for row, (period_s, tag) in enumerate(FILES.items()):
            file = reference_data / "data" / "sni" / f"national2010_hazard_curves_{tag}.csv"
            official = pd.read_csv(file, index_col=0)[city.upper()]
            curve = official.to_numpy()[None, :, None]
            official_g = read_off(curve, official.index.to_numpy(), target).item()
            here = {"period": period_s, "site": site}
            ours_g, rates = whole["hazard_map"].sel(here).item(), whole["annual_rate"].sel(here)
            by_part = {name: part["annual_rate"].sel(here) for name, part in parts.items()}
            by_fault = {
                name: share_at(ours_g, own.sel(here), rates) for name, own in faults.items()
            }
            leader = max(by_fault, key=by_fault.__getitem__)
            lines.append(
                [
                    *(city if row == 0 else "", period_label(period_s)),
                    *(f"{official_g:.2f}", f"{ours_g:.2f}", f"{ours_g / official_g:.2f}"),
                    f"{without_faults['hazard_map'].sel(here).item() / official_g:.2f}",
                    *(f"{share_at(ours_g, part, rates):.0%}" for part in by_part.values()),
                    f"{leader} ({by_fault[leader]:.0%})" if by_fault[leader] >= 0.1 else "",
                ]
            )

            axes = panels[row, site]
            axes.loglog(official.index, official, "ko--", ms=3, lw=1, label="official 2010")
            axes.loglog(rates["level"], rates, "k", lw=1.8, label="ours")
            for name, part in by_part.items():
                axes.loglog(part["level"], part.where(part > 0), lw=1, label=name)
            axes.axhline(target[0], color="0.6", lw=0.7)
            axes.set(xlim=(0.01, 4), ylim=(1e-5, 1))
            axes.set_title(f"{city}, {period_label(period_s)}", fontsize=10)
    figure.supxlabel("Ground motion in g; the grey line is 2% in 50 years", fontsize=10)
    figure.supylabel("Annual rate of exceedance", fontsize=10)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    figure.savefig(DOCS / "img" / "cities.png", dpi=110)

    table = "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
    page = DOCS / "cities.md"
    page.write_text(re.sub(r"(?s)(?<=<!-- table -->\n).*(?=<!-- end -->)", table, page.read_text()))


def _is_on_java(source: Source) -> bool:
    return isinstance(source, Fault) and any(
        105 < x < 117 and -10 < y < -5 for x, y in source.trace
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
