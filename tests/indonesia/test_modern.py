"""The second built-in job."""

import numpy as np
import pytest
import shapely

import psha
from psha.io.builtin import copy_builtin
from psha.model.sources import Fault


@pytest.fixture(scope="module")
def job():
    return psha.load_job("indonesia-modern", sites={"lon": 100.35, "lat": -0.95})


def test_its_classes_share_out_the_magnitudes_with_no_gap_or_overlap(job):
    grids, faults = job.logic_tree.grid_class, job.logic_tree.fault_class
    top = grids["shallow_background"].mmax
    assert top == grids["crust_gap"].mmin == grids["interface_gap"].mmin == faults["fault"].mmin
    assert grids["interface_gap"].mmax == faults["megathrust"].mmin


def test_no_cell_of_large_crustal_earthquakes_is_beside_a_fault_that_has_them(job):
    (crust,) = (source for source in job.sources if source.source_class == "crust_gap")
    faults = [s for s in job.sources if isinstance(s, Fault) and s.mmax > 6.5]
    traces = shapely.union_all([shapely.LineString(fault.trace) for fault in faults])
    assert not shapely.contains_xy(traces.buffer(0.13), crust.cells.lon, crust.cells.lat).any()


def test_fast_is_within_one_percent_of_exact_on_rock_and_soil():
    # Bandung, and a hanging wall in Semarang.
    sites = {"lon": [107.6, 110.4], "lat": [-6.9, -7.05], "vs30": [760, 230]}
    job = psha.load_job("indonesia-modern", sites=sites, periods_s=[0.2])
    fast, exact = (psha.run(job, exact=exact)["hazard_map"] for exact in (False, True))
    np.testing.assert_allclose(fast, exact, rtol=0.01)


def test_a_copy_is_the_same_job_with_only_its_own_tree(job, tmp_path):
    copy = psha.load_job(
        copy_builtin("indonesia-modern", tmp_path), sites={"lon": 100.35, "lat": -0.95}
    )
    assert copy.sha256() == job.sha256()
    assert [path.name for path in (tmp_path / "logic_trees").iterdir()] == ["indonesia_modern.toml"]
