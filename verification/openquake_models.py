"""Small OpenQuake jobs of our own: one for each kind of source, distribution and uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from psha.io.openquake.geometry import SCALING_RELATIONS


def nrml(body: str) -> str:
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<nrml xmlns="http://openquake.org/xmlns/nrml/0.5"'
        f' xmlns:gml="http://www.opengis.net/gml">\n{body}\n</nrml>\n'
    )


def tag(name: str, body: object = "", /, **attributes: object) -> str:
    listed = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{listed}>{body}</{name}>"


def group(*sources: str, region: str = "Crust") -> str:
    return tag("sourceGroup", "\n" + "\n".join(sources) + "\n", tectonicRegion=region)


def gutenberg_richter(a: float = 3.6, b: float = 0.95, mmin: float = 5.0, mmax: float = 7.2) -> str:
    return tag("truncGutenbergRichterMFD", aValue=a, bValue=b, minMag=mmin, maxMag=mmax)


def bins(first: float = 6.05, rates: str = "4e-3 0 2e-3 1e-3", width: float = 0.3) -> str:
    return tag("incrementalMFD", tag("occurRates", rates), minMag=first, binWidth=width)


def layer(top_km: float = 1, bottom_km: float = 22) -> str:
    return tag("upperSeismoDepth", top_km) + tag("lowerSeismoDepth", bottom_km)


def sizes(scaling: str = "WC1994") -> str:
    return tag("magScaleRel", scaling) + tag("ruptAspectRatio", 1.5)


def string(points: str) -> str:
    return tag("gml:LineString", tag("gml:posList", points))


PLANES_AND_DEPTHS = tag(
    "nodalPlaneDist",
    tag("nodalPlane", probability=0.6, strike=40, dip=35, rake=90)
    + tag("nodalPlane", probability=0.4, strike=300, dip=90, rake=0),
) + tag(
    "hypoDepthDist",
    tag("hypoDepth", probability=0.3, depth=4) + tag("hypoDepth", probability=0.7, depth=15),
)


def point(
    name: str = "p", mfd: str = gutenberg_richter(), at: str = "110.1 -7.05", msr: str = "WC1994"
) -> str:
    place = tag("pointGeometry", tag("gml:Point", tag("gml:pos", at)) + layer())
    return tag("pointSource", place + sizes(msr) + mfd + PLANES_AND_DEPTHS, id=name, name=name)


def multi_point(kind: str, name: str = "mp", **columns: str) -> str:
    place = tag("gml:posList", "110.1 -7.05 110.3 -7.2 109.9 -6.8") + layer()
    mfd = tag("multiMFD", "".join(tag(k, v) for k, v in columns.items()), kind=kind, size=3)
    body = tag("multiPointGeometry", place) + sizes() + mfd + PLANES_AND_DEPTHS
    return tag("multiPointSource", body, id=name, name=name)


def area_geometry(ring: str = "109.8 -6.7 110.6 -6.9 110.2 -7.1 110.3 -7.6", **own: float) -> str:
    outline = tag("gml:exterior", tag("gml:LinearRing", tag("gml:posList", ring)))
    return tag("areaGeometry", tag("gml:Polygon", outline) + layer(), **own)


def area(name: str = "a", geometry: str = area_geometry()) -> str:
    return tag(
        "areaSource",
        geometry + sizes() + gutenberg_richter() + PLANES_AND_DEPTHS,
        id=name,
        name=name,
    )


def simple_geometry(
    trace: str = "109.8 -7.1 110.05 -7.0 110.2 -7.04 110.45 -6.85", dip: float = 50, **own: float
) -> str:
    return tag("simpleFaultGeometry", string(trace) + tag("dip", dip) + layer(2, 17), **own)


def complex_geometry(shift_km: float = 0, **own: float) -> str:
    edges = (
        tag("faultTopEdge", string(f"110.9 -7.6 5 110.2 -7.5 {3 + shift_km} 109.4 -7.1 6"))
        + tag("intermediateEdge", string("110.95 -7.3 16 109.6 -6.9 18"))
        + tag("faultBottomEdge", string(f"111 -7.1 38 110.4 -6.8 {45 + shift_km} 109.7 -6.7 40"))
    )
    return tag("complexFaultGeometry", edges, **own)


def plane(*corners: tuple[float, float, float]) -> str:
    names = ("topLeft", "topRight", "bottomLeft", "bottomRight")
    listed = (tag(n, lon=x, lat=y, depth=z) for n, (x, y, z) in zip(names, corners, strict=True))
    return tag("planarSurface", "".join(listed), strike=0, dip=90, spacing=2)


WEST_PLANE = plane((109.8, -7, 1), (110.1, -7, 1), (109.8, -7.1, 15), (110.1, -7.1, 15))
EAST_PLANE = plane((110.1, -7, 3), (110.3, -6.8, 3), (110.15, -7.05, 18), (110.35, -6.85, 18))


def fault(
    name: str = "f", geometry: str = simple_geometry(), mfd: str = gutenberg_richter(mmin=5.5)
) -> str:
    kind = "simpleFaultSource" if "simpleFault" in geometry else "complexFaultSource"
    return tag(kind, geometry + sizes() + mfd + tag("rake", 90), id=name, name=name)


def characteristic(surface: str, name: str = "c") -> str:
    body = bins(6.8) + tag("rake", 90) + tag("surface", surface)
    return tag("characteristicFaultSource", body, id=name, name=name)


def branch_set(name: str, kind: str, *models: object, **filters: str) -> str:
    """Its branches are `name` and 1, 2 and so on, with weights in that proportion."""
    total = len(models) * (len(models) + 1) / 2
    branches = (
        tag(
            "logicTreeBranch",
            tag("uncertaintyModel", model) + tag("uncertaintyWeight", number / total),
            branchID=f"{name}{number}",
        )
        for number, model in enumerate(models, 1)
    )
    body = "\n".join(branches)
    return tag("logicTreeBranchSet", body, branchSetID=name, uncertaintyType=kind, **filters)


# Between them, these take every property of a rupture and every distance.
GMPES = {
    "Crust": ("AbrahamsonEtAl2014", "CampbellBozorgnia2014", "ChiouYoungs2008"),
    "Slab": ("AbrahamsonEtAl2015SSlab", "ZhaoEtAl2006SSlab"),
}
KEYS = {
    "calculation_mode": "classical",
    "source_model_logic_tree_file": "sources.xml",
    "gsim_logic_tree_file": "gmpes.xml",
    "sites": "109.9 -7.2, 110.05 -7.0, 110.1 -7.08, 110.3 -6.7, 110.9 -7.4",
    "reference_vs30_value": "450",
    "reference_vs30_type": "measured",
    "reference_depth_to_1pt0km_per_sec": "120",
    "reference_depth_to_2pt5km_per_sec": "3.5",
    "rupture_mesh_spacing": "2.5",
    "complex_fault_mesh_spacing": "8",
    "area_source_discretization": "12",
    "width_of_mfd_bin": "0.2",
    "investigation_time": "50",
    "intensity_measure_types_and_levels": (
        '{"PGA": logscale(0.005, 6, 24), "SA(1.0)": logscale(0.002, 7, 24)}'
    ),
    "truncation_level": "2.5",
    "maximum_distance": "200",
    "pointsource_distance": "1000",
    "use_rates": "true",
    "hazard_maps": "true",
    "poes": "0.02 0.1",
}


@dataclass(frozen=True)
class Model:
    """`sources` go in m.xml, and `others` are further source models or site files, by name."""

    sources: str
    tree: str = ""
    keys: Mapping[str, str] = field(default_factory=dict)
    others: Mapping[str, str] = field(default_factory=dict)

    def write(self, folder: Path) -> Path:
        first = "" if '"sourceModel"' in self.tree else branch_set("m", "sourceModel", "m.xml")
        gmpes = (
            branch_set(region, "gmpeModel", *names, applyToTectonicRegionType=region)
            for region, names in GMPES.items()
        )
        keys = (f"{key} = {value}\n" for key, value in {**KEYS, **self.keys}.items() if value)
        files = {
            "job.ini": "[general]\n" + "".join(keys),
            "sources.xml": nrml(tag("logicTree", first + self.tree, logicTreeID="sources")),
            "gmpes.xml": nrml(tag("logicTree", "\n".join(gmpes), logicTreeID="gmpes")),
        }
        for name, text in {"m.xml": self.sources, **self.others}.items():
            if "Source " in text:
                grouped = text if "<sourceGroup" in text else group(text)
                text = nrml(tag("sourceModel", f"\n{grouped}", name=name))
            files[name] = text
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        return folder / "job.ini"


def _apart(variants: list[dict[str, str]]) -> Model:
    """Point sources out of each other's reach, each with a site of its own."""
    sources = (point(f"p{n}", at=f"{100 + 4 * n} -7", **own) for n, own in enumerate(variants))
    sites = (f"{100.2 + 4 * n} -6.9" for n in range(len(variants)))
    return Model(group(*sources), keys={"sites": ", ".join(sites)})


