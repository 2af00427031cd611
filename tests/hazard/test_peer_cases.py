import re
import shutil

import pytest

import psha
from verification import peer

pytestmark = pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning")
# One case of each kind. `python -m verification` runs all on both paths.
ALSO_EXACT = ("1.8b", "1.10", "2.3a", "2.4a", "2.5a")


@pytest.fixture(scope="module")
def with_wide_tiles(tmp_path_factory):
    """The examples with areas in tiles of 10 km, which changes their hazard little.

    `python -m verification` holds the examples as they are to the same gate.
    """
    folder = shutil.copytree(peer.EXAMPLES, tmp_path_factory.mktemp("peer") / "examples")
    for path in folder.glob("sources/*.toml"):
        text = re.sub(r"spacing_km = .*", "spacing_km = 10", path.read_text(encoding="utf-8"))
        path.write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize("case", peer.CASES)
def test_case_meets_the_gate(case, reference_data, with_wide_tiles, monkeypatch):
    monkeypatch.setattr(peer, "EXAMPLES", with_wide_tiles)
    default = peer.compare(case, reference_data, exact=False)
    assert default.passes, (default.worst, default.worst_on_cliff)
    if default.has_sigma:
        assert default.integrator == "fast"
    if case in ALSO_EXACT:
        exact = peer.compare(case, reference_data, exact=True)
        assert exact.passes, exact.worst


def test_every_case_of_both_sets_is_a_valid_job():
    assert len(peer.CASES) == 25
    for case in peer.CASES:
        assert psha.load_job(peer.EXAMPLES / f"{case}.toml").title.startswith(f"PEER case {case}:")
