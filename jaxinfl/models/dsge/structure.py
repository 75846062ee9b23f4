"""The variants as options on one set of equations, and the names that follow from them. Imports no JAX."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from jaxinfl.models.dsge.filtering.form import GATE_WIDTH, START_VARIANCE, Form, Linear

if TYPE_CHECKING:
    from jaxtyping import Array

    from jaxinfl.statespace.joint import Moments

PRESAMPLE = 4  # rows that are filtered and not scored
# The variables that follow laws of their own, whatever the economy does.
EXOGENOUS = ("a", "b", "g", "qs", "ms", "up", "uw", "ep", "ew", "up_next", "uw_next", "target")
_OWN_SERIES = {"a": "dy", "b": "dc", "g": "dy", "i": "dinve", "r": "robs", "w": "dw", "w_ar": "dw"}
_OWN_SERIES |= dict.fromkeys(("p", "p_ar", "target"), "pinf")
OPTIONS = {
    "beliefs": ("ar2", "ar2+mc", "ar2+mc+uc"),
    "consensus": ("median", "mean"),
    "facility": ("smooth", "refuse"),
    "gap": ("flexible", "productivity"),
    "survey": ("nowcast", "previous"),
    "update": ("after", "before"),
}


@dataclass(frozen=True)
class Structure(Form):
    """Its repr is part of a checkpoint's fingerprint, and so stays as first released."""

    vintage: int  # of the paper, which sets the priors and the data's form: 2007, 2012 or 2017
    markups: str  # "arma", "white" or "two"
    gap: str  # output less its flexible-price level, or less productivity
    beliefs: str | None = None
    survey: str | None = None
    target: bool = False
    update: str = "after"
    facility: str = field(default="smooth", repr=False)
    gate_width: float = field(default=GATE_WIDTH, repr=False)
    free_refusals: int | None = None
    horizons: tuple[int, ...] = field(default=(), repr=False)

    @property
    def real_time(self) -> bool:
        return self.vintage == 2017

    @property
    def observables(self) -> tuple[str, ...]:
        """The surveys come last."""
        own = ("pinf_r1", "pinf_r2", "dy_r1", "dy_r2") if self.real_time else ("pinfobs", "dy")
        return (
            *own,
            "dc",
            "dinve",
            "dw",
            "labobs",
            "robs",
            *self.further_surveys,
            *([f"spf_{self.survey}"] if self.survey else []),
        )

    @property
    def further_surveys(self) -> tuple[str, ...]:
        return tuple(f"spf_{ahead}q" for ahead in self.horizons)

    @property
    def structural_shocks(self) -> tuple[str, ...]:
        news = ("p_ar", "w_ar") if self.markups == "two" else ()
        return ("a", "b", "g", "i", "r", "p", "w", *news, *(["target"] if self.target else []))

    @property
    def shocks(self) -> tuple[str, ...]:
        errors = ("pinf_r1", "dy_r1") if self.real_time else ()
        return (*self.structural_shocks, *errors, *self.further_surveys, *(["spf"] if self.survey else []))

    @property
    def roots(self) -> tuple[str, ...]:
        """The shocks' autoregressive coefficients."""
        return tuple(f"rho_{name}" for name in ("abgir" if self.markups == "white" else "abgirpw"))

    @property
    def parameters(self) -> tuple[str, ...]:
        deep = "xi_p xi_w iota_p iota_w Phi alpha psi phi h sigma_c sigma_l r_pi r_y r_dy rho_R"
        return (
            *(["rho_belief"] if self.learning else []),
            *f"{deep} pi_bar beta_bar gamma_bar l_bar".split(),
            *self.roots,
            "rho_ga",
            *(("mu_p", "mu_w") if self.markups == "arma" else ()),
            *(f"sigma_{shock}" for shock in self.shocks),
        )

    @property
    def underlying(self) -> str | None:
        """The state at which inflation is headed, unless that is the steady state."""
        return "target" if self.target else "perceived_target" if self.learning else None

    @property
    def states(self) -> tuple[str, ...]:
        common = ("inflation", "expected_inflation", "output_gap", "real_rate", "price_markup", "wage_markup")
        learned = ("perceived_target", "perceived_persistence") if self.learning else ()
        return (*common, *(["target"] if self.target else []), *learned)

    @property
    def explained(self) -> tuple[str, ...]:
        return "inflation", "expected_inflation", "rate", "output_growth", "output_gap"

    @property
    def dated(self) -> tuple[str, ...]:
        return "inflation", "expected_inflation", "output"

    @property
    def expected(self) -> dict[str, str]:
        return {"inflation": "expected_inflation"}

    @property
    def skipped(self) -> int:
        """The authors' programs start from a predicted state in which the first row's observations are independent of
        all else. So that row tells nothing."""
        return 1

    @property
    def before(self) -> int:
        return PRESAMPLE

    @property
    def typical(self) -> dict[str, float]:
        return dict.fromkeys(self.parameters, 0.5)

    def is_exogenous(self, name: str) -> bool:
        return name in (*EXOGENOUS, "growth")

    def other_roots(self, params: Mapping[str, Array]) -> list[Array]:
        """The program of 2012 sees the shocks' own."""
        return [params[name] for name in self.roots if self.vintage == 2012]

    def own_series(self, shock: str) -> str:
        return _OWN_SERIES.get(shock, "")

    def perceived(self, beliefs: Array, params: Mapping[str, Array]) -> dict[str, Array]:
        from jaxinfl.models.dsge.linearised import perceptions

        return perceptions(beliefs, params, self)

    def size(self, shock: str, params: Mapping[str, Any]) -> Any:
        return params[f"sigma_{shock}"]

    def linearised(self, params: Mapping[str, Any]) -> Linear:
        from jaxinfl.models.dsge.linearised import expressions

        return expressions(params, self)

    def opening(self, motion: Array, y: Array) -> tuple[Moments, float]:
        import jax.numpy as jnp

        from jaxinfl.statespace.joint import Moments

        size = len(motion) - y.shape[1]
        return Moments(jnp.zeros(size), START_VARIANCE * jnp.eye(size)), 0.0


VARIANTS = {
    "al-2mu": Structure(2017, "two", "productivity", "ar2+mc+uc", "nowcast"),
    "re-2mu": Structure(2017, "two", "productivity", None, "nowcast"),
    "al-2mu-target": Structure(2017, "two", "productivity", "ar2+mc+uc", "nowcast", target=True),
    "re-2mu-target": Structure(2017, "two", "productivity", None, "nowcast", target=True),
    "al-me": Structure(2017, "white", "productivity", "ar2", "nowcast"),
    "re-me": Structure(2017, "arma", "productivity", None, "nowcast"),
    "al-9obs": Structure(2017, "white", "productivity", "ar2"),
    "re-9obs": Structure(2017, "arma", "productivity"),
    "sw12-al": Structure(2012, "white", "productivity", "ar2", facility="refuse"),
    "sw12-al-arma": Structure(2012, "arma", "productivity", "ar2", facility="refuse"),
    "sw12-re": Structure(2012, "arma", "productivity"),
    "sw07": Structure(2007, "arma", "flexible"),
}
