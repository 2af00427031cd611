import warnings

import pytest

import psha
from psha.errors import HazardWarning


@pytest.fixture
def load(tmp_path):
    """Write a small model and read it, without its warnings."""

    def load_model(model, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HazardWarning)
            return psha.load_job(model.write(tmp_path), **options)

    return load_model


@pytest.fixture
def refusal(load):
    def message(model, **options):
        with pytest.raises(psha.InputError) as caught:
            load(model, **options)
        return str(caught.value)

    return message
