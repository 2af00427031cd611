"""The keys of a job.ini, and what becomes of each. One that is not listed here is refused."""

from psha.site_fields import SITE_FIELDS


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


READ = _words("""
    description calculation_mode source_model_logic_tree_file source_model_file
    gsim_logic_tree_file gsim number_of_logic_tree_samples
    sites sites_csv site_model_file region region_grid_spacing reference_vs30_type
    rupture_mesh_spacing complex_fault_mesh_spacing area_source_discretization width_of_mfd_bin
    investigation_time intensity_measure_types_and_levels truncation_level maximum_distance
    minimum_magnitude poes quantiles quantile_hazard_curves horiz_comp_to_geom_mean
    reqv_file reqv_hdf5 reqv_ignore_sources
""") | {field.openquake_reference for field in SITE_FIELDS.values() if field.openquake_reference}

# The result has these outputs whether or not they are asked for.
ALWAYS = _words("mean mean_hazard_curves hazard_maps uniform_hazard_spectra use_rates")

# These change the hazard, unless they are off.
ONLY_WHEN_OFF = _words("""
    discard_trts floating_x_step floating_y_step infer_occur_rates
    minimum_distance override_vs30 shift_hypo smlt_branch source_id
""")

# With these, OpenQuake gives up accuracy for speed.
SHORTCUTS = _words("collapse_gsim_logic_tree collapse_level pointsource_distance ps_grid_spacing")

OUTPUTS = _words("""
    disagg_by_src individual_curves individual_rlzs max max_hazard_curves postproc_func std
""")

MACHINERY = _words("""
    cache concurrent_tasks export_dir exports max_data_transfer max_potential_paths
    max_sites_disagg minimum_engine_version oversampling postproc_args random_seed sampling_method
    split_by_gsim split_sources split_time strict tiling
""")

# A classical run of OpenQuake 3.26 ignores these: they serve other calculators, other GMPEs than
# ours, or older versions.
UNUSED = _words("""
    asset_hazard_distance coordinate_bin_width cross_correlation disagg_bin_edges disagg_outputs
    distance_bin_width epsilon_star export_multi_curves ground_motion_correlation_model
    ground_motion_correlation_params ground_motion_fields hazard_curves_from_gmfs iml_disagg
    intensity_measure_types mag_bin_width master_seed max_site_model_distance minimum_intensity
    num_epsilon_bins num_rlzs_disagg number_of_ground_motion_fields optimize_same_id_sources
    poes_disagg reference_backarc reference_depth_to_1pt4km_per_sec return_periods
    risk_investigation_time save_ruptures ses_per_logic_tree_path ses_seed source_nodes
    vs30_tolerance
""")
