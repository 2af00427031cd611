"""A small model with every kind of source, as the dictionaries that its files are written from."""

import copy
import warnings

import numpy as np
import tomli_w

import psha

CRUST = {"BooreAtkinson2008": 0.4, "CampbellBozorgnia2008": 0.3, "ChiouYoungs2008": 0.3}
SLAB = {"AtkinsonBoore2003SlabBC": 0.5, "Youngs1997Slab": 0.5}
INTERFACE = {
    "AtkinsonBoore2003InterfaceBC": 0.3,
    "Youngs1997Interface": 0.3,
    "Zhao2006Interface": 0.4,
}
WEST2 = dict.fromkeys(
    [
        "AbrahamsonSilvaKamai2014",
        "BooreStewartSeyhanAtkinson2014",
        "CampbellBozorgnia2014",
        "ChiouYoungs2014",
    ],
    0.25,
)
_BRANCHES = {
    "recurrence": {"gutenberg_richter": 0.34, "characteristic": 0.66},
    "mmax_shifts": [{"shift": -0.2, "weight": 0.3}, {"shift": 0.1, "weight": 0.7}],
}
_SHAPES = {
    "scaling": "wells_coppersmith",
    "aspect_ratio": 1.5,
    "top_km": 1.0,
    "bottom_km": 15.0,
    "planes": [
        {"strike_deg": 30.0, "dip_deg": 50.0, "rake_deg": 90.0, "weight": 0.6},
        {"strike_deg": 100.0, "dip_deg": 90.0, "rake_deg": 0.0, "weight": 0.4},
    ],
    "depths": [{"depth_km": 5.0, "weight": 0.5}, {"depth_km": 12.0, "weight": 0.5}],
}
_LINE = {"model": "gutenberg_richter", "mmin": 5.0, "mmax": 7.0, "b": 1.0, "step": 0.25}

TREE = {
    "grid_class": {
        "shallow": {
            "gmpes": CRUST,
            "max_distance_km": 200,
            "mmin": 5.0,
            "mmax": 6.5,
            "mechanisms": [{"rake_deg": 0, "weight": 0.5}, {"rake_deg": 90, "weight": 0.5}],
        },
        "deep": {"gmpes": SLAB, "max_distance_km": 400, "mmin": 5.0, "mmax": 7.8},
    },
    "fault_class": {
        "fault": {
            "gmpes": CRUST,
            "max_distance_km": 200,
            "mmin": 6.5,
            "characteristic_only_from": 5.0,
            **_BRANCHES,
        },
        "interface": {
            "gmpes": INTERFACE,
            "max_distance_km": 600,
            "mmin": 7.1,
            "mesh_km": 5,
            "rupture_length": "usgs_interface",
            **_BRANCHES,
        },
    },
    "stated_class": {"crust": {"gmpes": CRUST, "max_distance_km": 150}},
}

_NODES = [
    (round(110 + 0.1 * i, 1), round(-7 + 0.1 * j, 1)) for i in range(-2, 3) for j in range(-2, 3)
]

