"""What psha reads from a release's files, which lie in the working folder, as plain data.

The release recorded its own answers to `READINGS`, and the tests ask today's code the same.
"""

import tomllib
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

import psha
from psha.cli import app

# The release recorded no reading of its difference, scenario and site study.
RESULTS = ("grid.nc", "sites.nc", "fractiles.nc", "sni.nc")
ALPHA = {"lon": 107.0, "lat": -7.0}


def command(words):
    outcome = CliRunner().invoke(app, words, catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def _numbers(values):
    return np.ravel(np.asarray(values, float)).tolist()


def _job(name, **options):
    job = psha.load_job(name, **options)
    return {
        "title": job.title,
        "sources": {source.name: source.source_class for source in job.sources},
        "gmpes": sorted(job.gmpes),
        "lon": _numbers(job.sites.lon),
        "lat": _numbers(job.sites.lat),
        "conditions": {
            name: _numbers(job.site_condition(name))
            for name in ("vs30_m_s", "vs30_measured", "z1pt0_km", "z2pt5_km", "backarc")
        },
    }


def _hazard(name):
    return _numbers(psha.run(name, sites="sites.csv")["hazard_map"])


def _source_rates():
    """Each source's own curve, so that a weak source cannot be lost in the sum."""
    job = psha.load_job("every_kind.toml", sites=ALPHA)
    return {
        source.name: _numbers(psha.run(replace(job, sources=(source,)))["annual_rate"])
        for source in job.sources
    }


def _query(name):
    found = psha.query(name, **ALPHA, curves=True)
    return {variable: _numbers(found[variable]) for variable in ("hazard_map", "annual_rate")}


def _maps(name):
    return _numbers(psha.maps(name, return_periods_years=[1000])["hazard_map"])


def _difference():
    found = psha.diff("grid.nc", "changed.nc")
    return {
        "ratio": _numbers(found.maps["ratio"]),
        "at_places": _numbers(found.places["ratio"]),
        "sources": sorted(set(found.inputs.query("kind == 'fault'")["name"])),
    }


def _catalog():
    events = psha.read_catalog("catalog.csv")
    columns = ("lon", "lat", "depth_km", "magnitude", "mw", "share")
    return {
        "count": len(events),
        "sums": {name: float(events[name].sum()) for name in columns},
        "first": events["time"].min().isoformat(),
        "account": [[entry["step"], entry["left"]] for entry in events.attrs["account"]],
        "complete_from": events.attrs["complete_from"],
        "layers": events.attrs["layers"],
    }


def _fitted_model():
    scenarios = {"magnitude": [6, 7], "rhypo_km": [80, 150], "rrup_km": [70, 130]}
    table = psha.predict_motion(["fitted.toml"], scenarios | {"hypo_depth_km": [30, 30]})
    return {name: _numbers(column) for name, column in table.select_dtypes("number").items()}


def _mapping():
    psha.import_sources("faults.geojson", "again.toml", mapping="mapping.toml", pictures=False)
    with Path("again.toml").open("rb") as file:
        return tomllib.load(file)["fault"]


READINGS = {
    "job": partial(_job, "job.toml"),
    "site table": partial(_job, "job.toml", sites="sites.csv"),
    "extended job": partial(_job, "changed.toml"),
    "job of every kind": partial(_job, "every_kind.toml"),
    "hazard of the job": partial(_hazard, "job.toml"),
    "hazard of the extended job": partial(_hazard, "changed.toml"),
    "hazard of each kind of source": _source_rates,
    **{f"query of {name}": partial(_query, name) for name in RESULTS},
    **{f"maps of {name}": partial(_maps, name) for name in ("grid.nc", "sites.nc")},
    "difference": _difference,
    "catalogue": _catalog,
    "fitted model": _fitted_model,
    "mapping": _mapping,
}
