"""The parameters of OpenQuake 3.26, by what each does to the hazard and what becomes of it here.

`verification/openquake_keys.py` checks that none is missing, and runs OpenQuake on those that are
said to leave the hazard alone.
"""

from psha.site_fields import SITE_FIELDS


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FILE_SUFFIXES = ("_file", "_csv", "_hdf5")
_OLD_NAMES = {
    "individual_curves": "individual_rlzs",
    "max_hazard_curves": "max",
    "mean_hazard_curves": "mean",
    "quantile_hazard_curves": "quantiles",
    "region_constraint": "region",
    "sites_file": "sites_csv",
}


def names_a_file(key: str) -> bool:
    return key.endswith(_FILE_SUFFIXES)


def usual_name(key: str) -> str:
    """The name that is used here. To OpenQuake, all suffixes of a file's key mean the same."""
    if names_a_file(key):
        key = f"{key.rpartition('_')[0]}_file"
    return _OLD_NAMES.get(key, key)


READ = _words("""
    description calculation_mode minimum_engine_version source_model_logic_tree_file
    source_model_file gsim_logic_tree_file gsim number_of_logic_tree_samples
    source_id source_nodes discard_trts
    sites siteid sites_csv site_model_file region region_grid_spacing reference_vs30_type
    override_vs30
    rupture_mesh_spacing complex_fault_mesh_spacing area_source_discretization width_of_mfd_bin
    investigation_time intensity_measure_types_and_levels intensity_measure_types iml_disagg
    truncation_level truncation_level_between truncation_level_within
    maximum_distance minimum_distance minimum_magnitude poes return_periods quantiles use_rates
    horiz_comp_to_geom_mean shift_hypo reqv_file reqv_ignore_sources
""") | {field.openquake_reference for field in SITE_FIELDS.values() if field.openquake_reference}

# These change the hazard, or take it from elsewhere, and are refused unless they are off.
ONLY_WHEN_OFF = _words("""
    amplification_file delta_rates_file gmfs_file hazard_calculation_id hazard_curves_file
    multi_peril_file shakemap_file shakemap_id shakemap_uri site_labels smlt_branch
    station_data_file
""")

# These change the hazard of one kind of source alone, and are refused only where it is present.
OF_ONE_KIND = {
    "floating_x_step": "kiteFaultSource",
    "floating_y_step": "kiteFaultSource",
    "infer_occur_rates": "multiFaultSource",
}

# These change what a simulation converges to, so an event-based job is refused unless they are off.
# A classical job ignores them.
OF_SIMULATIONS = _words("""
    extreme_gmv geometry_file maximum_rupture_depth mosaic_model rupture_dict rupture_model_file
""")

# With these, OpenQuake gives up accuracy for speed. See `differences.py`.
SHORTCUTS = _words("collapse_gsim_logic_tree pointsource_distance ps_grid_spacing")

# The result has these whether or not they are asked for.
ALWAYS = _words("mean hazard_maps uniform_hazard_spectra")

OUTPUTS = _words("""
    disagg_by_src individual_rlzs max postproc_func postrisk_func secondary_perils std
""")

MACHINERY = _words("""
    base_path cache collapse_level concurrent_tasks export_dir exports
    ignore_encoding_errors input_zip_file inputs job_id job_ini_file keep_trt max_data_transfer
    max_potential_paths max_sites_disagg oversampling postproc_args postrisk_args
    prefer_global_site_params random_seed sampling_method split_by_gsim split_sources split_time
    strict tile_spec tiling
""")

_OF_OTHER_HAZARD_CALCULATORS = _words("""
    amplification_method asce_version cholesky_limit compare_with_classical coordinate_bin_width
    correlation_cutoff cross_correlation disagg_bin_edges disagg_outputs distance_bin_width
    epsilon_star gmf_max_gb ground_motion_correlation_model ground_motion_correlation_params
    ground_motion_fields hazard_curves_from_gmfs imt_ref local_timestamp mag_bin_width
    max_sites_correl maximum_distance_stations mea_tau_phi minimum_intensity num_epsilon_bins
    num_rlzs_disagg number_of_ground_motion_fields poes_disagg rlz_index rupture_id
    sec_peril_params ses_per_logic_tree_path ses_seed site_class soil_intensities
    spatial_correlation tectonic_region_type truncated_mvn vs30_tolerance with_betw_ratio
""")
_OF_RISK = _words("""
    aggregate_by aggregate_exposure aggregate_loss_curves_types ash_wet_amplification_factor
    asset_correlation asset_hazard_distance asset_life_expectancy assets_per_site_limit avg_losses
    collect_rlzs conditional_loss_poes continuous_fragility_discretization countries discard_assets
    discrete_damage_distribution ignore_covs ignore_master_seed ignore_missing_costs
    infrastructure_connectivity_analysis interest_rate limit_states lrem_steps_per_interval
    master_seed max_nodes_network minimum_asset_loss modal_damage_state reaggregate_by risk_imtls
    risk_investigation_time specific_assets steps_per_interval time_event total_losses
""")
_LOSSES = _words("""
    affectedpop area business_interruption contents embodied_carbon groundshaking injured landslide
    liquefaction nonstructural number occupants residents structural
""")
RISK_FILES = _words("""
    consequence_file exposure_file fragility_file ins_loss_file insurance_file mmi_file
    post_loss_amplification_file reinsurance_file structural_vulnerability_retrofitted_file
    taxonomy_mapping_file
""") | {
    f"{loss}_{kind}_file"
    for loss in _LOSSES
    for kind in ("consequence", "fragility", "vulnerability")
}
# Older versions had these, and jobs still do.
_OBSOLETE = _words("""
    complex_rupture_mesh_spacing export_multi_curves max_site_model_distance
    optimize_same_id_sources prefilter_sources reference_backarc save_ruptures
""")
# These leave the hazard curves as they are.
UNUSED = _OF_OTHER_HAZARD_CALCULATORS | _OF_RISK | RISK_FILES | _OBSOLETE
UNUSED |= {"reference_depth_to_1pt4km_per_sec"}

KNOWN = READ | ONLY_WHEN_OFF | OF_SIMULATIONS | SHORTCUTS | ALWAYS | OUTPUTS | MACHINERY | UNUSED
KNOWN |= frozenset(OF_ONE_KIND)
