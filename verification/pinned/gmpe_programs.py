"""OpenQuake and pygmm, each run in its own Python and asked for ground motions."""

import json
import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from psha.arrays import Floats
from verification.gmpes.tables import OQ_COLUMNS

QUANTITIES = ("ln_median_g", "sigma", "tau", "phi")

# Each script prints its version, and then answers a line of JSON with a line of JSON.
OPENQUAKE_SCRIPT = """
import json, sys
from openquake.baselib import __version__
from openquake.hazardlib import contexts, valid

# Its soil C2 of Youngs et al. is one period out, against HAZ and the USGS: move it back.
soil = valid.gsim("YoungsEtAl1997SInter").COEFFS_SOIL
rows = [soil[measure] for measure in sorted(soil.sa_coeffs, key=lambda measure: measure.period)]
for row, c2 in zip(rows[1:], [float(row["C2"]) for row in rows]):
    row["C2"] = c2

print(json.dumps(f"OpenQuake {__version__} (GEM Foundation)"), flush=True)
for line in sys.stdin:
    name, periods, inputs = json.loads(line)
    imts = [{0: "PGA", -1: "PGV"}.get(period, f"SA({period})") for period in periods]
    maker = contexts.simple_cmaker([valid.gsim(name)], imts)
    results = []
    for scenario in inputs:
        context = maker.new_ctx(1)
        for column in set(scenario) & set(context.dtype.names):
            context[column] = scenario[column]
        results.append(maker.get_mean_stds([context])[:, 0, :, 0].tolist())
    print(json.dumps(results), flush=True)
"""
PYGMM_SCRIPT = """
import importlib.metadata, json, sys
import numpy, pygmm

print(json.dumps(f"pygmm {importlib.metadata.version('pygmm')} (A. Kottke)"), flush=True)
for line in sys.stdin:
    name, periods, inputs = json.loads(line)
    results = []
    for scenario in inputs:
        model = getattr(pygmm, name)(pygmm.Scenario(**scenario))
        rows = [[-1, 0, *model.periods].index(period) for period in periods]
        ln_medians = numpy.log([model.pgv, model.pga, *model.spec_accels])
        sigmas = numpy.array([model.ln_std_pgv, model.ln_std_pga, *model.ln_stds])
        results.append([ln_medians[rows].tolist(), sigmas[rows].tolist()])
    print(json.dumps(results), flush=True)
"""

Inputs = list[dict[str, object]]


class Program:
    """A running script. It stays alive because OpenQuake takes long to start."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        assert process.stdin and process.stdout
        self._questions, self._answers = process.stdin, process.stdout
        self.credit = str(self._read())

    def ask(self, model: str, periods_s: Sequence[float], inputs: Inputs) -> Floats:
        """An array of (quantity, period, scenario), in the order of `QUANTITIES`."""
        print(json.dumps([model, periods_s, inputs]), file=self._questions, flush=True)
        return np.moveaxis(np.array(self._read(), np.float64), 0, -1)

    def _read(self) -> object:
        if line := self._answers.readline():
            return json.loads(line)
        raise OSError("the other program stopped; its message is above")


@contextmanager
def running(python: Path, script: str) -> Iterator[Program]:
    command = [str(python.absolute()), "-W", "ignore", "-c", script]
    pipe, environment = subprocess.PIPE, os.environ | {"CI": "1"}
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as process:
        yield Program(process)


def openquake_inputs(scenarios: pd.DataFrame) -> Inputs:
    names = {ours: column.partition("_")[2] for column, ours in OQ_COLUMNS.items()}
    table = scenarios.rename(columns=names)
    table["z1pt0"] *= 1000  # its Z1.0 is in metres
    return [dict(zip(table.columns, row, strict=True)) for row in table.to_numpy().tolist()]


def pygmm_inputs(scenarios: pd.DataFrame, *, with_ry0: bool) -> Inputs:
    return [
        {
            "mag": s["magnitude"],
            "mechanism": _mechanism(s["rake_deg"]),
            "dip": s["dip_deg"],
            "depth_tor": s["ztor_km"],
            "width": s["width_km"],
            "dist_rup": s["rrup_km"],
            "dist_jb": s["rjb_km"],
            "dist_x": s["rx_km"],
            "dist_y0": s["ry0_km"] if with_ry0 else None,
            "on_hanging_wall": s["rx_km"] > 0,
            "v_s30": s["vs30_m_s"],
            "vs_source": "measured" if s["vs30_measured"] else "inferred",
            "depth_1_0": s["z1pt0_km"],
        }
        for s in scenarios.to_dict("records")
    ]


def _mechanism(rake_deg: float) -> str:
    if not 30 < abs(rake_deg) < 150:
        return "SS"
    return "RS" if rake_deg > 0 else "NS"
