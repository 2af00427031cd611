"""A regression check: the national jobs against our own earlier results."""

import pytest

from verification.pinned import national
from verification.pinned.files import read_table

pytestmark = pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning")

TOLERANCE = 0.005  # half of the 1% that a map may be from the true integral


@pytest.mark.parametrize("job", national.JOBS)
def test_the_national_values_have_not_moved(job):
    pinned = read_table(national.VALUES).query("job == @job")
    found_g, pinned_g = (
        table.set_index(national.KEYS)["motion_g"].to_dict()
        for table in (national.compute(job), pinned)
    )
    assert found_g == pytest.approx(pinned_g, rel=TOLERANCE)
