"""Towns by name, and the town nearest to a point."""

import numpy as np
import pytest

from psha.errors import InputError
from psha.io.sites.places import find_place, nearest_town, towns
from psha.model.sites import Sites


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("cianjur", "Cianjur, Jawa Barat"),
        (" LABUAN-BAJO ", "Labuan Bajo, Nusa Tenggara Timur"),
        ("Bukit Tinggi", "Bukittinggi, Sumatera Barat"),
        ("Kota Malang", "Malang, Jawa Timur"),
        ("Solo", "Surakarta, Jawa Tengah"),
        ("Sukabumi", "Sukabumi, Jawa Barat"),
        ("depok jabar", "Depok, Jawa Barat"),
        ("Depok, Yogyakarta", "Depok, DI Yogyakarta"),
        ("IKN", "Nusantara, Kalimantan Timur"),
    ],
)
def test_a_town_is_found_as_people_write_it(name, label):
    assert find_place(name).label == label


def test_nusantara_is_within_the_bounds_of_its_law():
    place = find_place("Nusantara")
    assert 116 + 32 / 60 < place.lon < 117 + 18 / 60 and -1 - 15 / 60 < place.lat < -39 / 60


@pytest.mark.parametrize("name", ["Depok", "Subang", "Subang, Jawa Barat", "Sungai Raya"])
def test_namesakes_are_listed_by_names_that_settle_it(name):
    with pytest.raises(InputError, match="have the name") as caught:
        find_place(name)
    labels = str(caught.value).split("'")[3::2]
    assert len({find_place(label).lon for label in labels}) == len(labels) > 1


def test_no_two_towns_have_one_label():
    assert len({town.label for town in towns()}) == len(towns()) > 2000


def test_a_jobs_own_places_come_first():
    own = Sites(
        np.array([1.0, 2.0]), np.zeros(2), {"vs30_m_s": np.array([300, np.nan])}, ("Depok", "Dam")
    )
    assert (find_place("depok", own).lon, find_place("Dam", own).conditions) == (1, {})
    assert find_place("Kota Depok", own).conditions == {"vs30_m_s": 300}
    assert find_place("Depok, Jawa Barat", own).lon == pytest.approx(106.82, abs=0.01)


@pytest.mark.parametrize(
    ("name", "advice"),
    [("Cianjurr", "'Cianjur, Jawa Barat'"), ("Kab. Sleman", "'Sleman, DI"), ("qqq", "its seat")],
)
def test_an_unknown_name_is_never_guessed(name, advice):
    with pytest.raises(InputError, match=advice):
        find_place(name)


@pytest.mark.parametrize("name", ["Kutacane", "Sawahlunto", "Tenggarong", "Tidore"])
def test_a_seat_that_the_table_lacks_is_not_blamed_on_the_user(name):
    with pytest.raises(InputError, match="lon and lat, as the table lacks some towns"):
        find_place(name)


def test_the_nearest_town_and_its_distance():
    # A tenth of a degree of latitude, 11.1 km, north of a town on a small island.
    sabang = find_place("Sabang")
    town, distance_km = nearest_town(sabang.lon, sabang.lat + 0.1)
    assert town == sabang and distance_km == pytest.approx(11.12, abs=0.01)
    assert nearest_town(-122, 38) is None