SOURCES = {
    "shallow": (
        "grid",
        {
            "class": "shallow",
            "cells": [
                {
                    "lon": x,
                    "lat": y,
                    "annual_rate": 2e-3 + 1e-4 * n,
                    "mmax": 6.23 if n % 5 < 4 else "",
                }
                for n, (x, y) in enumerate(_NODES)
            ],
            "spacing_deg": 0.1,
            "rate_magnitude": 5.0,
            "b": 0.95,
            "depth_km": 5.0,
            "finite_from_magnitude": 6.0,
        },
    ),
    "deep": (
        "grid",
        {
            "class": "deep",
            "cells": [
                {"lon": x, "lat": y, "annual_rate": 0.01, "depth_km": 61.3 + 3.7 * n}
                for n, (x, y) in enumerate(_NODES)
            ],
            "spacing_deg": 0.1,
            "rate_magnitude": 5.0,
        },
    ),
    "thrust": (
        "fault",
        {
            "class": "fault",
            "trace": [[109.7, -7.0], [110.0, -7.05], [110.1, -6.97], [110.35, -7.0]],
            "dip_deg": 40.0,
            "dip_direction": 180.0,
            "rake_deg": 90.0,
            "top_km": 0.0,
            "bottom_km": 18.0,
            "slip_mm_yr": 5.0,
            "mmax": 7.23,
            "b": 1.0,
        },
    ),
    "vertical": (
        "fault",
        {
            "class": "fault",
            "trace": [[110.2, -7.5], [110.3, -6.4]],
            "dip_deg": 90.0,
            "rake_deg": 0.0,
            "top_km": 2.0,
            "bottom_km": 15.0,
            "slip_mm_yr": 15.0,
        },
    ),
    "interface": (
        "megathrust",
        {
            "class": "interface",
            "contours": [
                [[108.0, -9.0, 6.0], [110.0, -9.4, 7.0], [112.0, -9.3, 6.0]],
                [[108.2, -8.3, 18.0], [110.05, -8.6, 20.0], [111.9, -8.5, 22.0]],
                [[108.3, -7.7, 50.0], [110.1, -8.0, 50.0], [111.8, -7.9, 50.0]],
            ],
            "mmax": 8.6,
            "b": 0.9,
            "annual_rate": 0.03,
            "rate_magnitude": 7.1,
            "hypo_depth_km": 20.0,
        },
    ),
    "floating": (
        "fault",
        {
            "class": "crust",
            "trace": [[109.8, -7.2], [110.1, -6.9]],
            "dip_deg": 55.0,
            "dip_direction": 315.0,
            "rake_deg": -90.0,
            "top_km": 1.0,
            "bottom_km": 14.0,
            "slip_mm_yr": 3.0,
            "magnitudes": _LINE,
            "floating": {"scaling": "wells_coppersmith", "aspect_ratio": 2.0},
        },
    ),
    "points": (
        "points",
        {
            "class": "crust",
            "locations": [[110.02, -7.03], [109.8, -6.9]],
            "magnitudes": _LINE | {"annual_rate": 0.05},
            "ruptures": _SHAPES,
        },
    ),
    "area": (
        "area",
        {
            "class": "crust",
            "outline": [[109.6, -7.3], [110.5, -7.2], [110.3, -6.6], [109.7, -6.8]],
            "spacing_km": 10.0,
            "magnitudes": _LINE | {"annual_rate": 0.2},
            "ruptures": _SHAPES,
        },
    ),
}

SITES = [(110.0, -7.0), (110.03, -7.11), (109.6, -6.5), (111.2, -7.6)]


class Toy:
    """Change `sources`, `tree`, `hazard` or `sites`, then `write` or `run`."""

    def __init__(self, folder, *names):
        self.folder = folder
        self.sources = {name: copy.deepcopy(SOURCES[name][1]) for name in names or SOURCES}
        self.kinds = {name: kind for name, (kind, _) in SOURCES.items()}
        self.tree = copy.deepcopy(TREE)
        self.hazard = {}
        self.sites = [{"lon": lon, "lat": lat} for lon, lat in SITES]

    def at(self, lon, lat, **columns):
        table = dict(
            zip(
                ["lon", "lat", *columns],
                np.broadcast_arrays(lon, lat, *columns.values()),
                strict=True,
            )
        )
        self.sites = [
            {name: values.flat[i].item() for name, values in table.items()}
            for i in range(table["lon"].size)
        ]
        return self

    def write(self):
        tables = {}
        for name, source in self.sources.items():
            entry = {"name": name, **source}
            if "cells" in entry:
                entry["cells"] = self._csv(f"{name}.csv", entry["cells"])
            tables.setdefault(self.kinds[name], []).append(entry)
        job = {
            "sources": [self._toml("sources.toml", tables)],
            "logic_tree": self._toml("tree.toml", self.tree),
            "sites": self._csv("sites.csv", self.sites),
            "hazard": self.hazard,
        }
        return self.folder / self._toml("job.toml", job)

    def run(self, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", psha.HazardWarning)
            return psha.run(self.write(), **options)

    def rates(self, **options):
        return self.run(**options)["annual_rate"].to_numpy()

    def _toml(self, name, document):
        (self.folder / name).write_text(tomli_w.dumps({"format_version": 1, **document}))
        return name

    def _csv(self, name, rows):
        lines = [rows[0], *(row.values() for row in rows)]
        (self.folder / name).write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
        return name


class LightToy(Toy):
    """The same sources, with fewer ruptures in the two that are integrated over many points."""

    def __init__(self, folder, *names):
        super().__init__(folder, *names)
        self.tree["grid_class"]["shallow"]["magnitude_step"] = 0.4
        if area := self.sources.get("area"):
            area["magnitudes"]["step"] = 0.5
            area["ruptures"]["depths"] = [{"depth_km": 5.0}]
