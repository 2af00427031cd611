"""Ground that was given with a coordinate gives way to what a later call states."""

import pytest
from toy import Toy

import psha

POINT = {"lon": 110.0, "lat": -7.1}


@pytest.fixture
def file(tmp_path):
    return Toy(tmp_path, "thrust").write()


@pytest.mark.parametrize(
    ("field", "first", "then"),
    [("vs30_m_s", 300, 760), ("z1pt0_km", 0.1, 0.4), ("vs30_measured", True, False)],
)
def test_a_later_value_counts(file, field, first, then):
    loaded = psha.load_job(file, **POINT, **{"vs30_m_s": 300, field: first})
    for job in (
        psha.load_job(loaded, **{field: then}),
        psha.load_job({"extends": loaded}, **{field: then}),
        psha.load_job({"extends": loaded, "hazard": {field: then}}),
    ):
        assert job.site_condition(field).tolist() == [then]
    assert psha.load_job({"extends": loaded}).site_condition(field).tolist() == [first]
    assert loaded.site_condition(field).tolist() == [first]


def test_a_later_vs30_map_counts_and_a_tables_own_vs30_stays(file):
    loaded = psha.load_job(file, **POINT, vs30_m_s=300)
    points = {"lon": [110.0, 110.01], "lat": [-7.1, -7.1], "vs30": [450, 450]}
    mapped = psha.load_job({"extends": loaded, "vs30_map": points})
    assert mapped.site_condition("vs30_m_s").tolist() == [450]
    moved = psha.load_job(loaded, sites=POINT | {"vs30": 200})
    assert psha.load_job(moved, vs30_m_s=760).site_condition("vs30_m_s").tolist() == [200]


def test_a_result_is_not_taken_for_a_job(file):
    with pytest.raises(psha.InputError, match=r"job: should be .*, not of the type ResultDataset"):
        psha.run(psha.run(file, **POINT, periods_s=0))
