"""What OpenQuake's job parameters do, settled by running it.

`python -m verification.openquake_keys PYTHON` prints each finding, and exits with 1 if one is
against psha.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from psha.errors import InputError
from psha.io.openquake import keys
from verification.openquake import compare_curves, read_curves, run_ours
from verification.openquake_models import (
    Model,
    area,
    branch_set,
    complex_geometry,
    fault,
    group,
    gutenberg_richter,
    point,
    tag,
)
from verification.openquake_program import answer

SAID_TO_BE_HARMLESS = (
    keys.ALWAYS | keys.OUTPUTS | keys.MACHINERY | keys.UNUSED | keys.OF_SIMULATIONS
) - keys.RISK_FILES

# Each has a value other than its default, and all are set in one classical job.
HARMLESS = {
    key: value.strip()
    for line in """
    aggregate_by = region; aggregate_exposure = true; aggregate_loss_curves_types = aep
    amplification_method = kernel; asce_version = ASCE7-22; ash_wet_amplification_factor = 2
    asset_correlation = 1; asset_hazard_distance = 1; asset_life_expectancy = 40
    assets_per_site_limit = 5; avg_losses = false; cache = true; cholesky_limit = 5
    collapse_level = 1; collect_rlzs = true; compare_with_classical = true
    complex_rupture_mesh_spacing = 20; concurrent_tasks = 3; conditional_loss_poes = 0.1
    continuous_fragility_discretization = 5; coordinate_bin_width = 0.5; correlation_cutoff = 0.1
    countries = IDN; cross_correlation = BakerJayaram2008; disagg_bin_edges = {"mag": [5, 6]}
    disagg_by_src = true; disagg_outputs = Mag; discard_assets = true
    discrete_damage_distribution = true; distance_bin_width = 5; epsilon_star = true
    export_dir = out; export_multi_curves = true; exports = csv; extreme_gmv = 0.05
    geometry_file = other.xml; gmf_max_gb = 1; ground_motion_correlation_model = JB2009
    ground_motion_correlation_params = {"vs30_clustering": True}; ground_motion_fields = false
    hazard_curves_from_gmfs = true; hazard_maps = false; ignore_covs = true
    ignore_encoding_errors = true; ignore_master_seed = true; ignore_missing_costs = structural
    imt_ref = PGA; individual_rlzs = true; infrastructure_connectivity_analysis = true
    interest_rate = 0.05; keep_trt = Crust; limit_states = slight; lrem_steps_per_interval = 2
    local_timestamp = 2020-01-01 10:00:00+07:00; mag_bin_width = 0.5; master_seed = 7; max = true
    max_data_transfer = 1e12; max_nodes_network = 5; max_potential_paths = 500
    max_site_model_distance = 1; max_sites_correl = 50; max_sites_disagg = 6
    maximum_distance_stations = 1; mea_tau_phi = true; mean = true; minimum_asset_loss = 5
    minimum_intensity = 0.2; modal_damage_state = true; mosaic_model = EUR; num_epsilon_bins = 4
    num_rlzs_disagg = 2; number_of_ground_motion_fields = 3; optimize_same_id_sources = true
    oversampling = forbid; poes_disagg = 0.3; postproc_args = {"a": 1}; postrisk_args = {"a": 1}
    prefilter_sources = no; random_seed = 7; reaggregate_by = region; reference_backarc = true
    reference_depth_to_1pt4km_per_sec = 300; risk_investigation_time = 3; rlz_index = 1
    rupture_dict = {"lon": 110, "lat": -7, "dep": 9, "mag": 8, "rake": 0, "strike": 0, "dip": 90}
    rupture_id = 1; sampling_method = late_latin; save_ruptures = true; ses_per_logic_tree_path = 9
    ses_seed = 7; site_class = E; spatial_correlation = no; specific_assets = a1; split_by_gsim = 2
    split_sources = false; split_time = 5; std = true; steps_per_interval = 2; strict = false
    tectonic_region_type = Slab; time_event = night; total_losses = structural
    truncated_mvn = true; uniform_hazard_spectra = true; vs30_tolerance = 50; with_betw_ratio = 1.4
    truncation_level_between = 1; truncation_level_within = 0.5; intensity_measure_types = PGV
    """.strip().splitlines()
    for key, _, value in (item.strip().partition(" = ") for item in line.split(";"))
}
# The others, by the reason why they cannot join that job. Nor can the files of a risk model.
UNTRIED = {
    "OpenQuake sets them itself": (
        "base_path input_zip_file inputs job_id job_ini_file prefer_global_site_params risk_imtls"
    ),
    "they run after the hazard": "postproc_func postrisk_func sec_peril_params secondary_perils",
    "a classical job is rejected with them": "maximum_rupture_depth soil_intensities",
    "they are tried apart": "rupture_model_file tile_spec tiling",
}

_TWO_REGIONS = group(fault(), point("p1"), point("p10", at="110.3 -7")) + group(
    area(), region="Slab"
)
_SHIFTS = ("maxMagGRRelative", -0.4, 0.8)
_ONE_GMPE = {"gsim_logic_tree_file": ""}
_GROUND = "lon,lat,vs30,z1pt0,z2pt5\n110,-7,{},500,4\n110.2,-7.1,300,20,1\n110.1,-7.3,{},50,2\n"
_ON_GROUND = {"sites": "", "site_model_file": "g.csv"}
_SLIP = tag("truncGutenbergRichterMFD", slipRate=4, rigidity=32, bValue=0.9, minMag=6, maxMag=7.4)
_LEVELS = "intensity_measure_types_and_levels"
PLAIN = Model(_TWO_REGIONS, branch_set("u", *_SHIFTS, applyToSources="f"))


def _with(**own: str) -> Model:
    return Model(_TWO_REGIONS, keys=own)


def _near(distance_km: str, gmpe: str) -> Model:
    return Model(
        fault() + point(), keys=_ONE_GMPE | {"minimum_distance": distance_km, "gsim": gmpe}
    )


def _slip(**attributes: float) -> str:
    return tag("faultActivityData", **attributes)


# Jobs whose keys change the hazard, or the sites, in ways that psha follows.
FOLLOWED = {
    "source_nodes": _with(source_nodes="areaSource, simpleFaultSource"),
    "discard_trts": _with(discard_trts="Crust, Volcanic"),
    "one source_id": Model(
        _TWO_REGIONS, branch_set("u", *_SHIFTS, applyToSources="p1 p10"), {"source_id": "p1"}
    ),
    "two source_ids": Model(
        _TWO_REGIONS, branch_set("u", *_SHIFTS, applyToSources="p1 p10"), {"source_id": "p1 a"}
    ),
    "empty applyToSources": Model(
        point(), branch_set("u", *_SHIFTS, applyToSources=" ") + branch_set("b", "bGRRelative", 0.2)
    ),
    "limits without defaults": Model(
        _TWO_REGIONS,
        keys={"minimum_magnitude": '{"Slab": 5.9}', "maximum_distance": '{"Slab": 60}'},
    ),
    "magdist": _with(maximum_distance="magdist", sites="110 -7, 111.4 -7.4"),
    "tiny earthquakes": Model(
        point(mfd=gutenberg_richter(1, mmin=1, mmax=5)),
        keys={_LEVELS: '{"PGA": logscale(1e-5, 1, 24), "SA(1.0)": logscale(1e-7, 1, 24)}'}
        | _ONE_GMPE
        | {"gsim": "SadighEtAl1997"},
    ),
    "no total truncation": _with(truncation_level="", truncation_level_within="1"),
    "return_periods": _with(poes="", return_periods="475"),
    "minimum_distance, Rrup": _near("15", "SadighEtAl1997"),
    "minimum_distance, Rjb": _near("7", "BooreAtkinson2008"),
    "keys for what the job lacks": Model(
        fault() + point(msr="CScalingMSR.C = 3.9"),
        keys=_ONE_GMPE
        | {"gsim": "SadighEtAl1997", "shift_hypo": "true", "infer_occur_rates": "true"}
        | {"floating_x_step": "0.5", "floating_y_step": "0.5"},
    ),
    "one override_vs30": Model(
        point(),
        keys=_ON_GROUND | {"override_vs30": "250"},
        others={"g.csv": _GROUND.format(-999, 900)},
    ),
    "two override_vs30": Model(
        point(),
        keys=_ON_GROUND | {"override_vs30": "250 800"},
        # The copied site is last, as OpenQuake mixes up the curves of any sites after it.
        others={"g.csv": _GROUND.format(900, -999)},
    ),
    "two override_vs30 at one site": Model(
        point(), keys={"sites": "110 -7", "override_vs30": "250 800"}
    ),
    "grid over a site model": Model(
        point(),
        keys={"sites": "", "site_model_csv": "g.csv", "region_grid_spacing": "15"},
        others={"g.csv": _GROUND.format(500, 900)},
    ),
    "grid over one site": Model(
        point(),
        keys=_ON_GROUND | {"region_grid_spacing": "15"},
        others={"g.csv": "lon,lat,vs30\n110,-7,300\n"},
    ),
    "region over sites_csv": Model(
        point(),
        keys={"sites": "", "sites_file": "g.csv", "reference_vs30_value": ""}
        | {"region_constraint": "110 -7, 110.3 -7, 110.1 -7.3", "region_grid_spacing": "20"},
        others={"g.csv": _GROUND.format(500, 900)},
    ),
    "slip rate, simple fault": Model(fault(mfd=_SLIP)),
    "slip rate, complex fault": Model(fault(geometry=complex_geometry(), mfd=_SLIP)),
    "truncatedGRFromSlipAbsolute": Model(
        fault(),
        branch_set("d", "simpleFaultDipAbsolute", 30, 70, applyToSources="f")
        + branch_set(
            "u",
            "truncatedGRFromSlipAbsolute",
            _slip(slipRate=2, rigidity=30),
            _slip(slipRate=5, rigidity=33, constant_term=9.0),
            applyToSources="f",
        ),
    ),
    "abGRAbsolute for the only source": Model(point(), branch_set("u", "abGRAbsolute", "3 0.8")),
}

# Jobs that OpenQuake rejects for a region, an id or a key, with words of psha's refusal.
REJECTED = {
    "has no region 'Volcanic'": _with(maximum_distance='{"Volcanic": 50, "default": 200}'),
    "no source is in the region 'Slab'": Model(
        point(), branch_set("u", *_SHIFTS, applyToTectonicRegionType="Slab")
    ),
    "no source is in the region ''": Model(
        point(), branch_set("u", *_SHIFTS, applyToTectonicRegionType="")
    ),
    "'Lembang 1': an id is": Model(point("Lembang 1")),
    "'p.1': an id is": Model(point("p.1")),
    "no source has the id 'x'": _with(source_id="x"),
    "branchSetID 'm' is used twice": Model(
        point(), branch_set("u", *_SHIFTS).replace('SetID="u"', 'SetID="m"')
    ),
    "branchID 'm1' is used twice": Model(
        point(), branch_set("u", *_SHIFTS).replace('"u1"', '"m1"')
    ),
    "the key sight_model_file": _with(sight_model_file="m.xml"),
    "minimum_engine_version = 3.99.0": _with(minimum_engine_version="3.99.0"),
    "should be true or false": _with(use_rates="no"),
}

_LISTING = """
import json
from openquake.commonlib.oqvalidation import OqParam
names = [name for name, value in vars(OqParam).items() if type(value).__name__ == "Param"]
files = [f"{name}_file" for name in OqParam.KNOWN_INPUTS if name not in names]
print(json.dumps([*names, *files, *OqParam.ALIASES]))
"""


def unclassed_parameters(python: Path) -> list[str]:
    """Those of OpenQuake's parameters and kinds of input file that `keys.py` does not list."""
    names = json.loads(subprocess.check_output([python, "-c", _LISTING], text=True))
    return sorted(name for name in names if keys.usual_name(name) not in keys.KNOWN)


