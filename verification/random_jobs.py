"""Whole jobs drawn at random from a seed: every kind of source, GMPE, ground and setting."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from numpy.random import Generator

from psha.geo.sphere import KM_PER_DEGREE
from psha.gmpe import get_gmpe

Table = dict[str, Any]

# The list is fixed, because a seed that once caught a fault must go on drawing the same job.
GMPES = Path(__file__).with_name("random_job_gmpes.txt").read_text(encoding="utf-8").split()
_HANGING_WALL_GMPES = [name for name in GMPES if "dip_deg" in get_gmpe(name).inputs]
_CLASS_LIMITS_M_S = (180, 200, 300, 350, 360, 520, 600, 750, 760, 800, 1100, 1500)
_CENTRE = np.array([110.0, -7.0])
_N_SITES = 16


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def one_of(rng: Generator, *choices: Any) -> Any:
    return choices[rng.integers(len(choices))]


def draw_hazard(rng: Generator, gmpes: list[str]) -> Table:
    """Settings with periods that these GMPEs share."""
    longest_s = min(get_gmpe(name).periods_s[-1] for name in gmpes)
    periods_s = [0.0, round(log_uniform(rng, 0.1, 10), 2), one_of(rng, 0.2, 1.0)]
    levels_g = one_of(
        rng,
        {"lowest": 0.001, "highest": 10},
        {"lowest": 0.002, "highest": 30, "per_decade": int(rng.integers(1, 25))},
        [0.005, 30, *(round(log_uniform(rng, 0.005, 5), 4) for _ in range(rng.integers(12)))],
    )
    return {
        "periods_s": [period_s for period_s in periods_s if period_s <= longest_s],
        "levels_g": levels_g,
        "poes": [0.02, one_of(rng, 0.1, 0.5), round(log_uniform(rng, 2e-4, 0.02), 6)],
        "truncation_sigma": one_of(rng, 0, 0.5, 1, 1.5, 2, 2, 2.5, 3, 3, 3, 3, 4, 99),
        "truncation_sides": one_of(rng, "upper", "both"),
        "vs30_m_s": one_of(rng, 760, 760, round(log_uniform(rng, 150, 1500))),
        "vs30_measured": one_of(rng, False, True),
    }


def draw_vs30_m_s(rng: Generator) -> float:
    limit_m_s = one_of(rng, *_CLASS_LIMITS_M_S) + one_of(rng, -1, 0, 0, 1)
    return float(one_of(rng, 760, limit_m_s, *(round(log_uniform(rng, 110, 2500)) for _ in "ab")))


def write_job(seed: int, folder: Path) -> Path:
    """One to three sources, with sites on them, near them and out past their reach."""
    rng = np.random.default_rng(seed)
    job: Table = {"format_version": 1, "sites": "sites.csv", "logic_tree": {}}
    landmarks, gmpes = [], []
    for number in range(one_of(rng, 1, 1, 2, 3)):
        name = f"source_{number}"
        kind, class_kind, source, source_class, points = one_of(rng, *_SOURCES)(rng, folder / name)
        # Seeds take the GMPEs in turn, so that a long run meets each one.
        own = [GMPES[seed % len(GMPES)] if number == 0 else one_of(rng, *GMPES)]
        own += [one_of(rng, *_HANGING_WALL_GMPES) for _ in range(one_of(rng, 0, 0, 1, 2))]
        source_class["gmpes"] = dict.fromkeys(own, f"1/{len(set(own))}")
        source_class["max_distance_km"] = one_of(rng, 60, 150, 200, 200, 300, 600)
        job["logic_tree"].setdefault(class_kind, {})[name] = source_class
        job.setdefault(kind, []).append({"name": name, "class": name, **source})
        landmarks += points
        gmpes += own
    job["hazard"] = draw_hazard(rng, gmpes)

    rows = ["lon,lat,vs30,backarc"]
    for _ in range(_N_SITES):
        km = one_of(rng, 0, log_uniform(rng, 1e-3, 3), *(log_uniform(rng, 2, 400) for _ in "abc"))
        lon, lat = _moved(one_of(rng, *landmarks), km, rng.uniform(0, 360))
        rows.append(f"{lon},{lat},{draw_vs30_m_s(rng)},{int(rng.random() < 0.1)}")
    (folder / "sites.csv").write_text("\n".join(rows), encoding="utf-8")
    (folder / "job.toml").write_text(tomli_w.dumps(job), encoding="utf-8")
    return folder / "job.toml"


# The source's table, its class's table, the source, the class, and points on the source.
_Drawn = tuple[str, str, Table, Table, list[list[float]]]


def _moved(point: Any, km: float, azimuth_deg: float) -> list[float]:
    turn = np.radians(azimuth_deg)
    offset = km / KM_PER_DEGREE * np.array([np.sin(turn), np.cos(turn)])
    return [round(float(degrees), 8) for degrees in np.add(point[:2], offset)]


def _somewhere(rng: Generator) -> list[float]:
    return _moved(_CENTRE, rng.uniform(0, 60), rng.uniform(0, 360))


def _fault(rng: Generator) -> tuple[Table, list[list[float]]]:
    strike_deg = one_of(rng, 0.0, rng.uniform(0, 360))
    trace = [_somewhere(rng)]
    for bend_deg in [0, *rng.uniform(-25, 25, one_of(rng, 0, 0, 2))]:
        trace.append(_moved(trace[-1], log_uniform(rng, 12, 70), strike_deg + bend_deg))
    top_km = one_of(rng, 0.0, 0.0, round(rng.uniform(0, 8), 1))
    fault = {
        "trace": trace,
        "dip_deg": one_of(rng, 90.0, *(round(rng.uniform(15, 89)) for _ in "ab")),
        "dip_direction": (strike_deg + one_of(rng, 90, 270)) % 360,
        "rake_deg": one_of(rng, 0, 90, 90, -90, 180),
        "top_km": top_km,
        "bottom_km": top_km + round(rng.uniform(8, 22), 1),
    }
    return fault, [*trace, np.mean(trace[:2], axis=0).tolist()]


def _interface(rng: Generator) -> tuple[Table, list[list[float]]]:
    start, strike_deg = _somewhere(rng), rng.uniform(0, 360)
    length_km, width_km = rng.uniform(100, 350), rng.uniform(40, 130)
    contours = [
        [
            [
                *_moved(_moved(start, along * length_km, strike_deg), across_km, strike_deg + 90),
                round(depth_km * rng.uniform(0.85, 1.15), 2),
            ]
            for along, across_km in zip(
                (0, 0.5, 1), down * width_km + np.array([0, 9, 0]), strict=True
            )
        ]
        for down, depth_km in ((0, 6), (0.6, 22), (1, 45))
    ]
    return {"contours": contours}, [point[:2] for line in contours for point in line]


def _branches(rng: Generator) -> Table:
    return {
        "recurrence": one_of(
            rng,
            {"gutenberg_richter": 0.34, "characteristic": 0.66},
            {"gutenberg_richter": 1},
            {"characteristic": 1},
            {"youngs_coppersmith": 1},
        ),
        "characteristic_sigma": one_of(rng, 0.0, 0.12, 0.12),
        "mmax_shifts": one_of(
            rng,
            [{"shift": 0, "weight": 1}],
            [{"shift": shift, "weight": "1/3"} for shift in (-0.2, 0, 0.2)],
        ),
    }


def _magnitudes(rng: Generator, lowest: float) -> Table:
    annual_rate = log_uniform(rng, 3e-4, 0.5)
    mmax = round(lowest + rng.uniform(0.6, 2.2), 2)
    relation = {"model": "gutenberg_richter", "mmin": lowest, "mmax": mmax, "b": 1.0}
    relation |= {"step": one_of(rng, 0.1, 0.25), "annual_rate": 4 * annual_rate}
    return one_of(rng, relation, relation, {"values": [mmax], "annual_rates": [annual_rate]})  # type: ignore[no-any-return]


def _tree_fault(rng: Generator, _: Path) -> _Drawn:
    fault, points = _fault(rng)
    fault |= {"slip_mm_yr": log_uniform(rng, 0.3, 50), "mmax": round(rng.uniform(6.6, 7.7), 2)}
    return "fault", "fault_class", fault, _branches(rng) | {"mmin": 6.0, "mesh_km": 2}, points


def _tree_megathrust(rng: Generator, _: Path) -> _Drawn:
    source, points = _interface(rng)
    source |= {"mmax": round(rng.uniform(7.8, 9), 2), "b": 0.9, "rate_magnitude": 7.1}
    source["annual_rate"] = log_uniform(rng, 0.003, 0.2)
    own = {"mmin": 7.1, "mesh_km": 5, "rupture_length": "usgs_interface"}
    return "megathrust", "fault_class", source, _branches(rng) | own, points


def _stated(rng: Generator, source: Table, lowest: float, mesh_km: float) -> Table:
    source |= {"magnitudes": _magnitudes(rng, lowest), "mesh_km": mesh_km}
    if rng.random() < 0.7:
        source["floating"] = {"scaling": "wells_coppersmith", "aspect_ratio": 1.5}
    return source


def _stated_fault(rng: Generator, _: Path) -> _Drawn:
    fault, points = _fault(rng)
    return "fault", "stated_class", _stated(rng, fault, 5.5, 2.5), {}, points


def _stated_megathrust(rng: Generator, _: Path) -> _Drawn:
    source, points = _interface(rng)
    return "megathrust", "stated_class", _stated(rng, source, 6.8, 12.0), {}, points


def _shapes(rng: Generator) -> Table:
    depth_km = one_of(rng, rng.uniform(1, 18), rng.uniform(1, 18), rng.uniform(25, 150))
    plane = {"strike_deg": one_of(rng, 0, rng.uniform(0, 360)), "rake_deg": one_of(rng, 0, 90, -90)}
    return {
        "scaling": one_of(rng, "wells_coppersmith", "wells_coppersmith", "point"),
        "top_km": max(depth_km - 20, 0),
        "bottom_km": depth_km + 10,
        "planes": [plane | {"dip_deg": one_of(rng, 90, round(rng.uniform(20, 85)))}],
        "depths": [{"depth_km": depth_km}],
    }


def _points(rng: Generator, _: Path) -> _Drawn:
    points = [_somewhere(rng) for _ in range(one_of(rng, 1, 4))]
    source = {"locations": points, "magnitudes": _magnitudes(rng, 5.0), "ruptures": _shapes(rng)}
    return "points", "stated_class", source, {}, points


def _area(rng: Generator, _: Path) -> _Drawn:
    centre = _somewhere(rng)
    turns_deg = np.arange(0, 360, 72) + rng.uniform(0, 50, 5)
    outline = [_moved(centre, rng.uniform(10, 70), turn) for turn in turns_deg]
    source = {"outline": outline, "spacing_km": one_of(rng, 5.0, 12.0), "ruptures": _shapes(rng)}
    source["magnitudes"] = _magnitudes(rng, 5.0)
    return "area", "stated_class", source, {}, [centre, *outline]


def _grid(rng: Generator, stem: Path) -> _Drawn:
    spacing_deg, side = one_of(rng, 0.05, 0.1, 0.1, 0.5), one_of(rng, 1, 3, 5)
    cells = [
        (_CENTRE + spacing_deg * np.array(at)).round(6).tolist() for at in np.ndindex(side, side)
    ]
    shallowest_km, deepest_km = one_of(rng, (5, 5), (1, 40), (20, 130), (90, 300))
    rows = ["lon,lat,annual_rate,depth_km"] + [
        f"{lon},{lat},{log_uniform(rng, 1e-4, 0.05)},{rng.uniform(shallowest_km, deepest_km):.0f}"
        for lon, lat in cells
    ]
    stem.with_suffix(".csv").write_text("\n".join(rows), encoding="utf-8")
    source = {"cells": f"{stem.name}.csv", "spacing_deg": spacing_deg, "rate_magnitude": 5.0}
    source |= one_of(rng, {}, {"finite_from_magnitude": 6.0})
    source_class = {"mmin": 5.0, "mmax": round(rng.uniform(5.3, 7.8), 1), "magnitude_step": 0.2}
    corner = np.add(cells[0], spacing_deg / 2).tolist()
    return "grid", "grid_class", source, source_class, [cells[0], cells[-1], corner]


_SOURCES: tuple[Callable[[Generator, Path], _Drawn], ...] = (
    *(_tree_fault, _tree_fault, _tree_megathrust, _stated_fault, _stated_fault),
    *(_stated_megathrust, _points, _area, _grid),
)
