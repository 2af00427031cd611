import numpy as np
import pytest

from psha.catalog.magnitude_scales import CONVERSIONS, magnitude_scale, to_mw
from psha.errors import InputError


@pytest.mark.parametrize(
    ("conversion", "label", "reported", "expected"),
    [
        ("pusgen2017", "mb", 5.0, 5.1336),
        ("pusgen2017", "MS", 6.1, 6.14576),
        ("pusgen2017", "ms", 6.2, 6.29528),
        ("pusgen2017", "ml", 4.2, 4.2),
        ("asrurifak2010", "mb", 5.0, 5.63),
        ("asrurifak2010", "Ms", 7.0, 6.935),
        ("asrurifak2010", "Me", 6.0, 6.259),
        ("asrurifak2010", "ML", 6.0, 6.07909),  # through mb 5.679
        ("ashadi2015", "mb", 5.0, 5.28),
        ("ashadi2015", "mb_NEIC", 5.0, 5.212),  # through mb 4.92
        ("ashadi2015", "mB", 6.8, 6.13),  # through mb 6.0
        ("adnan2009", "mb", 6.0, 6.417),
    ],
)
def test_published_relations(conversion, label, reported, expected):
    mw, extrapolated = to_mw(reported, label, conversion)
    assert mw == pytest.approx([expected], abs=1e-4)
    assert not extrapolated.any()


@pytest.mark.parametrize("conversion", CONVERSIONS)
def test_moment_magnitudes_pass_through_and_other_scales_have_no_value(conversion):
    mw, _ = to_mw([7.1, 6.2, 4.5, 4.5], ["mww", "MWC", "md", None], conversion)
    np.testing.assert_array_equal(mw, [7.1, 6.2, np.nan, np.nan])


def test_a_parabola_does_not_turn_back_below_its_range():
    mw, extrapolated = to_mw([2.0, 3.0, 4.5], "Ms", "asrurifak2010")
    assert mw == pytest.approx([2.95125, 3.95125, 5.45125])
    assert extrapolated.tolist() == [True, True, False]


def test_only_the_exact_label_means_broadband_body_waves():
    assert [magnitude_scale(label) for label in ("MB", "Mb", "mB")] == ["mb", "mb", "mB"]


def test_an_unknown_set_names_the_nearest():
    with pytest.raises(InputError, match="did you mean 'pusgen2017'"):
        to_mw(5.0, "mb", "pusgen")
