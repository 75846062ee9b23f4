"""Which equations a run has, and the names of its unknowns. Imports no JAX."""

from dataclasses import dataclass, field

from jaxinfl.data.sets.trend import SURVEYS

PRESAMPLE = 2  # quarters conditioned on


class Named(dict[str, str]):
    """The paper's names for its three series, and a `pattern` for any regressor's."""

    def __init__(self, pattern: str, **names: str) -> None:
        super().__init__(names)
        self.pattern = pattern

    def __missing__(self, series: str) -> str:
        return self.pattern.format(series)


TRENDS = Named("trend_{}", inflation="trend_inflation", unemployment="natural_rate", import_inflation="trend_import")
GAPS = Named("{}_gap", import_inflation="import_gap")
CONTRIBUTIONS = Named("contribution_{}", unemployment="contribution_slack", import_inflation="contribution_imports")
SLOPES = Named("gamma_{}", unemployment="lambda", import_inflation="gamma")
BOUNDS = {"rho": (0.0, 1.0), "lambda": (-1.0, 0.0), "xi": (0.0, 1.0)}

# The log-variance path of an equation's shock, and the variance that replaces it in the `constant` variant.
VOLATILITIES = {"inflation": ("psi", "sigma2_pi"), "import_inflation": ("omega", "sigma2_m")}


@dataclass(frozen=True)
class Structure:
    """The structure of the model: all that compiled code depends on, besides the shape of the data."""

    imports: bool = True
    surveys: tuple[str, ...] = ("spf_1y", "spf_2y", "spf_5y")
    smoothing: bool = True
    constant: bool = False
    fat_tails: bool = False
    # A checkpoint knows its run by the repr, which is as it was released. These two show in the priors' names.
    regressors: tuple[str, ...] = field(default=(), repr=False)
    biased: tuple[str, ...] = field(default=(), repr=False)  # of the surveys

    @property
    def series(self) -> tuple[str, ...]:
        return tuple(TRENDS)[: 2 + self.imports] + self.regressors

    @property
    def autoregressions(self) -> dict[str, tuple[str, str]]:
        """The AR(2) coefficients of each gap that has them."""
        pairs = {"unemployment": ("rho_u1", "rho_u2"), "import_inflation": ("rho_m1", "rho_m2")}
        pairs |= {name: (f"rho_{name}_1", f"rho_{name}_2") for name in self.regressors}
        return {name: pair for name, pair in pairs.items() if name in self.series}

    @property
    def coefficients(self) -> tuple[str, ...]:
        """The paper's delta: paths, or numbers in the `constant` variant."""
        return ("rho", "lambda", *["gamma"] * self.imports, *["xi"] * self.smoothing)

    @property
    def constants(self) -> tuple[str, ...]:
        """The regressors' slopes and the surveys' biases, which never drift."""
        return (*(SLOPES[name] for name in self.regressors), *(f"bias_{name}" for name in self.biased))

    @property
    def volatilities(self) -> dict[str, str]:
        """The log-variance path of each equation that has one."""
        if self.constant:
            return {}
        return {name: VOLATILITIES[name][0] for name in VOLATILITIES if name in self.series}

    @property
    def shock_variances(self) -> dict[str, str]:
        """The constant variance of each other equation, surveys included."""
        fixed = {name: VOLATILITIES[name][1] for name in VOLATILITIES if self.constant and name in self.series}
        return {
            "unemployment": "sigma2_u",
            **fixed,
            **{name: f"sigma2_{name}" for name in self.regressors + self.surveys},
        }

    @property
    def trends(self) -> tuple[str, ...]:
        return tuple(TRENDS[name] for name in self.series)

    @property
    def walks(self) -> tuple[str, ...]:
        """The random walks other than the trends."""
        return () if self.constant else (*self.coefficients, *self.volatilities.values())

    @property
    def variances(self) -> tuple[str, ...]:
        steps = [f"sigma2_{name}" for name in self.trends + self.walks]
        return (*self.shock_variances.values(), *steps)

    @property
    def scalars(self) -> tuple[str, ...]:
        """The parameters that do not vary over time."""
        lags = [name for pair in self.autoregressions.values() for name in pair]
        return (*lags, *(self.coefficients if self.constant else ()), *self.constants, *self.variances)

    @property
    def tail_scales(self) -> dict[str, str]:
        """With fat tails, the path that multiplies the variance of each equation's shock."""
        return {name: f"scale_{name}" for name in self.series + self.surveys if self.fat_tails}

    @property
    def paths(self) -> tuple[str, ...]:
        """The parameters that have a value at each scored date."""
        return (*self.walks, *self.tail_scales.values())

    @property
    def derived(self) -> tuple[str, ...]:
        """The states that follow from the others and the data."""
        parts = [CONTRIBUTIONS[name] for name in self.autoregressions] + ["contribution_other"]
        volatilities = [f"volatility_{name}" for name in self.volatilities]
        forecasts = [f"forecast_{name}" for name in self.surveys]
        return (*(GAPS[name] for name in self.series), *volatilities, *parts, *forecasts)


_FULLEST = [Structure(True, SURVEYS, True, constant, True, biased=SURVEYS) for constant in (False, True)]
EVERY_PARAMETER = {name for structure in _FULLEST for name in structure.scalars + structure.paths}