def with_keys(model: Model, own: dict[str, str]) -> Model:
    others = {**model.others, "other.xml": point("other")}
    return Model(model.sources, model.tree, {**model.keys, **own}, others)


def harmless_jobs(folder: Path) -> dict[str, Path]:
    """The plain job, and the same job with keys that should leave its curves alone."""
    variants = {
        "plain": {},
        "all at once": HARMLESS,
        "rupture_model_file": {"rupture_model_file": "other.xml"},
        "tile_spec": {"tile_spec": "[1, 2]", "max_sites_disagg": "1"},
        "tiling": {"tiling": "true", "max_sites_disagg": "1"},
    }
    return {name: with_keys(PLAIN, own).write(folder / name) for name, own in variants.items()}


def largest_changes(jobs: dict[str, Path], python: Path) -> dict[str, float]:
    """The largest change in OpenQuake's probabilities from those of the first job."""
    found = []
    for name, folder in zip(jobs, answer(jobs.values(), python), strict=True):
        if (folder / "error.txt").exists():
            raise RuntimeError(f"{name}: {(folder / 'error.txt').read_text()}")
        found.append(read_curves(folder.glob("hazard_curve-mean-*.csv")))
    return {
        name: max(
            float(
                np.abs(
                    curves[period_s].poes - plain.poes[np.isin(plain.lon, curves[period_s].lon)]
                ).max()
            )
            for period_s, plain in found[0].items()
        )
        for name, curves in zip(jobs, found, strict=True)
    }


