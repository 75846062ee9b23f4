"""Which equations a run has, the names of its unknowns, and the paper's priors. Imports no JAX."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

VARIANTS = ("multivariate", "univariate")
LIKELIHOODS = ("conditional", "diffuse")
DEFAULT_LAGS, MOST_LAGS = 4, 24

# Recovered from the quantiles of Table 1: a normal's mean and standard deviation, and a gamma's mean and shape.
_PHI_MEANS = {"phi_1": 0.2, "phi_2": 0.1, "phi_3": 0.05, "phi_4": 0.05}  # later lags are centred on zero
_NORMALS = {
    "delta": (0.15, 0.1),
    "beta_1": (0.2, 0.012),
    "beta_2": (1.35, 0.02),
    "beta_3": (-0.47, 0.02),
    "beta_4": (0.15, 0.1),
    "rho_1": (0.05, 0.02),
    "rho_2": (0.9, 0.02),
    "gamma": (4.0, 0.2),
    "theta": (0.97, 0.01),
}
_GAMMAS = {
    "sigma2_eps1": (1.3, 3.0),
    "sigma2_eps2": (0.3, 27.0),
    "sigma2_eps3": (0.16, 27.0),
    "sigma2_eta1": (0.12, 3.0),
    "sigma2_eta2": (1e-4, 3.0),
    "sigma2_eta3": (0.37, 27.0),
    "sigma2_eta4": (6.5e-4, 25.0),
    "sigma2_eta5": (0.1, 22.0),
}
BOUNDS = {"delta": (0.0, 1.0), "theta": (-1.0, 1.0)}


@dataclass(frozen=True)
class Form:
    multivariate: bool
    lags: int = DEFAULT_LAGS
    diffuse: bool = False  # whether the likelihood has the terms of the observations that resolve the start

    @property
    def presample(self) -> int:
        return max(DEFAULT_LAGS, self.lags)

    @property
    def series(self) -> tuple[str, ...]:
        return ("inflation", "rate", "output") if self.multivariate else ("inflation",)

    @property
    def phis(self) -> tuple[str, ...]:
        return tuple(f"phi_{lag}" for lag in range(1, self.lags + 1))

    @property
    def coefficients(self) -> tuple[str, ...]:
        return (*self.phis, *(_NORMALS if self.multivariate else ["delta"]))

    @property
    def variances(self) -> tuple[str, ...]:
        return tuple(_GAMMAS) if self.multivariate else ("sigma2_eps1", "sigma2_eta1")

    @property
    def shocks(self) -> tuple[str, ...]:
        return tuple(name.removeprefix("sigma2_") for name in self.variances)

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.coefficients + self.variances

    @property
    def measures(self) -> tuple[str, ...]:
        """Intrinsic, expectations-based and extrinsic persistence."""
        return ("sum_phi", "expectations_persistence", "extrinsic_persistence")[: 2 + self.multivariate]

    @property
    def states(self) -> tuple[str, ...]:
        """As reported."""
        real = ["output_gap", "potential_output", "potential_growth", "natural_real_rate"]
        real += ["natural_rate_growth", "natural_rate_other", "real_rate_gap"]
        return ("target", "perceived_target", "inflation_gap", *(real if self.multivariate else ()))

    def with_measures(self, p: dict[str, Any]) -> dict[str, Any]:
        values = sum(p[phi] for phi in self.phis), 1 - p["delta"], p.get("beta_2", 0) + p.get("beta_3", 0)
        return p | dict(zip(self.measures, values, strict=False))

    def scored_dates(self, table: pd.DataFrame) -> pd.PeriodIndex:
        """From the end of the presample to the last observation that the variant uses."""
        return table.loc[: table[list(self.series)].last_valid_index()].index[self.presample :]


def default_priors(form: Form) -> dict[str, dict[str, Any]]:
    normals = {name: _NORMALS.get(name, (_PHI_MEANS.get(name, 0.0), 0.1)) for name in form.coefficients}
    return {
        name: {"distribution": "normal", "mean": mean, "variance": round(sd**2, 12)}
        for name, (mean, sd) in normals.items()
    } | {
        name: {"distribution": "gamma", "mean": _GAMMAS[name][0], "shape": _GAMMAS[name][1]} for name in form.variances
    }
