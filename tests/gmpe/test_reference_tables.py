"""Each model against other programs' tables. `pytest -rP` shows the worst differences."""

import numpy as np
import pytest

from verification import gmpes


@pytest.fixture(scope="module")
def tables(reference_data):
    return reference_data / gmpes.TABLES_FOLDER


@pytest.mark.parametrize("table", gmpes.TABLES, ids=lambda table: table.pattern)
def test_table(tables, table):
    for values in table.values(tables):
        ours, theirs = values.ours, values.reference
        assert ours.shape == theirs.shape and ours.size > 0
        print(f"{values.label}: worst {np.abs(ours / theirs - 1).max():.1e} of {ours.size} values")
        at = np.unravel_index(values.excess.argmax(), ours.shape)
        assert values.excess[at] <= 0, f"{values.label} at {at}: {ours[at]}, not {theirs[at]}"


def test_no_table_of_these_models_is_left_out(tables):
    folders = {table.pattern.partition("/")[0] for table in gmpes.TABLES} - {".."}
    assert len(folders) == 17
    present = [path for folder in folders for path in (tables / folder).glob("*.csv")]
    read = [path for table in gmpes.TABLES for path in tables.glob(table.pattern)]
    assert sorted(path.name for path in set(present) - set(read)) == [
        # The USGS's forms of Campbell (2003), for B/C ground and for mbLg, are not ours.
        "oq_C03MwNSHMP2008_MEAN.csv",
        "oq_C03MwNSHMP2008_STD_TOTAL.csv",
        "usgs_CAMPBELL_03_AB.csv",
        "usgs_CAMPBELL_03_J.csv",
    ]


def test_a_comparison_sums_up_its_parts():
    reference = np.array([1.0, 2.0])
    close = gmpes.Values("a", True, reference, np.array([1.0, 2.02]), relative=0.02)
    far = gmpes.Values("b", True, reference, np.array([0.9, 2.0]), relative=0.02)
    both = gmpes.Comparison("model", "program", [close, far])
    assert (both.n_values, both.worst_median, both.worst_sigma) == (4, pytest.approx(0.1), None)
    assert both.medians_g.tolist() == [[1, 2, 1, 2], [1, 2.02, 0.9, 2]]
    assert not both.passed and gmpes.Comparison("model", "program", [close]).passed
