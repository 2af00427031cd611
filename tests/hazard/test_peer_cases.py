import pytest

import psha
from verification import peer

pytestmark = pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning")


@pytest.mark.parametrize("case", peer.CASES)
def test_case_meets_the_gate(case, reference_data):
    default = peer.compare(case, reference_data, exact=False)
    assert default.passes, (default.worst, default.worst_on_cliff)
    if default.has_sigma:
        assert default.integrator == "fast"
        exact = peer.compare(case, reference_data, exact=True)
        assert exact.passes, exact.worst


def test_every_case_of_both_sets_is_a_valid_job():
    assert len(peer.CASES) == 25
    for case in peer.CASES:
        assert psha.load_job(peer.EXAMPLES / f"{case}.toml").title.startswith(f"PEER case {case}:")