def _followed(name: str, job_ini: Path, folder: Path) -> bool:
    """Whether 95% of the probabilities on both paths are within 2% of OpenQuake's."""
    if (folder / "error.txt").exists():
        print(f"{name}: OpenQuake rejects it: {(folder / 'error.txt').read_text()}")
        return False
    curves = read_curves(folder.glob("hazard_curve-mean-*.csv"))
    worst = []
    for exact in (True, False):
        result = run_ours(job_ini, exact=exact)
        # Copies of a site are told apart by a shift of a few metres in both answers.
        shift_deg = 1e-5 * np.arange(result.sizes["site"]) * ("two override" in name)
        result["lon"] = result["lon"] + shift_deg
        shifted = {period_s: c._replace(lon=c.lon + shift_deg) for period_s, c in curves.items()}
        comparison = compare_curves(name, result, shifted)
        worst.append(comparison.percentile_95)
    means = ", ".join(f"{curves[period_s].poes.mean():.4g}" for period_s in sorted(curves))
    print(f"{name}: mean probabilities ({means}); exact {worst[0]:.2%}, fast {worst[1]:.2%} off")
    return max(worst) < 0.02


def _rejected(words: str, job_ini: Path, folder: Path) -> bool:
    error = folder / "error.txt"
    print(f"{words}: {error.read_text() if error.exists() else 'OpenQuake runs it'}")
    try:
        run_ours(job_ini, exact=True)
    except InputError as refusal:
        return error.exists() and words in str(refusal)
    return False


def main(python: Path) -> int:
    unclassed = unclassed_parameters(python)
    print(f"Not classed: {', '.join(unclassed) or 'none'}")
    passed = [not unclassed]
    with tempfile.TemporaryDirectory() as scratch:
        for name, change in largest_changes(harmless_jobs(Path(scratch)), python).items():
            print(f"{name}: probabilities change by {change:.1g}")
            passed.append(change < 1e-6)
        for models, check in ((FOLLOWED, _followed), (REJECTED, _rejected)):
            folder = Path(scratch, check.__name__)
            jobs = [model.write(folder / str(n)) for n, model in enumerate(models.values())]
            passed += map(check, models, jobs, answer(jobs, python))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
