"""The table of site fields: what a job may say of a site besides where it is.

Readers, writers, settings, tiles and results follow this table. A new field is a row here, and a
line in each class that names the fields for type checkers: `Settings`, `Scenario`,
`ScenarioArrays` and the public functions' site arguments. A test holds those to the table.

This module imports nothing of psha, so that the GMPEs and `psha --help` can both read it.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class SiteField:
    """One property of a site. In arrays, a flag is 0 or 1, and NaN is a value that is not given.

    Attributes:
        name: Its name in a job's settings, in a `Scenario` and as a keyword.
        label: Its name in messages and reports.
        long_name: What it is, in a few words.
        unit: As the table reader spells it.
        bounds: The values that a job accepts.
        possible: The wider range that a GMPE accepts from Python, which catches only wrong units.
        default: None leaves the value to each GMPE.
        of_ground: It describes the ground under the site, and not the path to it.
        headings: Its headings in users' tables. The first is the one that we write.
        openquake: Its column in OpenQuake's site models.
        openquake_scale: OpenQuake's value divided by ours.
        openquake_reference: The key of a job.ini that gives this number for all sites.
        netcdf: The name and CF units of its variable, if results store it at each site.
        option: Its command-line flag; for a field that is a flag, the two that set and clear it.
        help: The help text of that flag.
    """

    name: str
    label: str
    long_name: str
    kind: Literal["number", "flag"] = "number"
    unit: str = ""
    bounds: tuple[float, float] = (0.0, 1.0)
    possible: tuple[float, float] = (0.0, 1.0)
    default: float | bool | None = None
    of_ground: bool = True
    headings: tuple[str, ...]
    openquake: str
    openquake_scale: float = 1.0
    openquake_reference: str = ""
    netcdf: tuple[str, str] | None = None
    option: str
    help: str

    @property
    def is_flag(self) -> bool:
        return self.kind == "flag"

    @property
    def heading(self) -> str:
        return self.headings[0]

    def setting(self, value: float) -> float | bool:
        """Turn an array's element into the value that the settings hold."""
        return bool(value) if self.is_flag else float(value)


VS30 = SiteField(
    name="vs30_m_s",
    label="Vs30",
    long_name="mean shear-wave speed to 30 m",
    unit="m/s",
    bounds=(100.0, 3000.0),
    possible=(10.0, 10_000.0),
    default=760.0,
    headings=("vs30", "vs30_m_s", "vs30_mps"),
    openquake="vs30",
    openquake_reference="reference_vs30_value",
    netcdf=("vs30", "m s-1"),
    option="--vs30",
    help="The Vs30 of every site that has none of its own.",
)

# A job's hash takes the fields in this order, so a new one goes last.
_ROWS = (
    VS30,
    SiteField(
        name="vs30_measured",
        label="Vs30 measured",
        long_name="whether Vs30 was measured rather than inferred",
        kind="flag",
        default=False,
        headings=("vs30_measured",),
        openquake="vs30measured",
        option="--vs30-measured/--vs30-inferred",
        help="Whether Vs30 was measured; by default, as in the job.",
    ),
    SiteField(
        name="z1pt0_km",
        label="Z1.0",
        long_name="depth to a shear-wave speed of 1.0 km/s",
        unit="km",
        bounds=(0.0, 5.0),
        possible=(0.0, 10.0),
        headings=("z1pt0_km", "z1.0 km"),
        openquake="z1pt0",
        openquake_scale=1000.0,
        openquake_reference="reference_depth_to_1pt0km_per_sec",
        option="--z1pt0",
        help="Depth to Vs 1.0 km/s, with its unit: 450m.",
    ),
    SiteField(
        name="z2pt5_km",
        label="Z2.5",
        long_name="depth to a shear-wave speed of 2.5 km/s",
        unit="km",
        bounds=(0.0, 20.0),
        possible=(0.0, 30.0),
        headings=("z2pt5_km", "z2.5 km"),
        openquake="z2pt5",
        openquake_reference="reference_depth_to_2pt5km_per_sec",
        option="--z2pt5",
        help="Depth to Vs 2.5 km/s, with its unit: 2km.",
    ),
    SiteField(
        name="backarc",
        label="backarc",
        long_name="whether the site lies behind the volcanic front",
        kind="flag",
        default=False,
        of_ground=False,
        headings=("backarc",),
        openquake="backarc",
        option="--backarc/--forearc",
        help="Whether the sites lie behind the volcanic arc.",
    ),
)

SITE_FIELDS = {field.name: field for field in _ROWS}
FLAG_FIELDS = frozenset(field.name for field in _ROWS if field.is_flag)
# Where one of these is not given, each GMPE takes its own default.
OPTIONAL_FIELDS = frozenset(field.name for field in _ROWS if field.default is None)
GROUND_FIELDS = frozenset(field.name for field in _ROWS if field.of_ground)
BASIN_DEPTHS = tuple(field for field in _ROWS if field.of_ground and field.unit == "km")


def ground_of(vs30_m_s: float) -> dict[str, float | bool | None]:
    """Return the settings for ground of which nothing is known but its Vs30."""
    return {name: SITE_FIELDS[name].default for name in GROUND_FIELDS} | {VS30.name: vs30_m_s}
