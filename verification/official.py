"""Both built-in jobs against the official values: writes docs/benchmark.md and its figures.

Run it with `python -m verification.official REFERENCE_DATA`. The text outside the marks stays.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import psha
from benchmarks.measure import write_table
from psha.model.sources import Fault
from psha.plotting.labels import period_label
from psha.sni.code_values import sni_map
from psha.sni.comparing import sni_compare
from psha.sni.comparison import CLOSE, Comparison
from psha.sni.map_values import LABELS, MCE_RATE, PERIODS_S
from psha.uncertainty.analyses import contributions

DOCS = Path(__file__).parents[1] / "docs"
JOBS = {"indonesia": "#c22339", "indonesia-modern": "#14457f"}
CITIES = ("Jakarta", "Bandung", "Semarang", "Yogyakarta", "Surabaya", "Denpasar")
CURVE_FILES = {0.0: "PGA", 0.2: "SA0.2", 1.0: "SA1.0"}
MAP_YEARS = (2010, 2017)
PARTS = {
    "Shallow": ("shallow_background", "crust_gap"),
    "Deep": ("deep_background",),
    "Faults": ("fault", "interface_fault"),
    "Megathrusts": ("megathrust", "interface_gap"),
}

Rows = list[list[str]]


def agreement(compared: dict[str, Comparison], maps: dict[str, xr.Dataset]) -> Rows:
    rows = [["Job", "Value", "Median difference", "Median ratio", "Ratios"]]
    rows[0] += ["Sites within 15%", "Sites capped", "Median difference without our cap"]
    for job, each in compared.items():
        for row in each.summary.to_dict("records"):
            difference = f"{row['median_difference']:.1%}"
            ratios = [
                f"{row['median_ratio']:.2f}",
                f"{row['min_ratio']:.2f} to {row['max_ratio']:.2f}",
            ]
            within = f"{row['share_in_band'] * row['sites']:.0f} of {row['sites']}"
            name = row["quantity"]
            free_g = maps[job]["pga_uniform_hazard" if name == "pga" else f"{name}_risk_targeted"]
            official_g = each.sites.loc[each.sites["quantity"] == name, "reference"].to_numpy()
            cap = [
                f"{np.count_nonzero(maps[job][f'{name}_governs'])}",
                f"{np.median(np.abs(free_g.values / official_g - 1)):.1%}",
            ]
            rows.append([job, LABELS[name], difference, *ratios, within, *cap])
    return rows


def site_values(compared: dict[str, Comparison], labels: Sequence[str]) -> Rows:
    columns = {"Site": list(labels)}
    for name in PERIODS_S:
        first, modern = (c.sites[c.sites["quantity"] == name] for c in compared.values())
        for heading, values in (
            (f"{LABELS[name]}: official", first["reference"]),
            (f"{LABELS[name]}: 2010 method", first["ours"]),
            (f"{LABELS[name]}: modern", modern["ours"]),
        ):
            columns[heading] = [f"{value:.2f}" for value in values]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def shares(parts: xr.Dataset, job: psha.Job, period_s: float, site: int) -> list[str]:
    """Each class's share of the hazard at 2% in 50 years, and the leading fault's."""
    here = parts.sel(period=period_s).isel(site=site).squeeze()
    by_class, by_source = (here[f"{kind}_share"].to_series() for kind in ("class", "source"))
    faults = by_source[by_source.index.isin([s.name for s in job.sources if isinstance(s, Fault)])]
    leader = f"{faults.idxmax()} ({faults.max():.0%})" if faults.max() >= 0.1 else ""
    return [*(f"{by_class.reindex(classes).sum():.0%}" for classes in PARTS.values()), leader]


def ss_by_source(job: psha.Job, compared: Comparison, official: Path, labels: list[str]) -> Rows:
    def ratios(each: Comparison) -> np.ndarray:
        return each.sites.loc[each.sites["quantity"] == "ss", "ratio"].to_numpy()

    bare = ratios(sni_compare(sni_map(without_faults(job)), official))
    parts = contributions(job, return_periods_years=[1 / MCE_RATE])
    rows = [["Site", "Ratio", "Without faults", *PARTS, "Leading fault"]]
    for site in np.argsort(-ratios(compared), kind="stable"):
        numbers = [f"{ratios(compared)[site]:.2f}", f"{bare[site]:.2f}"]
        rows.append([labels[site], *numbers, *shares(parts, job, 0.2, int(site))])
    return rows


def without_faults(job: psha.Job) -> psha.Job:
    return replace(job, sources=tuple(s for s in job.sources if not isinstance(s, Fault)))


def modern_steps(old: psha.Job, modern: psha.Job, official: Path) -> Rows:
    """The modern job with more and more of its changes undone. The cap would hide their effect."""
    old_deep, deep = (job.logic_tree.grid_class["deep_background"] for job in (old, modern))

    def with_deep(job: psha.Job, **changes: object) -> psha.Job:
        classes = {**job.logic_tree.grid_class, "deep_background": deep.model_copy(update=changes)}
        tree = job.logic_tree.model_copy(update={"grid_class": classes})
        return replace(job, logic_tree=tree, gmpes={**old.gmpes, **modern.gmpes})

    fewer = replace(modern, sources=old.sources)
    steps = {
        "indonesia-modern": modern,
        "without its two extra sources": fewer,
        f"and with the slab's Mmax at {old_deep.mmax:g}": with_deep(fewer, mmax=old_deep.mmax),
        "and with the 2010 slab GMPEs": with_deep(fewer, mmax=old_deep.mmax, gmpes=old_deep.gmpes),
        "and with all the 2010 GMPEs, which is indonesia": old,
    }
    rows = [["Job", *(LABELS[name] for name in PERIODS_S)]]
    for label, job in steps.items():
        summary = sni_compare(sni_map(job, cap=False), official).summary
        rows.append([label, *(f"{ratio:.2f}" for ratio in summary["median_ratio"])])
    return rows


def draw_sites(compared: dict[str, Comparison]) -> None:
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    for axes, name in zip(figure.subplots(1, 3), PERIODS_S, strict=True):
        for (job, each), marker in zip(compared.items(), "o^", strict=True):
            sites = each.sites[each.sites["quantity"] == name]
            axes.plot(sites["reference"], sites["ours"], marker, c=JOBS[job], alpha=0.7, label=job)
        ends = np.array([0, axes.get_ylim()[1]])
        axes.fill_between(ends, (1 - CLOSE) * ends, (1 + CLOSE) * ends, color="0.9", label="15%")
        axes.plot(ends, ends, color="0.4", lw=0.8, zorder=1)
        axes.set(xlim=ends, ylim=ends, aspect=1, title=LABELS[name])
        axes.set(xlabel="Official 2019, g", ylabel="Ours, g")
    figure.axes[0].legend(loc="lower right")
    figure.savefig(DOCS / "img" / "benchmark.png", dpi=100)


def cities(folder: Path) -> tuple[Rows, Rows]:
    """The values at 2% in 50 years, and where ours come from; and the figure of the curves."""
    places = pd.read_csv(DOCS.parent / "grids" / "indonesia_cities.csv", comment="#")
    places = places.set_index("name").loc[list(CITIES)].reset_index()
    jobs = [psha.load_job(name, sites=places, poes=[0.02]) for name in JOBS]
    runs, bare = [psha.run(job) for job in jobs], psha.run(without_faults(jobs[0]))
    parts = contributions(jobs[0], return_periods_years=[1 / MCE_RATE])

    figure = Figure(figsize=(13, 7), layout="constrained")
    panels = figure.subplots(3, 6, sharex=True, sharey=True)
    official: dict[tuple[int, float], Comparison] = {}
    for year in MAP_YEARS:
        for period_s, tag in CURVE_FILES.items():
            if (file := folder / f"national{year}_hazard_curves_{tag}.csv").exists():
                official[year, period_s] = sni_compare(
                    runs[0], file, return_period_years=1 / MCE_RATE
                )

    values = [["City", "Motion", "Official 2010", "Official 2017", "2010 method", "Modern"]]
    values[0] += ["2010 method over official 2010", "Over official 2017"]
    sources = [["City", "Motion", "Without faults, g", *PARTS, "Leading fault"]]
    for site, city in enumerate(CITIES):
        for row, period_s in enumerate(CURVE_FILES):
            axes, here = panels[row, site], {"period": period_s, "site": site}
            theirs_g = [np.nan] * len(MAP_YEARS)
            for number, (year, style) in enumerate(zip(MAP_YEARS, ("o--", "s:"), strict=True)):
                found, named = official.get((year, period_s)), f"name == '{city.upper()}'"
                if found and found.curves is not None and len(curve := found.curves.query(named)):
                    theirs_g[number] = found.sites.query(named)["reference"].item()
                    points = curve["level_g"], curve["reference"]
                    axes.loglog(*points, f"k{style}", ms=2.5, lw=1, label=f"official {year}")
            for run, (job, colour) in zip(runs, JOBS.items(), strict=True):
                rates = run["annual_rate"].sel(here)
                axes.loglog(rates["level"], rates.where(rates > 0), color=colour, label=job)
            axes.axhline(MCE_RATE, color="0.6", lw=0.7)
            axes.set(xlim=(0.01, 4), ylim=(1e-5, 1))
            axes.set_title(f"{city}, {period_label(period_s)}", fontsize=10)

            *ours_g, bare_g = (run["hazard_map"].sel(here).item() for run in (*runs, bare))
            numbers = [*theirs_g, *ours_g, *(ours_g[0] / np.array(theirs_g))]
            heads = [city if row == 0 else "", period_label(period_s)]
            values.append([*heads, *("" if np.isnan(n) else f"{n:.2f}" for n in numbers)])
            sources.append([*heads, f"{bare_g:.2f}", *shares(parts, jobs[0], period_s, site)])
    figure.supxlabel("Ground motion in g; the grey line is 2% in 50 years", fontsize=10)
    figure.supylabel("Annual rate of exceedance", fontsize=10)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(DOCS / "img" / "cities.png", dpi=90)
    return values, sources


def main(reference_data: Path) -> None:
    folder = reference_data / "data" / "sni"
    official = folder / "sni2019_sites.csv"
    sites = pd.read_csv(official, keep_default_na=False)[["name", "lon", "lat"]]
    labels = [f"{lon}, {lat} {name}".strip() for name, lon, lat in sites.to_numpy()]
    jobs = {name: psha.load_job(name, sites=sites) for name in JOBS}
    maps = {name: sni_map(job) for name, job in jobs.items()}
    compared = {name: sni_compare(found, official) for name, found in maps.items()}
    tables = {"agreement": agreement(compared, maps), "sites": site_values(compared, labels)}
    old, modern = jobs.values()
    tables["by source"] = ss_by_source(old, compared["indonesia"], official, labels)
    tables["modern steps"] = modern_steps(old, modern, official)
    draw_sites(compared)
    tables["cities"], tables["cities by source"] = cities(folder)
    for mark, rows in tables.items():
        write_table(DOCS / "benchmark.md", mark, rows)


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "../shared"))
