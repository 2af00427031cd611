"""SNI 1726: the code's map values, design spectra, and comparison with official values."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from psha._version import __version__
from psha.errors import HazardWarning, InputError
from psha.io.csv_out import write_csv
from psha.io.documents import validate
from psha.io.netcdf.opening import (
    GivenResult,
    check_output,
    open_result,
    result_label,
    write_result,
)
from psha.io.output import writing_together
from psha.io.sites.places import town_fields
from psha.model.job import Job
from psha.sni import site_factors
from psha.sni.design_spectrum import IMPORTANCE, DesignSpectrum, design_spectrum
from psha.sni.procedure import Procedure, ProcedureSettings
from psha.sni.spectrum_files import read_profile, write_csi_function

if TYPE_CHECKING:
    from psha.runner.mean_hazard import SitesArgument
    from psha.runner.stages import Progress
    from psha.sni.comparison import Comparison

_GIVEN = "From the values on rock that you gave"
_OURS = "From psha's own model, NOT the official values"


def sni_map(
    job: str | Path | Job,
    *,
    output: str | Path | None = None,
    sites: "SitesArgument | None" = None,
    edition: int = 2019,
    exact: bool = False,
    threads: int | None = None,
    pictures: bool = True,
    progress: "Progress | None" = None,
    **procedure: Unpack[ProcedureSettings],
) -> xr.Dataset:
    """Compute `ss`, `s1`, `pga`, `crs` and `cr1` by the code's rules, with each step beside them.

    They are for rock, whatever the job's own ground, periods and levels, and they are the
    model's values, not the official ones. The result holds a run's curves and maps too.

    Args:
        job, output, sites, exact, threads, pictures, progress: As for `run`.
        edition: 2012 or 2019.
        procedure: In place of the edition's own: `beta`, `collapse_probability`,
            `direction_factors`, `cap`, `cap_sigmas`, `plateaus_g` and `rock_vs30_m_s`.
    """
    from psha.io.documents import refusal
    from psha.io.job.final_checks import period_problems
    from psha.runner.mean_hazard import load_job
    from psha.runner.stages import Options, Run
    from psha.runner.workers import available_cores
    from psha.scenario.characteristic import characteristic_earthquakes
    from psha.sni.datasets import code_dataset
    from psha.sni.map_values import LABELS, PERIODS_S, map_values, on_reference_rock

    rules = validate(Procedure, {"edition": edition, **procedure}, "options")
    options = Options(exact=exact, threads=threads)
    files = {}
    if output is not None:
        check_output(path := Path(output), (".nc", ".nc4", ".netcdf"), sites)
        files = {name: _beside(path, f"_{name}.png") for name in LABELS if pictures}
    periods_s = None if isinstance(job, Job) else list(PERIODS_S.values())
    job = load_job(job, sites=sites, periods_s=periods_s)
    used = {name: job.gmpes[name] for source in job.sources for name in job.class_of(source).gmpes}
    if problems := period_problems(used.values(), list(PERIODS_S.values())):
        raise refusal([f"the code needs PGA, 0.2 s and 1 s: {cause}" for cause in problems])

    job = on_reference_rock(job, rules)
    work = Run(job, options)
    run = work.execute(progress)
    assert work.annual_rate is not None
    earthquakes = characteristic_earthquakes(job)
    steps = map_values(
        job, work.annual_rate, run.maps_g[0], earthquakes, rules, threads or available_cores()
    )
    result = code_dataset(run.dataset(work.annual_rate), steps, earthquakes, rules)
    with writing_together():
        if output is not None:
            write_result(result, Path(output))
        if files:
            from psha.sni.figures import draw_code_maps

            draw_code_maps(result, files)
    return result


def sni_spectrum(
    *,
    ss_g: float | None = None,
    s1_g: float | None = None,
    pga_g: float | None = None,
    lon: float | None = None,
    lat: float | None = None,
    place: str | None = None,
    job: str | Path | Job | None = None,
    site_class: str | None = None,
    vs30_m_s: float | None = None,
    soil_profile: str | Path | None = None,
    edition: int = 2019,
    risk_category: str | int = "II",
    tl_s: float | None = None,
    fa: float | None = None,
    fv: float | None = None,
    fpga: float | None = None,
    output: str | Path | None = None,
    pictures: bool = True,
    **procedure: Unpack[ProcedureSettings],
) -> xr.Dataset:
    """The spectra `design` and `mce` in g by period, with `fa`, `sds` and the rest beside them.

    The attribute `category` is the design category, and `origin` says whose values these are. At a
    site, `nearest_town`, `deciding_fault` and `near_fault` are names; the last two may be empty.

    Args:
        ss_g, s1_g, pga_g: Mapped values on rock; or else
        lon, lat, place, job: Where to compute them, by default with the job `indonesia`. A place
            is one of the job's, or a town of Indonesia.
        site_class, vs30_m_s, soil_profile: One of SA to SE, a Vs30, or a table of layers with
            `thickness_m` and `vs_m_s`.
        tl_s: The long-period corner of the 2019 edition; by default 20 s.
        fa, fv, fpga: In place of the tables' factors.
        output: A CSV file, or a folder. A PNG, and a text file for ETABS and SAP2000, go beside it.
        procedure: As for `sni_map`.
    """
    site_class, vs30_m_s = _ground(site_class, vs30_m_s, soil_profile)
    rules: dict[str, Any] = {"edition": edition, "risk_category": risk_category, "tl_s": tl_s}
    rules |= {"fa": fa, "fv": fv, "fpga": fpga}
    at_a_site = any(value is not None for value in (lon, lat, place))
    of_model = job is not None or any(value is not None for value in procedure.values())
    if at_a_site and any(value is not None for value in (ss_g, s1_g, pga_g)):
        raise InputError("give either Ss and S1, or a coordinate or place at which to compute them")
    if not at_a_site and (ss_g is None or s1_g is None):
        raise InputError("give both Ss and S1, or else a coordinate or a place")
    if of_model and not at_a_site:
        raise InputError("a job and its settings go with a coordinate, not with given Ss and S1")
    # With stand-ins for a coordinate, so that a bad option is refused before the work.
    mapped = (1.0, 0.1, 0.4) if ss_g is None or s1_g is None else (ss_g, s1_g, pga_g)
    spectrum = design_spectrum(mapped[0], mapped[1], site_class, pga_g=mapped[2], **rules)
    files = {}
    if output is not None:
        table = _table_file(Path(output), "sni_spectrum.csv")
        kinds = (".csv", ".txt", *[".png"] * pictures)
        files = {suffix: _beside(table, suffix, soil_profile) for suffix in kinds}

    attrs: dict[str, Any] = {"origin": _GIVEN}
    if at_a_site:
        from psha.io.job.at_sites import job_at
        from psha.sni.fault_warnings import warn_of_faults

        loaded = job_at(job or "indonesia", {"lon": lon, "lat": lat, "place": place})
        lon, lat = float(loaded.sites.lon[0]), float(loaded.sites.lat[0])
        rock = sni_map(loaded, edition=edition, **procedure)
        ss_g, s1_g, pga_g = (float(rock[name].item()) for name in ("ss", "s1", "pga"))
        if not min(ss_g, s1_g, pga_g) > 0 or np.isnan(ss_g + s1_g + pga_g):
            raise InputError(f"the model gives no code values at lon {lon:g}, lat {lat:g}")
        spectrum = design_spectrum(ss_g, s1_g, site_class, pga_g=pga_g, **rules)
        attrs = {key: rock.attrs[key] for key in ("job", "input_sha256", "sni_procedure")}
        attrs["origin"] = f"{_OURS}, at lon {lon:g}, lat {lat:g}. {' '.join(loaded.title.split())}"
        attrs |= town_fields(lon, lat) | warn_of_faults(loaded, rock)
    elif spectrum.s1_g > spectrum.ss_g:
        warnings.warn("S1 is above Ss, which is rare; are they swapped?", HazardWarning, 2)
    if tl_s is not None and spectrum.tl_s is None:
        warnings.warn("the 2012 spectrum has no TL, so it is not used", HazardWarning, 2)
    if spectrum.tl_s is not None:
        attrs["tl_origin"] = "given" if tl_s else "assumed; the code maps it, from 6 to 20 s"

    result = _spectrum_dataset(spectrum, attrs | ({"vs30": vs30_m_s} if vs30_m_s else {}))
    if files:
        with writing_together():
            _write_spectrum(files, spectrum, attrs["origin"])
    return result


def sni_compare(
    result: GivenResult,
    reference: str | Path,
    *,
    kind: str | None = None,
    return_period_years: float | None = None,
    period_s: float | None = None,
    edition: int | None = None,
    zone_pga_g: Sequence[float] | None = None,
    output: str | Path | None = None,
    pictures: bool = True,
) -> "Comparison":
    """Set a result against official values, like with like. Returns `sites`, `summary`, `curves`.

    Args:
        result: Of `sni_map`; or of `run` on rock, for PGA, uniform hazard and curves.
        reference: A table of sites or a NetCDF grid, with any of `pga`, `ss`, `s1`, `crs`, `cr1`,
            `sa0.2`, `sa1.0` and `zone`; or a table of hazard curves.
        kind: What its motions are: code, risk-targeted (before the cap) or uniform-hazard. `pga`,
            `ss` and `s1` are the code's unless told, and the others must be told.
        return_period_years: That of uniform-hazard values, or the one at which to read curves.
        period_s: That of curves which do not state theirs.
        edition: The reference's, which the result must share.
        zone_pga_g: The PGA of zones 1 to 6 of the 2002 code.
        output: A CSV file for the ratios, or a folder. The summary and pictures go beside it.
    """
    from psha.sni.comparison import checked_kind, checked_zone_values
    from psha.sni.reference_file import read_reference
    from psha.sni.reference_pairing import Pairing

    kind, zones_g = checked_kind(kind, return_period_years), checked_zone_values(zone_pga_g)
    labels = result_label(result), str(reference)
    with open_result(result) as ours:
        theirs = read_reference(Path(reference), period_s)
        for stated in (edition and site_factors.checked_edition(edition), theirs.edition):
            if stated is not None and stated != ours.attrs.get("sni_edition", stated):
                raise InputError(
                    f"{labels[0]}: follows the {ours.attrs['sni_edition']} edition, and the "
                    f"reference that of {stated}; compute it again for {stated}"
                )
        if zone_pga_g is not None and "zone" not in theirs.values:
            raise InputError(f"{reference}: has no column zone, for the zone values")
        if theirs.curves and kind not in (None, "uniform_hazard"):
            raise InputError(f"{reference}: holds hazard curves, which are of no other kind")
        pairing = Pairing(ours, theirs, labels)
        if theirs.curves:
            compared = pairing.curves(return_period_years)
        else:
            compared = pairing.values(kind, return_period_years, zones_g)
        if output is not None:
            table = _table_file(Path(output), "sni_compare.csv")
            with writing_together():
                _write_comparison(compared, ours, table, pictures, result, reference)
    return compared


def _ground(
    site_class: str | None, vs30_m_s: float | None, soil_profile: str | Path | None
) -> tuple[str, float | None]:
    if sum(given is not None for given in (site_class, vs30_m_s, soil_profile)) != 1:
        raise InputError("give one, and only one, of a site class, a Vs30 and a soil profile")
    if site_class is not None:
        return site_factors.checked_site_class(site_class), None
    if soil_profile is not None:
        vs30_m_s, site_class = read_profile(Path(soil_profile))
        return site_class, vs30_m_s
    assert vs30_m_s is not None
    if not 20 <= vs30_m_s <= 5000:
        raise InputError(f"vs30: should be from 20 to 5000 m/s, not {vs30_m_s:g}")
    return site_factors.site_class(vs30_m_s), float(vs30_m_s)


def _table_file(output: Path, usual_name: str) -> Path:
    """A name without an ending is a folder, which is made if need be."""
    if output.suffix and not output.is_dir():
        check_output(output, (".csv",))
        return output
    try:
        output.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{output}: cannot be made a folder: {error.strerror}") from error
    return output / usual_name


def _beside(output: Path, ending: str, *inputs: object) -> Path:
    """A file named after the output, which can be written and is none of the inputs."""
    path = output if ending == output.suffix.lower() else output.with_name(output.stem + ending)
    check_output(path, (path.suffix.lower(),), *inputs)
    return path


def _spectrum_dataset(spectrum: DesignSpectrum, attrs: dict[str, Any]) -> xr.Dataset:
    periods_s = spectrum.periods_s
    variables: dict[str, Any] = {
        "design": ("period", spectrum.design_g(periods_s), {"units": "g"}),
        "mce": ("period", spectrum.mce_g(periods_s), {"units": "g"}),
        "ie": ((), IMPORTANCE[spectrum.risk_category], {"units": "1"}),
    }
    for units, names in (
        ("g", ("ss", "s1", "pga", "sms", "sm1", "sds", "sd1", "pga_m")),
        ("s", ("t0", "ts", "tl")),
        ("1", ("fa", "fv", "fpga")),
    ):
        for name in names:
            value = getattr(spectrum, name if units == "1" else f"{name}_{units}")
            if value is not None:
                variables[name] = ((), float(value), {"units": units})
    attrs |= {key: getattr(spectrum, key) for key in ("category", "site_class", "risk_category")}
    attrs |= {"sni_edition": spectrum.edition, "source": f"psha {__version__}"}
    return xr.Dataset(variables, {"period": ("period", periods_s, {"units": "s"})}, attrs)


def _write_spectrum(files: dict[str, Path], spectrum: DesignSpectrum, origin: str) -> None:
    periods_s, note = spectrum.periods_s, "" if origin == _GIVEN else _OURS
    design_g = spectrum.design_g(periods_s)
    table = pd.DataFrame({"period_s": periods_s, "design_g": design_g})
    table["mce_g"] = spectrum.mce_g(periods_s)
    write_csv(table.assign(origin=note) if note else table, files[".csv"], digits=8)
    write_csi_function(files[".txt"], periods_s, design_g, note)
    if ".png" in files:
        from psha.sni.figures import draw_spectrum

        draw_spectrum(files[".png"], spectrum, origin)


def _write_comparison(
    compared: "Comparison", ours: xr.Dataset, table: Path, pictures: bool, *inputs: object
) -> None:
    frames = {".csv": compared.sites, "_summary.csv": compared.summary}
    if compared.curves is not None:
        frames["_curves.csv"] = compared.curves
    maps = {name: f"_ratio_{name}.png" for name in compared.summary["quantity"]}
    drawn = ["_scatter.png", "_curves.png", *maps.values()] if pictures else []
    files = {ending: _beside(table, ending, *inputs) for ending in (*frames, *drawn)}
    for ending, frame in frames.items():
        write_csv(frame, files[ending])
    if pictures:
        from psha.sni import figures

        figures.draw_scatter(files["_scatter.png"], compared)
        figures.draw_ratio_maps({q: files[end] for q, end in maps.items()}, compared, ours)
        if compared.curves is not None:
            figures.draw_curves(files["_curves.png"], compared.curves)
