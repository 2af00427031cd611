"""The model as source files that a person can read and edit."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from psha.arrays import Floats
from psha.catalog.layer_rates import RATE_MAGNITUDE
from psha.indonesia.background import Background
from psha.indonesia.faults import Fault
from psha.indonesia.gaps import Gap
from psha.indonesia.mainshocks import Catalog
from psha.indonesia.megathrusts import Megathrust
from psha.indonesia.recipe import Recipe
from psha.io import toml_out

SOURCE_FILES = ("shallow.toml", "deep.toml", "faults.toml", "megathrusts.toml")

_USGS = "USGS ComCat and NEIC significant earthquakes (public domain)"
_SLAB2 = "USGS Slab2 (Hayes et al. 2018, public domain)"
_PUSGEN = "Pusat Studi Gempa Nasional (PuSGeN) 2024"
_BERRYMAN = "Berryman et al. (2015)"
_MADE = "Made by `psha build` from public data and recipe.toml. This is not the official model."
_RATE = "annual_rate is a cell's mainshocks of M5 or more a year, on the untruncated line."

Value = str | float | Floats | None


def write_background(
    folder: Path, shallow: Background, deep: list[Background], catalog: Catalog, recipe: Recipe
) -> None:
    choices = recipe.background
    smoothing = {"smoothing": f"Frankel (1995), {choices.correlation_km:g} km"}
    provenance = catalog.account.provenance | smoothing

    def grid(layer: Background, name: str, source_class: str, file: str, **more: Value) -> str:
        _write_cells(folder / file, layer.cells, f"{name}. From {_USGS}.")
        fit = layer.fit
        summary = (
            f"{fit.events:.0f} mainshocks give b = {fit.b:.2f} +- {fit.b_error:.2f} and "
            f"{fit.rate(RATE_MAGNITUDE):.1f} events of M5 or more a year."
        )
        fields: dict[str, Value] = {
            "name": name,
            "class": source_class,
            "cells": file,
            "spacing_deg": choices.spacing_deg,
            "b": round(fit.b, 3),
            "rate_magnitude": RATE_MAGNITUDE,
        }
        return toml_out.table("[[grid]]", fields | more, [summary, *layer.notes])

    _write_toml(
        folder / "shallow.toml",
        f"Smoothed seismicity, {shallow.label} km.",
        provenance | {"credits": _USGS},
        [
            grid(
                shallow,
                "Shallow background",
                "shallow_background",
                "shallow.csv",
                depth_km=choices.shallow_depth_km,
                finite_from_magnitude=choices.finite_from_magnitude,
            )
        ],
    )
    _write_toml(
        folder / "deep.toml",
        "Smoothed seismicity in the slabs. A cell follows Slab2 where the slab's top is within its "
        "layer, and else lies at the mean depth of the events around it.",
        provenance | {"credits": f"{_USGS}; {_SLAB2}"},
        [
            grid(
                each,
                f"Deep background {each.label} km",
                "deep_background",
                f"deep_{each.label}.csv",
            )
            for each in deep
        ],
    )


def write_faults(folder: Path, faults: list[Fault], recipe: Recipe) -> None:
    tables = [
        toml_out.table(
            "[[fault]]",
            {
                "name": fault.name,
                "class": "interface_fault" if fault.is_interface else "fault",
                "mmax": fault.mmax,
                "slip_mm_yr": fault.slip_mm_yr,
                "b": recipe.faults.b,
                "rake_deg": fault.rake_deg,
                "dip_deg": fault.dip_deg,
                "dip_direction": fault.dip_direction,
                "top_km": 0,
                "bottom_km": fault.bottom_km,
                "trace": fault.trace,
            },
            fault.notes,
        )
        for fault in faults
    ]
    _write_toml(
        folder / "faults.toml",
        f"{len(faults)} faults, by name. Traces are generalised to {recipe.faults.simplify_km:g} "
        "km, as [lon, lat]. Slip is on the fault plane. The depths are this model's assumption.",
        {
            "credits": f"Traces, dips, slip rates and Mmax after {_PUSGEN}; "
            f"depth and coupling of plate interfaces from {_BERRYMAN}"
        },
        tables,
    )


def write_megathrusts(
    folder: Path, megathrusts: list[Megathrust], catalog: Catalog, recipe: Recipe, mmin: float
) -> None:
    tables = []
    for each in megathrusts:
        rate: dict[str, Value]
        if each.from_catalog and each.fit:
            rate = {"annual_rate": float(f"{each.fit.rate(mmin):.3g}"), "rate_magnitude": mmin}
            note = f"Rate from its {each.fitted_events:.1f} mainshocks, with the b of its arc."
        else:
            rate = {"slip_mm_yr": round(each.coupled_slip_mm_yr, 1)}
            note = (
                f"Rate from {each.convergence_mm_yr:.0f} mm/yr of convergence x coupling: the "
                f"catalogue covers {each.coverage:.0%} of it, with {each.fitted_events:.1f} "
                "mainshocks to fit."
            )
        fields: dict[str, Value] = {
            "name": each.segment.name,
            "class": "megathrust",
            "mmax": each.mmax,
            "b": round(each.b, 3),
            **rate,
            "hypo_depth_km": recipe.megathrusts.hypo_depth_km,
            "contours": each.surface.points,
        }
        tables.append(toml_out.table("[[megathrust]]", fields, [note]))
    credits = (
        f"Segments and Mmax after {_PUSGEN} and 2017; depths from {_SLAB2}; rates from {_USGS}, "
        f"or convergence (Bird 2003, Geoscience Australia PTHA18) x coupling from {_BERRYMAN}"
    )
    _write_toml(
        folder / "megathrusts.toml",
        "Subduction interfaces. Contours run from the trench down, as [lon, lat, depth_km].",
        catalog.account.provenance | {"credits": credits},
        tables,
    )


def write_gaps(folder: Path, gaps: list[Gap], catalog: Catalog, recipe: Recipe) -> None:
    assert recipe.gaps is not None
    tables = []
    for gap in gaps:
        file = f"{gap.source_class}.csv"
        _write_cells(folder / file, gap.cells, f"{gap.name}. From {_USGS}.")
        fields: dict[str, Value] = {
            "name": gap.name,
            "class": gap.source_class,
            "cells": file,
            "spacing_deg": recipe.gaps.spacing_deg,
            "b": None if gap.b is None else round(gap.b, 3),
            "rate_magnitude": RATE_MAGNITUDE,
            "depth_km": gap.depth_km,
            "finite_from_magnitude": recipe.background.finite_from_magnitude,
        }
        tables.append(toml_out.table("[[grid]]", fields, [gap.note]))
    _write_toml(
        folder / "gaps.toml",
        "The earthquakes that the 2010 method leaves to no source. Their classes are in "
        "indonesia_modern.toml, whose magnitudes keep them apart from the other sources.",
        catalog.account.provenance | {"credits": f"{_USGS}; {_SLAB2}; {_PUSGEN}"},
        tables,
    )


def write_csv(path: Path, table: pd.DataFrame, notes: Iterable[str]) -> None:
    _write(path, toml_out.comments(notes) + table.to_csv(index=False, lineterminator="\n"))


def _write_cells(path: Path, cells: pd.DataFrame, title: str) -> None:
    table = cells.round({"lon": 6, "lat": 6, "b": 3})
    table["annual_rate"] = [f"{rate:.2e}".replace("e-0", "e-") for rate in table["annual_rate"]]
    if "depth_km" in table:
        table["depth_km"] = table["depth_km"].round().astype(int)
    write_csv(path, table, [title, _RATE])


def _write_toml(path: Path, title: str, provenance: Mapping[str, Value], tables: list[str]) -> None:
    head = (
        toml_out.comments([title, _MADE, f"Credits: {provenance['credits']}."])
        + "format_version = 1\n"
    )
    _write(path, "\n".join([head, toml_out.table("[provenance]", provenance), *tables]))


def _write(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")