def _changed(source: str, kind: str, *models: object) -> Model:
    name = source.split('"')[1]
    return Model(
        source + point("other", gutenberg_richter(2.5)),
        branch_set("u", kind, *models, applyToSources=name),
    )


_YOUNGS = {"minMag": 5.03, "bValue": 0.9, "characteristicMag": 6.9, "binWidth": 0.1}
_DISTRIBUTIONS = [
    gutenberg_richter(mmin=5.1, mmax=6.93),
    bins(),
    tag("arbitraryMFD", tag("occurRates", "1e-2 3e-3") + tag("magnitudes", "5.73 7.11")),
    tag("taperedGutenbergRichterMFD", aValue=3.5, bValue=0.9, minMag=5, maxMag=8, cornerMag=6.8),
    tag("YoungsCoppersmithMFD", characteristicRate=0.004, **_YOUNGS),
    tag("YoungsCoppersmithMFD", totalMomentRate=1e17, **_YOUNGS),
]
_LINES = {"min_mag": "5", "max_mag": "7 7.4 7", "a_val": "3 3.3 2.8", "b_val": "1 0.9 1"}
_ROWS = {"occurRates": "4e-3 2e-3 8e-3 4e-3 1e-3 1e-3 5e-4", "lengths": "2 2 3"}
_TWO_REGIONS = group(fault()) + group(area(), region="Slab")
_SHIFTS = ("maxMagGRRelative", -0.4, 0.6)
_SITE_MODEL = """lon,lat,vs30,vs30measured,z1pt0,z2pt5
109.9,-7.19,260,0,400,4.5
110.07,-7.02,900,1,15,0.4
110.12,-7.1,520,0,60,1.5
110.3,-6.72,180,1,700,6
110.88,-7.4,1300,0,5,0.2
"""
_NO_REFERENCE = {key: "" for key in KEYS if key.startswith("reference")}

