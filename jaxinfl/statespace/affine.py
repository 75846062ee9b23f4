"""Time series that are affine in unknown series, so that one statement of a model's equations serves twice.

Written with `+`, `-`, `*` and `lag`, an equation gives its residuals when handed arrays, and its
coefficients when handed `Affine` unknowns.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

Term = tuple[str, int]  # an unknown's name and its lag
ONE: Term = ("", 0)  # the constant


@dataclass(frozen=True)
class Affine:
    """The series t -> sum over terms of coefficient[t] * unknown[t - lag]."""

    coefficients: dict[Term, ArrayLike]
    __array_ufunc__ = None  # NumPy arrays on the left defer to the methods below

    @staticmethod
    def unknown(name: str) -> "Affine":
        return Affine({(name, 0): 1.0})

    def __add__(self, other: "Affine | ArrayLike") -> "Affine":
        total = dict(self.coefficients)
        for term, value in (other.coefficients if isinstance(other, Affine) else {ONE: other}).items():
            total[term] = total[term] + value if term in total else value
        return Affine(total)

    def __mul__(self, factor: ArrayLike) -> "Affine":
        return Affine({term: value * factor for term, value in self.coefficients.items()})

    def __truediv__(self, divisor: ArrayLike) -> "Affine":
        return self * (1 / divisor)

    def __neg__(self) -> "Affine":
        return self * -1.0

    def __sub__(self, other: "Affine | ArrayLike") -> "Affine":
        return self + other * -1.0

    def __rsub__(self, other: ArrayLike) -> "Affine":
        return self * -1.0 + other

    __radd__ = __add__
    __rmul__ = __mul__


Series: TypeAlias = Any  # an Affine or an array over time; a function returns the kind that it is given


def lag(series: Series) -> Series:
    """The series one date earlier. Whatever precedes the first date is zero."""
    if not isinstance(series, Affine):
        return jnp.concatenate([jnp.zeros_like(series[:1]), series[:-1]])
    lagged: dict[Term, ArrayLike] = {}
    for (name, lags), value in series.coefficients.items():
        if (name, lags) == ONE:
            if jnp.ndim(value) == 0:
                raise ValueError("a constant must have a time axis to be lagged")
            lagged[ONE] = lag(jnp.asarray(value))
        else:
            lagged[name, lags + 1] = lag(jnp.asarray(value)) if jnp.ndim(value) else value
    return Affine(lagged)


class Shock(NamedTuple):
    """The equation value_t ~ N(0, exp(log_variance_t)), which holds at the dates that are `active`."""

    value: Series
    log_variance: Float[Array, "*time"]
    active: Bool[Array, "time"]

    def precision(self) -> Float[Array, "time"]:
        return jnp.where(self.active, jnp.exp(-self.log_variance), 0.0)

    def log_constant(self) -> Float[Array, "time"]:
        return jnp.where(self.active, -(self.log_variance + jnp.log(2 * jnp.pi)) / 2, 0.0)

    def standardised(self) -> Float[Array, "time"]:
        """The shock in standard deviations, zero where inactive. Its value must hold no unknowns."""
        assert not isinstance(self.value, Affine)
        return jnp.where(self.active, self.value * jnp.exp(-self.log_variance / 2), 0.0)

    def squares(self) -> Float[Array, "time"]:
        return self.standardised() ** 2

    def log_density(self) -> Float[Array, "time"]:
        return self.log_constant() - self.squares() / 2
