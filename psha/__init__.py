"""Probabilistic seismic hazard analysis. This page lists the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from psha._version import __version__ as __version__

# Imported on first use, so that `psha --help` does not wait for numba and xarray.
_PACKAGES = ("catalog", "gmpe")
_NAMES_BY_MODULE = {
    "catalog.chain": ["fetch_catalog", "process_catalog", "read_catalog"],
    "checking.inspection": ["list_doubts", "list_sources"],
    "api.disaggregation": ["conditional_mean_spectrum", "disaggregate"],
    "api.exchange": ["convert", "export"],
    "records.fitting": ["fit_gmpe"],
    "records.gmpe_comparison": ["list_gmpes", "plot_gmpes", "predict_motion"],
    "api.hazard": ["load_job", "run"],
    "records.model_scores": ["rank_gmpes"],
    "records.preparation": ["read_records"],
    "api.results": ["maps", "query", "view"],
    "api.revision": ["diff"],
    "api.scenarios": ["scenario_map", "scenario_spectra"],
    "api.site": ["site_study"],
    "api.sni": ["sni_compare", "sni_map", "sni_spectrum"],
    "gis.importing": ["import_sources"],
    "api.spectra": ["uniform_hazard_spectra"],
    "api.uncertainty": ["contributions", "fractiles", "tornado"],
    "errors": ["HazardWarning", "InputError"],
    "io.site_table": ["SiteTable"],
    "model.job": ["Job"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

if TYPE_CHECKING:
    from psha import catalog as catalog
    from psha import gmpe as gmpe
    from psha.api.disaggregation import conditional_mean_spectrum as conditional_mean_spectrum
    from psha.api.disaggregation import disaggregate as disaggregate
    from psha.api.exchange import convert as convert
    from psha.api.exchange import export as export
    from psha.api.hazard import load_job as load_job
    from psha.api.hazard import run as run
    from psha.api.results import maps as maps
    from psha.api.results import query as query
    from psha.api.results import view as view
    from psha.api.revision import diff as diff
    from psha.api.scenarios import scenario_map as scenario_map
    from psha.api.scenarios import scenario_spectra as scenario_spectra
    from psha.api.site import site_study as site_study
    from psha.api.sni import sni_compare as sni_compare
    from psha.api.sni import sni_map as sni_map
    from psha.api.sni import sni_spectrum as sni_spectrum
    from psha.api.spectra import uniform_hazard_spectra as uniform_hazard_spectra
    from psha.api.uncertainty import contributions as contributions
    from psha.api.uncertainty import fractiles as fractiles
    from psha.api.uncertainty import tornado as tornado
    from psha.catalog.chain import fetch_catalog as fetch_catalog
    from psha.catalog.chain import process_catalog as process_catalog
    from psha.catalog.chain import read_catalog as read_catalog
    from psha.checking.inspection import list_doubts as list_doubts
    from psha.checking.inspection import list_sources as list_sources
    from psha.errors import HazardWarning as HazardWarning
    from psha.errors import InputError as InputError
    from psha.gis.importing import import_sources as import_sources
    from psha.io.site_table import SiteTable as SiteTable
    from psha.model.job import Job as Job
    from psha.records.fitting import fit_gmpe as fit_gmpe
    from psha.records.gmpe_comparison import list_gmpes as list_gmpes
    from psha.records.gmpe_comparison import plot_gmpes as plot_gmpes
    from psha.records.gmpe_comparison import predict_motion as predict_motion
    from psha.records.preparation import read_records as read_records
    from psha.records.ranking import rank_gmpes as rank_gmpes
else:
    __all__ = sorted(["__version__", *_PACKAGES, *_MODULE_OF])

    def __getattr__(name: str) -> Any:
        if name in _PACKAGES:
            return import_module(f"psha.{name}")
        if name in _MODULE_OF:
            return getattr(import_module(f"psha.{_MODULE_OF[name]}"), name)
        raise AttributeError(f"module 'psha' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
