"""What the commands print: map values at sites, and the summary of a job."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from psha.arrays import Floats
from psha.io.sites.places import town_fields
from psha.io.text import printable
from psha.model.job import Job
from psha.plotting.labels import period_label, poe_label
from psha.plotting.plain_text import align, format_g, json_lists

_MOST_SITES_WITH_TOWNS = 100


def site_values(job: Job, maps_g: Floats) -> list[dict[str, Any]]:
    """Return the map values at each listed site, or none for a grid, whose places are run apart."""
    sites = job.sites
    if sites.grid is not None:
        return []
    fields = sites.lon, sites.lat, job.site_condition("vs30_m_s"), np.moveaxis(maps_g, -1, 0)
    return [
        {"name": name, "lon": lon, "lat": lat, "vs30": vs30_m_s, "hazard_map": motions_g}
        for name, lon, lat, vs30_m_s, motions_g in zip(
            sites.names or [""] * len(sites), *map(json_lists, fields), strict=True
        )
    ]


def with_nearest_towns(values: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Add the nearest town to a lone site or a few unnamed ones, so that a wrong digit shows."""
    if len(values) > _MOST_SITES_WITH_TOWNS:
        return list(values)
    return [
        site if site["name"] and len(values) > 1 else site | town_fields(site["lon"], site["lat"])
        for site in values
    ]


def format_site_values(job: Job, values: Sequence[dict[str, Any]]) -> str:
    settings = job.settings
    periods = [period_label(period_s) for period_s in settings.periods_s]
    above = [""] * 4 + [f"{100 * poe:.4g}%" for poe in settings.poes for _ in periods]
    rows = [above, ["name", "lon", "lat", "vs30", *periods * len(settings.poes)]]
    for site in values:
        motions = [format_g(g) for by_period in site["hazard_map"] for g in by_period]
        place = [f"{site['lon']:.3f}", f"{site['lat']:.3f}", f"{site['vs30']:g}"]
        rows.append([site["name"] or "-", *place, *motions])
    towns = []
    if len(values) > 1 and any("nearest_town" in site for site in values):
        towns = ["", "nearest town", *map(_nearest_town, values)]
    years = settings.investigation_time_years
    return f"Ground motion in g by probability in {years:g} years\n{align(rows, towns)}"


def _nearest_town(site: Mapping[str, Any]) -> str:
    if "nearest_town" not in site:
        return ""
    return f"{site['nearest_town']}, {site['nearest_town_km']:.1f} km"


def format_timings(stages: Mapping[str, float], classes: Mapping[str, float]) -> str:
    rows = [["stage", "seconds", "processor seconds"]]
    for stage, seconds in stages.items():
        rows.append([stage, f"{seconds:.2f}", ""])
        if stage == "compute":
            rows += [[f"  {name}", "", f"{spent:.2f}"] for name, spent in classes.items()]
    return align([*rows, ["total", f"{sum(stages.values()):.2f}", ""]])


def job_summary(job: Job) -> dict[str, Any]:
    classes: dict[str, dict[str, Any]] = {}
    for source in job.sources:
        tree = job.class_of(source)
        entry = classes.setdefault(
            source.source_class,
            {"class": source.source_class, "sources": 0, "cells": 0, "annual_rate": 0.0}
            | {"magnitudes": [], "max_distance_km": tree.max_distance_km, "gmpes": tree.gmpes},
        )
        magnitudes, rates = job.magnitude_rates(source)
        seen = [*entry["magnitudes"], *magnitudes.tolist()]
        entry["magnitudes"] = [min(seen), max(seen)] if seen else []
        entry["sources"] += 1
        entry["cells"] += source.n_cells
        entry["annual_rate"] += float(rates.sum())
    return {
        "title": job.title,
        "sites": len(job.sites),
        "grid": job.sites.grid and job.sites.grid.model_dump(),
        "vs30_range_m_s": [
            float(job.site_condition("vs30_m_s").min()),
            float(job.site_condition("vs30_m_s").max()),
        ],
        "settings": job.settings.model_dump(),
        "classes": list(classes.values()),
        "input_sha256": job.sha256(),
    }


def format_job_summary(summary: dict[str, Any]) -> str:
    settings = summary["settings"]
    levels_g, years = settings["levels_g"], settings["investigation_time_years"]
    on_grid = (
        ", lon {west:g} to {east:g}, lat {south:g} to {north:g}, every {spacing_deg:g} degrees"
    )
    extent = on_grid.format(**summary["grid"]) if summary["grid"] else ""
    vs30 = " to ".join(f"{v:g}" for v in dict.fromkeys(summary["vs30_range_m_s"]))
    sides = "both sides" if settings["truncation_sides"] == "both" else "upper side"
    lines = [
        printable(summary["title"]),
        "",
        f"Sites       {summary['sites']:,}{extent}",
        f"Vs30        {vs30} m/s",
        f"Periods     {', '.join(map(period_label, settings['periods_s']))}",
        f"Levels      {len(levels_g)}, from {levels_g[0]:g} to {levels_g[-1]:g} g",
        f"Maps        {', '.join(poe_label(poe, years) for poe in settings['poes'])}",
        f"Truncation  {settings['truncation_sigma']:g} sigma, {sides}",
        "",
    ]
    rows = [["class", "sources", "cells", "magnitude bins", "events/year", "reach (km)"]]
    weights = []
    for entry in summary["classes"]:
        counts = [f"{entry['sources']:,}", f"{entry['cells']:,}" if entry["cells"] else "-"]
        figures = [f"{entry['annual_rate']:.3g}", _format_reach(entry["max_distance_km"])]
        span = "-".join(f"{magnitude:.2f}" for magnitude in entry["magnitudes"])
        rows.append([entry["class"], *counts, span, *figures])
        gmpes = ", ".join(f"{name} {weight:.3g}" for name, weight in entry["gmpes"].items())
        weights.append(printable(f"{entry['class']}: {gmpes}"))
    return "\n".join([*lines, align(rows), "", *weights])


def _format_reach(reach_km: float | Sequence[tuple[float, float]]) -> str:
    if isinstance(reach_km, Sequence):
        return f"up to {max(km for _, km in reach_km):g}"
    return f"{reach_km:g}"