MODELS = {
    "point": Model(point()),
    "many points": Model(
        group(
            *(
                point(f"p{n}", gutenberg_richter(1 + n / 50), f"{109.8 + n / 100} -7.1")
                for n in range(60)
            )
        )
    ),
    "multi-point, Gutenberg-Richter": Model(multi_point("truncGutenbergRichterMFD", **_LINES)),
    "multi-point, own bin width": Model(
        multi_point("truncGutenbergRichterMFD", **_LINES, bin_width="0.5")
    ),
    "multi-point, incremental": Model(
        multi_point("incrementalMFD", min_mag="6", bin_width="0.3", **_ROWS)
    ),
    "multi-point, arbitrary": Model(
        multi_point("arbitraryMFD", magnitudes="6 7 6 7 5.5 6.2 7.3", **_ROWS)
    ),
    "area": Model(area()),
    "area, own spacing": Model(area(geometry=area_geometry(discretization=20))),
    "area, long sides": Model(area(geometry=area_geometry("109 -8 109 -6.8 111.4 -6.8 111.4 -8"))),
    "area, northern": Model(
        area(geometry=area_geometry("9 45 9 46 12 46 12 45")), keys={"sites": "10.4 46, 9 45.5"}
    ),
    "simple fault": Model(fault(geometry=simple_geometry(spacing=5))),
    "vertical fault": Model(fault(geometry=simple_geometry(dip=90))),
    "complex fault": Model(
        fault(geometry=complex_geometry(), mfd=gutenberg_richter(4.2, mmin=6.4, mmax=8.4))
    ),
    "characteristic, simple": Model(characteristic(simple_geometry())),
    "characteristic, complex": Model(characteristic(complex_geometry())),
    "characteristic, one plane": Model(characteristic(WEST_PLANE)),
    "characteristic, two planes": Model(characteristic(WEST_PLANE + EAST_PLANE)),
    "across 180 degrees": Model(
        area(geometry=area_geometry("179.7 51 -179.5 51.1 -179.8 51.6"))
        + fault(geometry=simple_geometry("179.8 51.4 -179.6 51.2")),
        keys={"sites": "-179.9 51.2, 179.6 51.3"},
    ),
    "magnitude distributions": _apart([{"mfd": mfd} for mfd in _DISTRIBUTIONS]),
    # Allen and Hayes's are tested by their areas, as OpenQuake fails on a point with one of them.
    "scaling relations": _apart(
        [{"msr": name, "mfd": bins()} for name in SCALING_RELATIONS if "AllenHayes" not in name]
    ),
    "limits by region and magnitude": Model(
        _TWO_REGIONS,
        keys={
            "maximum_distance": '{"Crust": [(5.8, 10), (6.4, 40), (7, 120)], "default": 70}',
            "minimum_magnitude": '{"Slab": 5.7, "default": 5}',
        },
    ),
    "region": Model(
        point(),
        keys={"sites": "", "region": "110 -7, 110.5 -6.9, 110.3 -7.4", "region_grid_spacing": "20"},
    ),
    "site model": Model(
        _TWO_REGIONS,
        keys=_NO_REFERENCE | {"site_model_file": "ground.csv"},
        others={"ground.csv": _SITE_MODEL},
    ),
    "site parameters in sites_csv": Model(
        point(), keys={"sites": "", "sites_csv": "ground.csv"}, others={"ground.csv": _SITE_MODEL}
    ),
    "site model, backarc": Model(
        group(point(), region="Slab"),
        keys={"sites": "", "site_model_file": "ground.csv"},
        others={"ground.csv": "lon,lat,vs30,backarc\n111.3,-7,400,1\n111.3,-7.1,400,0\n"},
    ),
    "unknown basin depths": Model(
        fault(), keys={key: "-999" for key in KEYS if key.startswith("reference_depth")}
    ),
    "abGRAbsolute": _changed(point(), "abGRAbsolute", "3 0.8", "4.4 1.1"),
    "abMaxMagAbsolute": _changed(point(), "abMaxMagAbsolute", "3 0.8 6.6", "4.4 1.1 7.6"),
    "bGRAbsolute": _changed(point(), "bGRAbsolute", 0.8, 1.1),
    "bGRRelative": _changed(multi_point("truncGutenbergRichterMFD", **_LINES), "bGRRelative", 0.3),
    "maxMagGRAbsolute": _changed(area(), "maxMagGRAbsolute", 6.3, 7.7),
    "maxMagGRRelative": _changed(fault(), *_SHIFTS),
    "maxMagGRRelativeNoMoBalance": _changed(point(), "maxMagGRRelativeNoMoBalance", -0.4, 0.6),
    "incrementalMFDAbsolute": _changed(
        fault(mfd=bins()), "incrementalMFDAbsolute", bins(6.4), bins(5.9)
    ),
    "simpleFaultDipAbsolute": _changed(fault(), "simpleFaultDipAbsolute", 30, 75),
    "simpleFaultDipRelative": _changed(fault(), "simpleFaultDipRelative", -20, 30),
    "simpleFaultGeometryAbsolute": _changed(
        fault(), "simpleFaultGeometryAbsolute", simple_geometry("110.4 -7 109.9 -7.3", spacing=4)
    ),
    "complexFaultGeometryAbsolute": _changed(
        fault(geometry=complex_geometry(), mfd=bins(7)),
        "complexFaultGeometryAbsolute",
        complex_geometry(6, spacing=12),
    ),
    "characteristicFaultGeometryAbsolute": _changed(
        characteristic(WEST_PLANE),
        "characteristicFaultGeometryAbsolute",
        tag("surface", simple_geometry(spacing=5)),
        tag("surface", EAST_PLANE),
    ),
    "areaSourceGeometryAbsolute": _changed(
        area(),
        "areaSourceGeometryAbsolute",
        area_geometry("109.7 -7 110.2 -6.9 110 -7.5").replace(layer(), layer(4, 15)),
    ),
    "setMSRAbsolute": _changed(fault(), "setMSRAbsolute", "Leonard2014_SCR", "StrasserInterface"),
    "two changes": Model(
        point() + multi_point("truncGutenbergRichterMFD", **_LINES),
        branch_set("u", *_SHIFTS) + branch_set("b", "bGRRelative", 0.2, 0),
    ),
    "applyToTectonicRegionType": Model(
        _TWO_REGIONS, branch_set("u", *_SHIFTS, applyToTectonicRegionType="Slab")
    ),
    "applyToSourceType": Model(
        fault() + area() + point(), branch_set("u", *_SHIFTS, applyToSourceType="point")
    ),
    "alternative and extended models": Model(
        point(),
        branch_set("m", "sourceModel", "m.xml", "m.xml a.xml", "f.xml")
        + branch_set("e", "extendModel", "q.xml", "r.xml", applyToBranches="m1 m3")
        + branch_set("u", *_SHIFTS),
        others={
            "a.xml": area(),
            "f.xml": fault(),
            "q.xml": point("q", at="110.8 -7.3"),
            "r.xml": point("q", gutenberg_richter(4), "110.8 -7.3"),
        },
    ),
    "applyToBranches": Model(
        point(),
        branch_set("m", "sourceModel", "m.xml", "f.xml")
        + branch_set("b", "bGRRelative", -0.2, 0.3, applyToBranches="m1")
        + branch_set("c", "maxMagGRAbsolute", 6.4, 7.6, applyToBranches="b1", applyToSources="p")
        + branch_set("u", *_SHIFTS),
        others={"f.xml": fault()},
    ),
}
