"""The table of site fields agrees with the classes that must name each field for type checkers."""

import dataclasses
import inspect

import pytest
from pydantic import ValidationError

from psha.gmpe import Scenario, ScenarioArrays
from psha.io.sites.site_files import read_sites
from psha.model.settings import Settings
from psha.site_fields import SITE_FIELDS, VS30, ground_of

each_field = pytest.mark.parametrize("field", SITE_FIELDS.values(), ids=list(SITE_FIELDS))


@each_field
def test_the_typed_classes_have_each_field(field):
    assert getattr(Settings(), field.name) == field.default
    assert field.name in inspect.get_annotations(ScenarioArrays)
    # Only a job has a default Vs30: a scenario must state its own.
    assert dataclasses.asdict(Scenario())[field.name] == (None if field is VS30 else field.default)


@each_field
def test_settings_accept_the_range_of_a_field_and_no_more(field):
    low, high = field.bounds
    for value in map(field.setting, (low, high)):
        assert getattr(Settings(**{field.name: value}), field.name) == value
    for wrong in (low - 0.5, high + 0.5, str(high), 1 if field.is_flag else True):
        with pytest.raises(ValidationError, match=field.name):
            Settings(**{field.name: wrong})


@each_field
def test_a_table_of_sites_gives_a_field_under_each_of_its_headings(field):
    for heading in field.headings:
        sites = read_sites({"lon": 107, "lat": -6, heading: field.setting(field.bounds[1])})
        assert sites.conditions[field.name].tolist() == [field.bounds[1]]


def test_other_ground_leaves_the_side_of_the_arc_alone():
    soil = Settings(vs30_m_s=200, vs30_measured=True, z1pt0_km=0.5, z2pt5_km=2, backarc=True)
    assert soil.model_copy(update=ground_of(800)) == Settings(vs30_m_s=800, backarc=True)
