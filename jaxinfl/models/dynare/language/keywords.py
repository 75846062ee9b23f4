"""Dynare's commands and options, by what is done with them."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = _words("var varexo varexo_det parameters trend_var log_trend_var predetermined_variables varobs")
LAST = _words("stoch_simul estimation")  # the model is taken as it stands there
READ_BLOCKS = _words("""model steady_state_model initval endval shocks observation_trends estimated_params
    estimated_params_init estimated_params_bounds""")

# These change neither the model nor its posterior.
SILENT = _words("""steady check resid model_diagnostics model_info model_local_variable set_dynare_seed
    write_latex_original_model write_latex_dynamic_model write_latex_static_model write_latex_steady_state_model
    write_latex_parameter_table write_latex_definitions write_latex_prior_table collect_latex_files""")
PASSED = _words("""identification dynare_sensitivity forecast shock_decomposition realtime_shock_decomposition
    plot_shock_decomposition initial_condition_decomposition squeeze_shock_decomposition calib_smoother
    conditional_forecast plot_conditional_forecast bvar_density bvar_forecast model_comparison rplot dynatype dynasave
    save_params_and_steady_state histval_file smoother2histval periods dsample prior_function posterior_function
    print_bytecode_dynamic_model print_bytecode_static_model compilation_setup generate_irfs osr_params""")
PASSED_BLOCKS = _words("""histval mshocks shock_groups init2shocks conditional_forecast_paths epilogue optim_weights
    osr_params_bounds matched_moments""")
FORESIGHT = _words("simul perfect_foresight_setup perfect_foresight_solver extended_path")

_LACKING = {
    "optimal policy": "ramsey_model ramsey_policy planner_objective discretionary_policy osr ramsey_constraints "
    "evaluate_planner_objective",
    "OccBin's occasionally binding constraints": "occbin_constraints occbin_setup occbin_solver occbin_graph",
    "Markov switching": "markov_switching svar sbvar svar_identification ms_estimation ms_simulation",
    "the method of moments": "method_of_moments",
    "expectations from an auxiliary model": "pac_model var_model trend_component_model var_expectation_model",
    "MATLAB's functions": "external_function",
    "values from a further file": "load_params_and_steady_state initval_file",
    "changes to an earlier statement": "change_type model_replace model_remove var_remove estimated_params_remove",
    "homotopy, which moves the parameters": "homotopy_setup",
    "that form of the shocks' covariance": "sigma_e",
}
REFUSED = {word: what for what, words in _LACKING.items() for word in words.split()}
# These bear on the posterior alone, so the model can still be solved.
UNFIT = _words("data set_time unit_root_vars")
UNFIT_BLOCKS = _words("heteroskedastic_shocks filter_initial_state irf_calibration moment_calibration")

BLOCKS = READ_BLOCKS | PASSED_BLOCKS | UNFIT_BLOCKS
COMMANDS = DECLARATIONS | LAST | SILENT | PASSED | FORESIGHT | UNFIT | BLOCKS | set(REFUSED)

READ_OPTIONS = _words("""datafile xls_sheet xls_range first_obs nobs presample prefilter lik_init loglinear logdata
    diffuse_filter prior_trunc order qz_criterium irf""")
# Of how Dynare computes, and of what it shows.
IDLE_OPTIONS = (
    r"(?:mh|mode|posterior|filter|filtered|irf|sylvester|lyapunov|dr|raftery_lewis|consider|load|analytic|solve)_\w+"
    r"|\w+_(?:tol|threshold|graph|irf|decomposition|correlation|hessian|detected|grid)|no(?:graph|display|print|corr"
    r"|moments|functions|diagnostic|decomposition|_posterior_kernel_density|_init_estimation_check_first_obs)"
    r"|dirname|plot_priors|graph|graph_format|print|tex|ar|drop|periods|replic|simul_replic|lik_algo|conf_sig|sub_draws"
    r"|silent_optimizer|mcmc_jumping_covariance|huge_number|optim|moments_varendo|smoother\w*|forecast|kalman_algo"
    r"|fast_kalman_filter|smoothed_state_uncertainty|selected_variables_only|cova_compute|aim|aim_solver|taper_steps"
    r"|geweke_interval|rescale_prediction_error_covariance|additional_optimizer_steps|pruning|k_order_solver|dr"
    r"|sylvester|lyapunov|spectral_density|hp_ngrid|\w*hp_filter|bandpass_filter|number_of_particles|resampling\w*"
    r"|\w+_approximation|cpf_weights|nonlinear_filter_initialization|particle_filter_options|console_mode|debug"
    r"|verbosity|maxit_?|steady\.(?:maxit|tolf|tolx)|simul\.\w+|dynatol\.\w+|use_tarb|tarb_\w+|simul_seed"
)
