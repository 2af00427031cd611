#!/usr/bin/env bash
# A few commands that between them use every dependency: `bash .ci/short_tour.sh VENV`.
set -euo pipefail
PATH=$(cd "$1" && pwd)/bin:$PATH
examples=$(cd "$(dirname "$0")/../examples" && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
cp -r "$examples" .
job=examples/revision/before.toml

step() {
    local started=$SECONDS
    "$@" > log 2>&1 || { cat log; echo "FAILED: $*"; exit 1; }
    echo "$((SECONDS - started)) s: $*"
}

step psha --help
step psha catalog smooth --help
step psha check indonesia
# Bad usage is answered by other code of typer's than --help.
step bash -c 'psha run 2> usage; [ $? = 2 ] && grep -q JOB usage'
step psha run $job --periods 0 -o java.nc
step test -s java_pga.png
step psha query java.nc --lon 107.6 --lat -6.9
step psha view java.nc -o java.html
step psha export java.nc --format geotiff -o gis
step psha export java.nc --format geopackage --filled -o gis
step psha diff java.nc java.nc --no-pictures
step psha site examples/records/job.toml --lon 107.6 --lat -6.9 --vs30 300 -o study
step psha sni spectrum --ss 0.8 --s1 0.39 --site-class SD -o spectrum.csv
step psha import examples/revision/faults.geojson --mapping examples/revision/mapping.toml -o faults.toml
step psha catalog run examples/catalog/simulated_world.csv -o seismicity
step psha convert examples/records/job.toml --no-check -o openquake
step psha check openquake

cat > rest.py <<'PYTHON'
"""The extras, a workbook, selection from a result, and the cache of compiled code."""

from pathlib import Path

import numpy as np
import pandas as pd
import psha
import xarray as xr
from distributed import LocalCluster
from numba.core import event
from psha.io import raster

job = "examples/revision/before.toml"
pd.DataFrame({"lon": [107.6], "lat": [-6.9]}).to_excel("sites.xlsx", index=False)
with event.install_recorder("numba:compile") as compiled:
    alone = psha.run(job, periods_s=[0])
assert not compiled.buffer, "the first run's compiled code was not kept"

loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
with LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
    assert psha.run(job, periods_s=[0], scheduler=cluster.scheduler_address).equals(alone)

plain_g = xr.load_dataset("java.nc").set_coords("spatial_ref")["hazard_map"].sel(poe=0.02)
xr.testing.assert_allclose(alone["hazard_map"].sel(return_period=2475), plain_g)
psha.plot_curve(psha.query(alone, place="Bandung"), site="Bandung")

at_site_g = psha.query(alone, sites="sites.xlsx")["hazard_map"].values.ravel()
with raster.open_with_gdal(min(Path("gis").glob("*.tif")), None, None) as opened:
    (read_g,), _ = raster.cell_values(opened, np.array([107.6]), np.array([-6.9]))
assert np.isclose(at_site_g, read_g, rtol=1e-5).any()
PYTHON
step python rest.py
