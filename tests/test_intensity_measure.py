import numpy as np
import pytest

from psha.intensity_measure import IntensityMeasure


@pytest.mark.parametrize(
    ("period_s", "names"),
    [
        (0, ("PGA", "PGA", "pga", "pga_g")),
        (1, ("SA(1 s)", "SA(1.0)", "sa1.0", "sa_1_g")),
        (np.float64(0.075), ("SA(0.075 s)", "SA(0.075)", "sa0.075", "sa_0.075_g")),
    ],
)
def test_each_name_of_a_measure_reads_back(period_s, names):
    measure = IntensityMeasure.at(period_s)
    assert (measure.label, measure.openquake_name, measure.file_stem, measure.heading) == names
    assert (measure.period_s, measure.unit) == (period_s, "g")
    assert {IntensityMeasure.parse(name) for name in names[:3]} == {measure}
    assert IntensityMeasure.from_openquake(names[1]) == measure


@pytest.mark.parametrize("text", ["SA 0,2", "sa0p2", " PSA (T=0.2 sec) ", "SA(5 Hz)", "sa_.2"])
def test_a_period_is_read_as_people_write_it(text):
    assert IntensityMeasure.parse(text) == IntensityMeasure("SA", 0.2)


@pytest.mark.parametrize("text", ["SA02", "SA", "SA(-1)", "PGV", "pga2", ""])
def test_an_unclear_name_is_no_measure(text):
    assert IntensityMeasure.parse(text) is None


@pytest.mark.parametrize("name", ["pga", "SA(0,2)", "SA(5 Hz)", "AvgSA(1.0)"])
def test_openquake_names_are_read_strictly(name):
    assert IntensityMeasure.from_openquake(name) is None
