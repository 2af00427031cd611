import numpy as np
import pytest
import shapely

from psha.catalog.layer_rates import with_floor
from psha.errors import InputError
from psha.indonesia import polylines
from psha.indonesia.background import cell_depths_km, without_negligible
from psha.indonesia.data import MappedFault, Table
from psha.indonesia.faults import build_faults
from psha.indonesia.recipe import FaultChoices, Layer

EASTWARD = np.array([[110.0, 0], [111, 0]])


def built(code, trace=EASTWARD, **decision):
    mapped = Table("faults", {"F": MappedFault(code, 6.0, 1.0, [trace])})
    decisions = {"F": {"why": "Because.", **decision}}
    choices = FaultChoices(bottom_km=18, b=1, simplify_km=0.3, decision=decisions)
    return build_faults(mapped, Table("coupling", {}), choices)[0]


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("RR45S", (90, 45, "S")),
        ("R45N-W", (90, 45, "N")),
        ("N60N", (-90, 60, "N")),
        ("SS", (0, 90, None)),
        ("SS93", (0, 90, None)),
        ("SS-RL90", (180, 90, None)),
    ],
)
def test_type_codes(code, expected):
    fault = built(code)
    assert (fault.rake_deg, fault.dip_deg, fault.dip_direction) == expected


@pytest.mark.parametrize("code", ["", "T45S", "R", "RS", "R0S", "R45NS", "R450S"])
def test_a_code_that_makes_no_sense_is_refused(code):
    with pytest.raises(InputError, match=r"faults: fault 'F': .*(code|not a direction)"):
        built(code)


@pytest.mark.parametrize("trace", [EASTWARD, EASTWARD[::-1]])
def test_the_code_gives_the_side_whatever_the_order_of_vertices(trace):
    fault = built("R45SW", trace)
    assert fault.dip_direction == "S"
    assert shapely.bounds(fault.footprint) == pytest.approx([110, -18 / 111.195, 111, 0], abs=1e-4)


def test_a_short_fault_is_no_wider_than_it_is_long():
    assert built("R30S", np.array([[110, 0], [110.09, 0]])).bottom_km == 5.0


def test_decisions_override_the_table():
    fault = built("N60", dip_deg=90.0, rake_deg=90.0, mmax_from_length=True)
    assert fault.width_km == pytest.approx(18 / np.sin(np.pi / 3), abs=0.05)
    assert (fault.dip_direction, fault.rake_deg, fault.mmax) == (None, 90, 7.5)  # 111 km
    assert fault.notes == ("Because.",)


def test_parts_join_into_one_line_without_doubling_back():
    parts = [[[3, 0], [2, 0]], [[0, 0], [1, 0]], [[0, 0], [1, 0]], [[0.5, 0.1], [1.5, 0.1]]]
    joined = polylines.joined([np.array(part, dtype=float) for part in parts])
    assert joined[:, 0].tolist() == [0, 1, 1.5, 2, 3]


def test_a_floor_lowers_the_other_cells_and_keeps_the_total():
    assert with_floor(np.array([0, 0.5, 3.5, 6]), np.ones(4)) == pytest.approx([1, 1, 3, 5])


def test_negligible_cells_hold_no_more_than_their_share():
    assert without_negligible(np.array([90.0, 1, 6, 3]), 0.05).tolist() == [90, 0, 6, 0]


def test_a_cell_takes_the_slab_in_its_layer_else_its_events():
    tops_km = np.array([[60, 30, 55, np.nan], [np.nan, 200, 95, np.nan]])
    layer = Layer(depth_km=(50, 100), slab_top_km=(25, 110))
    depth_km, _ = cell_depths_km(tops_km, np.full(4, 80.0), layer)
    assert depth_km.tolist() == [60, 80, 95, 80]
    # Events lie inside the slab, and a cell stays within its layer.
    assert cell_depths_km(tops_km, np.full(4, 80.0), layer, 9)[0].tolist() == [69, 80, 100, 80]
