"""Every parameter of a job.ini is followed, refused, or known to leave the hazard alone."""

import json
import warnings

import numpy as np
import pytest

import psha
from verification import openquake_keys
from verification.openquake import run_ours
from verification.openquake_keys import FOLLOWED, HARMLESS, PLAIN, REJECTED, UNTRIED, with_keys
from verification.openquake_program import ANSWERS

# From OpenQuake 3.26.2 (GEM Foundation): the mean over sites and levels of the probabilities of
# PGA and of SA(1.0). `python -m verification.openquake_keys` prints them.
OPENQUAKE_POES = {
    "source_nodes": (0.4813, 0.4324),
    "discard_trts": (0.4399, 0.3641),
    "one source_id": (0.4786, 0.4552),
    "two source_ids": (0.5218, 0.4801),
    "empty applyToSources": (0.4759, 0.4485),
    "limits without defaults": (0.4002, 0.3883),
    "magdist": (0.4183, 0.4294),
    "tiny earthquakes": (0.5603, 0.4379),
    "no total truncation": (0.5468, 0.518),
    "return_periods": (0.5423, 0.5145),
    "minimum_distance, Rrup": (0.4376, 0.4713),
    "minimum_distance, Rjb": (0.4395, 0.4452),
    "keys for what the job lacks": (0.4595, 0.4895),
    "one override_vs30": (0.5177, 0.5185),
    "two override_vs30": (0.4881, 0.4423),
    "two override_vs30 at one site": (0.5391, 0.4962),
    "grid over a site model": (0.4906, 0.4465),
    "grid over one site": (0.5554, 0.5367),
    "region over sites_csv": (0.4653, 0.4227),
    "slip rate, simple fault": (0.2498, 0.2588),
    "slip rate, complex fault": (0.575, 0.5693),
    "truncatedGRFromSlipAbsolute": (0.4596, 0.4676),
    "abGRAbsolute for the only source": (0.484, 0.468),
}
CASES = """
    empty_sources grid_sitemodel legacy_keys level0 magdist maxdist_nodefault minmag_nodefault_hi
    nrml_ext region_constraint sites_and_sitescsv source_nodes two_model_files xml_measured
    """.split()  # noqa: SIM905


def poes_of(result, period_s):
    """By (site, level), at the levels that the job gives for this period."""
    return -np.expm1(-50 * result["annual_rate"].sel(period=period_s).values.T)


@pytest.fixture
def peer():
    python = ANSWERS.parent / "openquake" / "bin" / "python"
    if not python.exists():
        pytest.skip("OpenQuake is not installed: `python -m verification` installs it")
    return python


def test_every_parameter_of_openquake_is_classed(peer):
    assert openquake_keys.unclassed_parameters(peer) == []


def test_the_harmless_keys_leave_openquakes_curves_alone(peer, tmp_path):
    changes = openquake_keys.largest_changes(openquake_keys.harmless_jobs(tmp_path), peer)
    assert max(changes.values()) < 1e-6


def test_each_key_that_is_said_to_be_harmless_is_tried_or_has_a_reason():
    untried = {key for names in UNTRIED.values() for key in names.split()}
    assert openquake_keys.SAID_TO_BE_HARMLESS - HARMLESS.keys() == untried


def test_a_key_that_cannot_change_the_hazard_is_no_reason_to_refuse(load):
    others = {"exposure_file": "e.xml", "structural_vulnerability_file": "v.xml", "my_note": "1"}
    assert load(with_keys(PLAIN, HARMLESS | others)).sha256() == load(PLAIN).sha256()


@pytest.mark.parametrize("name", FOLLOWED)
def test_a_key_changes_the_hazard_as_in_openquake(name, load):
    job = load(FOLLOWED[name])
    result = run_ours(job, exact="minimum_distance" not in name)
    levels = zip(job.settings.periods_s, job.settings.map_levels_g, strict=True)
    ours = [poes_of(result.sel(level=list(own)), period_s).mean() for period_s, own in levels]
    np.testing.assert_allclose(ours, OPENQUAKE_POES[name], rtol=0.002)


@pytest.mark.parametrize("words", REJECTED)
def test_what_openquake_rejects_is_refused(words, refusal):
    assert words in refusal(REJECTED[words])


@pytest.mark.parametrize("case", CASES)
def test_a_reference_case_has_openquakes_answer(case, reference_data):
    folder = reference_data / "cases" / "openquake" / case
    expected = json.loads((folder / "expected.json").read_text())
    result = run_ours(folder / "job.ini", exact=False)
    curves = np.stack([poes_of(result, period_s) for period_s in result["period"].values], axis=1)
    # OpenQuake's probabilities are in single precision.
    np.testing.assert_allclose(curves, expected["curves"], rtol=0.02, atol=1e-5)
    maps_g = result["hazard_map"].sel(poe=[0.1, 0.02]).transpose("site", "period", "poe")
    np.testing.assert_allclose(maps_g, expected["maps"], rtol=0.005)


def test_the_reference_case_without_use_rates_says_why_it_is_higher(reference_data):
    folder = reference_data / "cases" / "openquake" / "no_use_rates"
    expected = json.loads((folder / "expected.json").read_text())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = psha.run(folder / "job.ini")
    assert any("use_rates" in str(warning.message) for warning in caught)
    maps_g = result["hazard_map"].sel(poe=[0.1, 0.02]).transpose("site", "period", "poe")
    ratios = maps_g.values / expected["maps"]
    assert 1 < ratios.min() < ratios.max() < 1.08
