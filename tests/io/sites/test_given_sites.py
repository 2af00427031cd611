"""Sites given from Python, as a mapping or a DataFrame."""

import numpy as np
import pandas as pd
import pytest
from toy import Toy

import psha

COLUMNS = {
    "name": ["Rock", None, "Soil"],
    "lon": [110.0, 110.1, 110.2],
    "lat": [-7.0, -7.1, -7.2],
    "vs30": [900, None, 250],
    "backarc": [True, None, False],
}
FRAME = pd.DataFrame(COLUMNS, index=[7, 3, 5])


@pytest.fixture
def job(tmp_path):
    return Toy(tmp_path, "vertical").write()


@pytest.mark.parametrize(
    "given",
    [
        COLUMNS,
        FRAME,
        FRAME.convert_dtypes(),
        FRAME.set_axis(["Nama", "Bujur", "Lintang", "Vs30 (m/s)", "BACKARC"], axis=1),
        FRAME.rename(columns={"lat": "Lintang (LS)"}).assign(**{"Lintang (LS)": [7, 7.1, 7.2]}),
    ],
    ids=["mapping", "frame", "nullable", "indonesian", "south"],
)
def test_columns_are_read_as_a_file_is(job, given):
    loaded = psha.load_job(job, sites=given)
    assert loaded.sites.names == ("Rock", "", "Soil")
    assert (loaded.sites.lon.tolist(), loaded.sites.lat.tolist()) == (
        COLUMNS["lon"],
        COLUMNS["lat"],
    )
    assert loaded.site_condition("vs30_m_s").tolist() == [900, 760, 250]
    assert loaded.site_condition("backarc").tolist() == [1, 0, 0]


def test_one_number_serves_every_site_and_other_columns_are_told(job):
    with pytest.warns(psha.HazardWarning, match="columns not used: owner"):
        loaded = psha.load_job(job, sites={"lon": np.array([110, 111]), "lat": -7, "owner": "x"})
    assert (loaded.sites.lon.tolist(), loaded.sites.lat.tolist()) == ([110, 111], [-7, -7])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"lon": [110]}, "needs lon and lat"),
        ({"lon": [], "lat": []}, "needs lon and lat"),
        ({"lon": [110, 111, 112], "lat": [-7, -8]}, "columns of one length"),
        ({"lon": [[110, 111]], "lat": [[-7, -8]]}, "a flat list"),
        ({"lon": [110, np.nan], "lat": [-7, -8]}, "line 2: lon"),
        ({"lon": -7, "lat": 110}, "swapped"),
        ({"lon": 110, "longitude": 111, "lat": -7}, "are both lon"),
        ({"lon": 110, "lat": -7, "vs3": 300}, "unknown column 'vs3'"),
    ],
)
def test_bad_columns_are_refused(job, given, cause):
    with pytest.raises(psha.InputError, match=cause):
        psha.load_job(job, sites=given)
