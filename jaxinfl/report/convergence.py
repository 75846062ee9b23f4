"""A run's convergence in words."""

from typing import Any

from jaxinfl.inference.diagnostics import MAX_PARETO_K, MAX_R_HAT, MIN_ESS


def convergence_line(diagnostics: dict[str, Any]) -> str:
    return (
        "{state}: largest R-hat {max_r_hat:.4f} ({max_r_hat_at}), smallest bulk ESS {ess} ({min_ess_bulk_at})."
    ).format(
        state="Converged" if diagnostics["converged"] else "NOT CONVERGED",
        ess=int(diagnostics["min_ess_bulk"]),
        **diagnostics,
    )


def convergence_cautions(diagnostics: dict[str, Any], fixed: bool) -> list[str]:
    """`fixed` says that the user chose the number of draws."""
    cautions = []
    if diagnostics.get("pareto_k", 0) > MAX_PARETO_K:
        cautions.append(
            "Importance sampling has NOT CONVERGED, so do not rely on these numbers. The Pareto k of its weights must "
            f"be at most {MAX_PARETO_K} and is {diagnostics['pareto_k']:.2f}. Try --sampler nuts."
        )
    elif not diagnostics["converged"]:
        advice = (
            "Raise --draws, or leave it out to draw until converged."
            if fixed
            else f"The run stopped at its cap of {diagnostics['iterations']:,} iterations a chain. Try a longer "
            "--warmup, more --draws, or a sample without its outliers (--exclude)."
        )
        cautions.append(
            f"The chains have NOT CONVERGED, so do not rely on these numbers. R-hat must be at most {MAX_R_HAT} and "
            f"is {diagnostics['max_r_hat']:.3f}; bulk ESS must be at least {MIN_ESS:.0f} and is "
            f"{int(diagnostics['min_ess_bulk'])}. {advice}"
        )
    if count := diagnostics["divergences"]:
        total = diagnostics["chains"] * diagnostics["iterations"]
        cautions.append(
            f"{count:,} of {total:,} trajectories diverged, so the tails of the posterior may be under-explored. "
            "Try a longer --warmup, or compare another --sampler."
        )
    return cautions
