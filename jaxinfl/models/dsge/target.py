"""The posterior as the samplers see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import jax
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jaxinfl.inference.chains.sampler import Draw
from jaxinfl.inference.density import BoundedDensity
from jaxinfl.models.dsge.filtering.economy import layout
from jaxinfl.models.dsge.filtering.form import Form
from jaxinfl.models.dsge.filtering.likelihood import Filtered, run_filter
from jaxinfl.priors.bounded import BoundedPrior
from jaxinfl.statespace.joint import draw_shocks, propagate


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Prepared:
    """`y` has the presample too. NaN marks a missing cell."""

    y: Float[Array, "date obs"]
    prior: BoundedPrior
    structure: Form = field(metadata={"static": True})
    rows: Int[Array, ""] | None = None  # the true ones, if `y` is padded with missing ones
    origins: tuple[Array, Array] | None = None  # as `run_filter` takes them
    initial: Float[Array, "size"] | None = None  # a position that the user suggests

    def filtered(self, params: Mapping[str, Array], y: Float[Array, "other obs"] | None = None) -> Filtered:
        """On its own cells, or on those."""
        cells, rows = (self.y, self.rows) if y is None else (y, None)
        return run_filter(params, cells, self.structure, rows, self.origins)


@dataclass(frozen=True)
class Marginal(BoundedDensity):
    def prior(self, prepared: Prepared) -> BoundedPrior:
        return prepared.prior

    def log_likelihood(self, params: Draw, prepared: Prepared) -> Float[Array, ""]:
        return prepared.filtered(params).log_likelihood

    def suggested(self, prepared: Prepared) -> list[Array]:
        return [] if prepared.initial is None else [prepared.initial]

    def record(self, key: PRNGKeyArray, position: Float[Array, "size"], prepared: Prepared) -> Draw:
        params, structure = self.parameters(position, prepared), prepared.structure
        filtered = prepared.filtered(params)
        paths = named(draw_history(key, filtered, structure), structure)
        if filtered.learned:
            paths |= structure.perceived(filtered.learned.beliefs, params)
            refused = filtered.learned.refused
            params |= dict(zip(structure.counts, (refused.sum(), (refused > 0).sum(dtype=float)), strict=False))
        return params | {name: paths[name][structure.unscored :] for name in structure.states}


def draw_history(key: PRNGKeyArray, filtered: Filtered, structure: Form) -> Float[Array, "time row"]:
    """Every row of the law at every date, given the data."""
    motions = filtered.motions
    rows = propagate(motions, len(structure.observables), *draw_shocks(key, filtered.start, motions, filtered.updates))
    return filtered.restored(rows, structure.skipped)


def named(rows: Float[Array, "... row"], structure: Form) -> dict[str, Array]:
    """The observations and the reported variables among a law's rows."""
    names = layout(structure).reported
    observed = {name: rows[..., i] for i, name in enumerate(structure.observables)}
    return observed | {name: rows[..., i - len(names)] for i, name in enumerate(names)}
