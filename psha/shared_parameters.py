"""Docstring entries for the parameters that public functions share.

In a public function's docstring, a line such as `$job` stands for the entry of that name.
"""

import re
import textwrap

_ENTRIES = {
    "job": """\
job : str, Path, dict or Job
    A built-in job's name, a TOML job or an OpenQuake job.ini, the folder of one, a dict with
    the keys of a TOML job, or what `load_job` returned.""",
    "result": """\
result : str, Path or xarray.Dataset
    One of psha's NetCDF results, or a dataset such as `run` returns.""",
    "sites": """\
lon, lat : float or sequence of float, optional
    The sites' longitudes and latitudes, in degrees. Give only one of these, `place`, `sites`
    and `box_deg`. Without any of them, the sites are the job's own.
place : str or sequence of str, optional
    Names of the job's places, or of towns of Indonesia.
sites : str, Path, SiteTable, dict or pandas.DataFrame, optional
    A table with `lon`, `lat` and optionally `name` and `vs30`, or a grid's TOML file.
box_deg : sequence of float, optional
    West, east, south and north, in degrees. The job's grid is cropped to this box.
spacing_deg : float, optional
    The spacing in degrees of a new grid, which starts at the box's south-west corner.""",
    "ground": """\
name : str or sequence of str, optional
    What to call the sites at `lon` and `lat`.
vs30_m_s : float, optional
    Vs30 in m/s, at every site that has none of its own. It replaces the job's Vs30 map.
vs30_measured : bool, optional
    Whether Vs30 was measured rather than inferred.
z1pt0_km, z2pt5_km : float, optional
    The depths in km at which the shear-wave speed reaches 1.0 and 2.5 km/s.
backarc : bool, optional
    Whether the sites lie behind the volcanic front.""",
    "periods": """\
periods_s : float or sequence of float, optional
    Spectral periods in seconds, where 0 is PGA. By default they are the job's.""",
    "spectrum_periods": """\
periods_s : float or sequence of float, optional
    Spectral periods in seconds. By default they run from 0 (PGA) to the longest period that
    the job's GMPEs share.""",
    "levels": """\
levels_g : sequence of float, optional
    The intensity levels of the hazard curves in g, in place of the job's.""",
    "targets": """\
return_periods_years : float or sequence of float, optional
    Return periods in years, in place of the job's probabilities.
poes : float or sequence of float, optional
    Or probabilities of exceedance in the job's investigation time, such as 0.02.""",
    "design_targets": """\
return_periods_years : float or sequence of float, optional
    Return periods in years; by default 2,475.
poes : float or sequence of float, optional
    Or probabilities of exceedance in the job's investigation time.
levels_g : float or sequence of float, optional
    Or ground motions in g.""",
    "spectrum_targets": """\
return_periods_years : float or sequence of float, optional
    Return periods in years; by default seven, from 100 to 9,975.
poes : float or sequence of float, optional
    Or probabilities of exceedance in the job's investigation time.""",
    "stored_part": """\
periods_s : float or sequence of float, optional
    Some of the result's periods, in seconds.
return_periods_years, poes : float or sequence of float, optional
    Return periods in years, or probabilities in the result's investigation time, in place of
    the result's own maps. They are read off its curves.""",
    "stored_box": """\
box_deg : sequence of float, optional
    West, east, south and north, in degrees. Only the nodes or sites within this box are kept.""",
    "stored_sites": """\
lon, lat : float or sequence of float, optional
    The sites, in degrees. By default they are the job's places on a grid, or all of a list.
place : str or sequence of str, optional
    Or names of the result's sites or places, or of towns of Indonesia.
sites : str, Path, SiteTable, dict or pandas.DataFrame, optional
    Or a table with `lon`, `lat` and optionally `name`.
box_deg : sequence of float, optional
    Or west, east, south and north, in degrees: the result's nodes or sites within this box.
spacing_deg : float, optional
    The spacing in degrees of other points in the box, from its south-west corner.""",
    "exact": """\
exact : bool, default False
    Visit every rupture and site, which is far slower than the default path.""",
    "threads": """\
threads : int, optional
    The number of threads; by default one for each core.""",
    "pictures": """\
pictures : bool, default True
    Draw PNG pictures beside `output`.""",
    "netcdf": """\
output : str or Path, optional
    A NetCDF file to write. An earlier one is replaced only by a whole new one.""",
    "progress": """\
progress : callable, optional
    It is called with the number of sites done and the number in all.""",
    "long_run": """\
resume : bool, default False
    Go on from the tiles that an interrupted run with this `output` finished.
scheduler : str, optional
    The address of a dask.distributed scheduler, whose workers compute the tiles.""",
    "gmpes": """\
gmpes : iterable of psha.gmpe.GMPE, optional
    Your own ground-motion models. One is used only where the logic tree names it; to use other
    GMPEs, change the job's `logic_tree`.""",
    "sampling": """\
samples : int, optional
    A logic tree with more combinations than this is sampled so many times. By default, one
    with over 5,000 is sampled 2,000 times.
seed : int, default 0
    The same seed draws the same trees, at every site.""",
    "bins": """\
magnitude_step : float, default 0.2
    The width of the disaggregation's magnitude bins, in Mw.
distance_step_km : float, default 20
    The width of its distance bins, in km.""",
    "earthquake": """\
source : str or sequence of str, optional
    The names of faults or megathrusts, which break at their Mmax.
magnitude : float, optional
    A moment magnitude, in place of those sources' Mmax.
rupture : dict, optional
    An earthquake that you describe: `magnitude`; the hypocentre's `lon`, `lat` and `depth_km`;
    `strike_deg`, `dip_deg` and `rake_deg`; the `class` whose GMPEs it takes; and optionally
    `name`, `length_km` and `width_km`.
max_distance_km : float, optional
    The distance in km beyond which the motion is NaN; by default that of each class.""",
    "edition": """\
edition : int, default 2019
    The edition of SNI 1726: 2012 or 2019.""",
    "procedure": """\
beta : float, optional
    The standard deviation of the ln motion at collapse: 0.65, and 0.70 in the 2012 edition.
collapse_probability : float, optional
    The probability of collapse at the design motion: 0.1.
direction_factors : pair of float, optional
    The factors from the geometric mean to the strongest direction, at 0.2 s and 1 s.
cap : bool, optional
    Whether characteristic earthquakes limit the values, as they do by default.
cap_sigmas : float, optional
    How many standard deviations above its median such an earthquake is taken: 1.
plateaus_g : three floats, optional
    The least cap on Ss, S1 and PGA, in g: 1.5, 0.6 and 0.6.
rock_vs30_m_s : float, optional
    The Vs30 of the code's maps, in m/s: 760.""",
}


def filled(docstring: str) -> str:
    """Return a docstring with its shared entries written out."""
    return re.sub(
        r"(?m)^( *)\$(\w+)$", lambda line: textwrap.indent(_ENTRIES[line[2]], line[1]), docstring
    )
