"""Probabilistic seismic hazard analysis. This page lists the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from psha._version import __version__ as __version__

# Imported on first use, so that `psha --help` does not wait for numba and xarray.
_PACKAGES = ("catalog", "gmpe")
_NAMES_BY_MODULE = {
    "catalog.chain": ["process_catalog"],
    "catalog.read_and_fetch": ["fetch_catalog", "read_catalog"],
    "checking.inspection": ["list_doubts", "list_sources"],
    "disaggregation.at_site": ["conditional_mean_spectrum", "disaggregate"],
    "results.exporting": ["export"],
    "conversion.converting": ["convert"],
    "records.fitting": ["fit_gmpe"],
    "records.gmpe_comparison": ["list_gmpes", "plot_gmpes", "predict_motion"],
    "runner.mean_hazard": ["load_job", "run"],
    "records.ranking": ["rank_gmpes"],
    "records.preparation": ["read_records"],
    "results.derived_maps": ["maps"],
    "results.lookup": ["query"],
    "results.plots": ["plot_curve", "plot_disaggregation", "plot_map", "plot_spectrum"],
    "results.stored": ["open_result"],
    "results.viewing": ["view"],
    "results.difference": ["diff"],
    "scenario.deterministic": ["scenario_map", "scenario_spectra"],
    "site.study": ["site_study"],
    "sni.code_values": ["sni_map"],
    "sni.comparing": ["sni_compare"],
    "sni.site_spectrum": ["sni_spectrum"],
    "gis.importing": ["import_sources"],
    "runner.uniform_hazard": ["uniform_hazard_spectra"],
    "uncertainty.analyses": ["contributions", "fractiles", "tornado"],
    "errors": ["HazardWarning", "InputError"],
    "io.sites.site_table": ["SiteTable"],
    "model.job": ["Job"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

if TYPE_CHECKING:
    from psha import catalog as catalog
    from psha import gmpe as gmpe
    from psha.catalog.chain import process_catalog as process_catalog
    from psha.catalog.read_and_fetch import fetch_catalog as fetch_catalog
    from psha.catalog.read_and_fetch import read_catalog as read_catalog
    from psha.checking.inspection import list_doubts as list_doubts
    from psha.checking.inspection import list_sources as list_sources
    from psha.conversion.converting import convert as convert
    from psha.disaggregation.at_site import conditional_mean_spectrum as conditional_mean_spectrum
    from psha.disaggregation.at_site import disaggregate as disaggregate
    from psha.errors import HazardWarning as HazardWarning
    from psha.errors import InputError as InputError
    from psha.gis.importing import import_sources as import_sources
    from psha.io.sites.site_table import SiteTable as SiteTable
    from psha.model.job import Job as Job
    from psha.records.fitting import fit_gmpe as fit_gmpe
    from psha.records.gmpe_comparison import list_gmpes as list_gmpes
    from psha.records.gmpe_comparison import plot_gmpes as plot_gmpes
    from psha.records.gmpe_comparison import predict_motion as predict_motion
    from psha.records.preparation import read_records as read_records
    from psha.records.ranking import rank_gmpes as rank_gmpes
    from psha.results.derived_maps import maps as maps
    from psha.results.difference import diff as diff
    from psha.results.exporting import export as export
    from psha.results.lookup import query as query
    from psha.results.plots import plot_curve as plot_curve
    from psha.results.plots import plot_disaggregation as plot_disaggregation
    from psha.results.plots import plot_map as plot_map
    from psha.results.plots import plot_spectrum as plot_spectrum
    from psha.results.stored import open_result as open_result
    from psha.results.viewing import view as view
    from psha.runner.mean_hazard import load_job as load_job
    from psha.runner.mean_hazard import run as run
    from psha.runner.uniform_hazard import uniform_hazard_spectra as uniform_hazard_spectra
    from psha.scenario.deterministic import scenario_map as scenario_map
    from psha.scenario.deterministic import scenario_spectra as scenario_spectra
    from psha.site.study import site_study as site_study
    from psha.sni.code_values import sni_map as sni_map
    from psha.sni.comparing import sni_compare as sni_compare
    from psha.sni.site_spectrum import sni_spectrum as sni_spectrum
    from psha.uncertainty.analyses import contributions as contributions
    from psha.uncertainty.analyses import fractiles as fractiles
    from psha.uncertainty.analyses import tornado as tornado
else:
    __all__ = sorted(["__version__", *_PACKAGES, *_MODULE_OF])

    def __getattr__(name: str) -> Any:
        if name in _PACKAGES:
            return import_module(f"psha.{name}")
        if name in _MODULE_OF:
            from psha.arguments import public

            found = getattr(import_module(f"psha.{_MODULE_OF[name]}"), name)
            return globals().setdefault(
                name, found if isinstance(found, type) else public(found, __name__)
            )
        raise AttributeError(f"module 'psha' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
