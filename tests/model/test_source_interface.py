"""What every kind of source answers, and what its callers make of the answers."""

from dataclasses import replace

import numpy as np
import pytest
from toy import Toy

import psha
from psha.io.openquake.writing import write_openquake_job
from psha.model.point_sources import Outlined
from psha.model.source_geometry import Locations
from psha.plotting.base_map import Overlay
from verification import openquake_models as nrml

pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")


def test_a_job_draws_every_kind_of_surface(tmp_path):
    sources = (
        nrml.fault("simple")
        + nrml.fault("complex", nrml.complex_geometry())
        + nrml.characteristic(nrml.WEST_PLANE)
        + nrml.point()
    )
    overlay = Overlay.of_job(psha.load_job(nrml.Model(sources).write(tmp_path)))
    (trace,) = overlay.faults
    assert trace.tolist() == [[109.8, -7.1], [110.05, -7.0], [110.2, -7.04], [110.45, -6.85]]
    plane, curved = sorted(overlay.megathrusts, key=len)
    assert plane.tolist() == [[109.8, -7], [110.1, -7], [110.1, -7.1], [109.8, -7.1], [109.8, -7]]
    # Three points on the top edge, three on the bottom, one on each side, and the first again.
    assert len(curved) == 9


def test_a_grid_covers_its_cells_and_no_more(tmp_path):
    (grid,) = psha.load_job(Toy(tmp_path, "shallow").write()).sources
    # Its cells are 0.1 degrees wide, and their centres end at 110.2 E and 6.8 S.
    lon, lat = np.array([110.24, 110.26, 110.0]), np.array([-7.0, -7.0, -6.74])
    assert grid.covers(lon, lat).tolist() == [True, False, False]


class Corners(Outlined):
    """A kind that the package does not know, with its earthquakes at its outline's corners."""

    def epicentres(self):
        lon, lat = np.transpose(self.outline)
        return Locations(lon, lat, np.ones(len(lon)))


def test_a_kind_with_no_converter_is_refused_by_name(tmp_path):
    job = psha.load_job(Toy(tmp_path, "area").write())
    fields = job.sources[0].model_dump(by_alias=True, exclude={"spacing_km"})
    job = replace(job, sources=(Corners.model_validate(fields),))
    with pytest.raises(psha.InputError, match="'area': OpenQuake has no such kind of source"):
        write_openquake_job(job, tmp_path)
