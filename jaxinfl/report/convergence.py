"""A run's convergence in words."""

from typing import Any

from jaxinfl.inference.diagnostics import MAX_PARETO_K, MAX_R_HAT, MIN_ESS


def is_maximum(diagnostics: dict[str, Any]) -> bool:
    return "log_likelihood" in diagnostics


def convergence_line(diagnostics: dict[str, Any]) -> str:
    state = "Converged" if diagnostics["converged"] else "NOT CONVERGED"
    if is_maximum(diagnostics):
        climbs = "{climbs_to_highest} of the last {climbs} climbs".format(**diagnostics)
        return f"{state}: {climbs} reached the highest log quasi-likelihood, {diagnostics['log_likelihood']:.2f}."
    return (
        "{state}: largest R-hat {max_r_hat:.4f} ({max_r_hat_at}), smallest bulk ESS {ess} ({min_ess_bulk_at})."
    ).format(
        state=state,
        ess=int(diagnostics["min_ess_bulk"]),
        **diagnostics,
    )


def convergence_cautions(diagnostics: dict[str, Any], fixed: bool) -> list[str]:
    """`fixed` says that the user chose the number of draws."""
    if is_maximum(diagnostics):
        return _maximum_cautions(diagnostics)
    cautions = []
    if diagnostics.get("pareto_k", 0) > MAX_PARETO_K:
        cautions.append(
            "Importance sampling has NOT CONVERGED, so do not rely on these numbers. The Pareto k of its weights must "
            f"be at most {MAX_PARETO_K} and is {diagnostics['pareto_k']:.2f}. Try --sampler nuts."
        )
    elif not diagnostics["converged"]:
        longer = "another --seed" if diagnostics.get("guides") else "more --draws"  # with which there is no guide
        advice = (
            "Run your sampler for longer, with several chains."
            if diagnostics.get("sampler") == "external"
            else "Raise --draws, or leave it out to draw until converged."
            if fixed
            else f"The run stopped at its cap of {diagnostics['iterations']:,} iterations a chain. Try a longer "
            f"--warmup, {longer}, or a sample without its outliers (--exclude)."
        )
        cautions.append(
            f"The chains have NOT CONVERGED, so do not rely on these numbers. R-hat must be at most {MAX_R_HAT} and "
            f"is {diagnostics['max_r_hat']:.3f}; bulk ESS must be at least {MIN_ESS:.0f} and is "
            f"{int(diagnostics['min_ess_bulk'])}. {advice}"
        )
    if count := diagnostics["divergences"]:
        total = diagnostics["chains"] * diagnostics["iterations"] * diagnostics.get("reweighted", {}).get("moves", 1)
        cautions.append(
            f"{count:,} of {total:,} trajectories diverged, so the tails of the posterior may be under-explored. "
            "Try a longer --warmup, or compare another --sampler."
        )
    return cautions


def _maximum_cautions(diagnostics: dict[str, Any]) -> list[str]:
    cautions = []
    if not diagnostics["converged"]:
        cautions.append(
            "The search has NOT CONVERGED, so do not rely on these numbers. Two climbs must settle at the highest "
            "peak. Try another --seed, fewer factors, or --sampler nuts."
        )
    if names := diagnostics["unidentified"]:
        cautions.append(
            f"The data do not identify {', '.join(names)}, which have no standard error. Try fewer factors."
        )
    return cautions
