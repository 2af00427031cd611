"""The code's design spectrum at a site, from given values on rock or from a job."""

import warnings
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from psha._version import __version__
from psha.errors import HazardWarning, InputError
from psha.io.csv_out import write_csv
from psha.io.in_memory import table_path
from psha.io.netcdf.selection import as_result
from psha.io.output import writing_together
from psha.io.sites.places import town_fields
from psha.model.job import GivenJob
from psha.sni import site_factors
from psha.sni.code_values import sni_map
from psha.sni.design_spectrum import IMPORTANCE, DesignSpectrum, design_spectrum
from psha.sni.output_names import beside, table_file
from psha.sni.procedure import ProcedureSettings
from psha.sni.spectrum_files import read_profile, write_csi_function

_GIVEN = "From the values on rock that you gave"
_OURS = "From psha's own model, NOT the official values"


def sni_spectrum(
    *,
    ss_g: float | None = None,
    s1_g: float | None = None,
    pga_g: float | None = None,
    lon: float | None = None,
    lat: float | None = None,
    place: str | None = None,
    job: GivenJob | None = None,
    site_class: str | None = None,
    vs30_m_s: float | None = None,
    soil_profile: str | Path | pd.DataFrame | None = None,
    edition: int = 2019,
    risk_category: str | int = "II",
    tl_s: float | None = None,
    fa: float | None = None,
    fv: float | None = None,
    fpga: float | None = None,
    output: str | Path | None = None,
    pictures: bool = True,
    threads: int | None = None,
    **procedure: Unpack[ProcedureSettings],
) -> xr.Dataset:
    """Make the design spectrum of SNI 1726, from mapped values or from a model at one site.

    Parameters
    ----------
    ss_g, s1_g, pga_g : float, optional
        The mapped values on rock, in g.
    lon, lat : float, optional
        Or the coordinate at which to compute them, in degrees.
    place : str, optional
        Or one of the job's places, or a town of Indonesia.
    job : str, Path, dict or Job, optional
        The model that computes them, as for `run`; by default "indonesia".
    site_class : str, optional
        One of SA to SE. Give this, `vs30_m_s` or `soil_profile`.
    vs30_m_s : float, optional
        The site's Vs30, in m/s.
    soil_profile : str, Path or pandas.DataFrame, optional
        A table of layers, from the top down, with `thickness_m` and `vs_m_s`.
    $edition
    risk_category : str or int, default "II"
        The building's risk category, I to IV.
    tl_s : float, optional
        The long-period corner of the 2019 edition, in seconds; by default 20.
    fa, fv, fpga : float, optional
        Site factors, in place of those in the code's tables.
    output : str or Path, optional
        A CSV file, or a folder. A text file for ETABS and SAP2000 goes beside it.
    $pictures
    $threads
    $procedure

    Returns
    -------
    xarray.Dataset
        The spectra `design` and `mce` in g by period, with `fa`, `sds` and the rest beside them.
        The attribute `category` is the design category, and `origin` says whose values these are.
        At a site, `nearest_town`, `deciding_fault` and `near_fault` are names; the last two may
        be empty.

    References
    ----------
    Badan Standardisasi Nasional (2019). SNI 1726:2019, Tata cara perencanaan ketahanan gempa
    untuk struktur bangunan gedung dan nongedung.

    Examples
    --------
    >>> import psha
    >>> spectrum = psha.sni_spectrum(ss_g=1.0, s1_g=0.4, site_class="SD")
    >>> round(spectrum["sds"].item(), 3)
    0.733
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
    # Try stand-ins for the site's mapped values, so that a bad option is refused before the work.
    mapped = (1.0, 0.1, 0.4) if ss_g is None or s1_g is None else (ss_g, s1_g, pga_g)
    spectrum = design_spectrum(mapped[0], mapped[1], site_class, pga_g=mapped[2], **rules)
    files = {}
    if output is not None:
        table = table_file(Path(output), "sni_spectrum.csv")
        kinds = (".csv", ".txt", ".png") if pictures else (".csv", ".txt")
        files = {suffix: beside(table, suffix, soil_profile) for suffix in kinds}

    attrs: dict[str, Any] = {"origin": _GIVEN}
    if at_a_site:
        from psha.io.job.at_sites import job_at
        from psha.sni.fault_warnings import warn_of_faults

        loaded = job_at(
            "indonesia" if job is None else job, {"lon": lon, "lat": lat, "place": place}
        )
        lon, lat = float(loaded.sites.lon[0]), float(loaded.sites.lat[0])
        rock = sni_map(loaded, edition=edition, threads=threads, **procedure)
        ss_g, s1_g, pga_g = (float(rock[name].item()) for name in ("ss", "s1", "pga"))
        if not min(ss_g, s1_g, pga_g) > 0 or np.isnan(ss_g + s1_g + pga_g):
            raise InputError(f"the model gives no code values at lon {lon:g}, lat {lat:g}")
        spectrum = design_spectrum(ss_g, s1_g, site_class, pga_g=pga_g, **rules)
        attrs = {key: rock.attrs[key] for key in ("job", "input_sha256", "sni_procedure")}
        attrs["origin"] = f"{_OURS}, at lon {lon:g}, lat {lat:g}. {' '.join(loaded.title.split())}"
        attrs |= town_fields(lon, lat) | warn_of_faults(loaded, rock, threads)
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


def _ground(
    site_class: str | None, vs30_m_s: float | None, soil_profile: str | Path | pd.DataFrame | None
) -> tuple[str, float | None]:
    if sum(given is not None for given in (site_class, vs30_m_s, soil_profile)) != 1:
        raise InputError("give one, and only one, of a site class, a Vs30 and a soil profile")
    if site_class is not None:
        return site_factors.checked_site_class(site_class), None
    if soil_profile is not None:
        vs30_m_s, site_class = read_profile(table_path(soil_profile, "soil_profile"))
        return site_class, vs30_m_s
    assert vs30_m_s is not None
    if not 20 <= vs30_m_s <= 5000:
        raise InputError(f"vs30: should be from 20 to 5000 m/s, not {vs30_m_s:g}")
    return site_factors.site_class(vs30_m_s), float(vs30_m_s)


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
    return as_result(
        xr.Dataset(variables, {"period": ("period", periods_s, {"units": "s"})}, attrs)
    )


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
