"""The model as source files that a person can read and edit."""

from collections.abc import Mapping
from pathlib import Path

from psha.catalog.formats.grid_source import write_grid
from psha.catalog.layer_rates import GridSource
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
_RATE = (
    "annual_rate is a cell's mainshocks of M5 or more a year, by the untruncated "
    "Gutenberg-Richter relation."
)


def write_background(
    folder: Path, shallow: Background, deep: list[Background], catalog: Catalog, recipe: Recipe
) -> None:
    smoothing = {"smoothing": f"Frankel (1995), {recipe.background.correlation_km:g} km"}
    provenance = catalog.account.provenance | smoothing
    _write_toml(
        folder / "shallow.toml",
        f"Smoothed seismicity, {shallow.label} km.",
        provenance | {"credits": _USGS},
        [_grid_table(folder, shallow.grid)],
    )
    _write_toml(
        folder / "deep.toml",
        "Smoothed seismicity in the slabs. A cell follows Slab2 where the slab's top is within its "
        "layer, and else lies at the mean depth of the events around it.",
        provenance | {"credits": f"{_USGS}; {_SLAB2}"},
        [_grid_table(folder, each.grid) for each in deep],
    )


def write_faults(folder: Path, faults: list[Fault], recipe: Recipe) -> None:
    tables = [toml_out.table("[[fault]]", f.fields(recipe.faults.b), f.notes) for f in faults]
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
        rate: dict[str, float]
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
        fields: dict[str, object] = {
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


def write_gaps(folder: Path, gaps: list[Gap], catalog: Catalog) -> None:
    _write_toml(
        folder / "gaps.toml",
        "The earthquakes that the 2010 method leaves to no source. Their classes are in "
        "indonesia_modern.toml, whose magnitudes keep them apart from the other sources.",
        catalog.account.provenance | {"credits": f"{_USGS}; {_SLAB2}; {_PUSGEN}"},
        [_grid_table(folder, gap.grid) for gap in gaps],
    )


def _grid_table(folder: Path, grid: GridSource) -> str:
    """Write a grid's cells with few digits, since they ship in the wheel, and return its table."""
    cells = grid.cells.round({"lon": 6, "lat": 6, "b": 3, "depth_km": 0})
    cells["annual_rate"] = [f"{rate:.2e}".replace("e-0", "e-") for rate in cells["annual_rate"]]
    rounded = grid._replace(cells=cells, b=None if grid.b is None else round(grid.b, 3))
    return write_grid(rounded, folder, [f"{grid.name}. From {_USGS}.", _RATE])


def _write_toml(path: Path, title: str, provenance: Mapping[str, str], tables: list[str]) -> None:
    notes = [title, _MADE, f"Credits: {provenance['credits']}."]
    path.write_text(toml_out.document(notes, provenance, tables), encoding="utf-8", newline="\n")
