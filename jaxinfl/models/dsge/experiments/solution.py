"""The steady state, the roots, the impulse responses and the moments: at one point, or over a posterior."""

from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxinfl.errors import InputError
from jaxinfl.inference.programs import Of, over_draws, program
from jaxinfl.models.abilities import Asked
from jaxinfl.models.base import Posterior
from jaxinfl.models.dsge.analysis import dynamics
from jaxinfl.models.dsge.analysis.roots import roots_of, variance_parts
from jaxinfl.models.dsge.experiments import points
from jaxinfl.models.dsge.experiments.grids import MOST_SHOCKS, MOST_VARIABLES, response_grid
from jaxinfl.models.dsge.filtering.economy import (
    Economy,
    coefficients,
    consistent,
    economy,
    layout,
    rational_expectations,
    temporary,
)
from jaxinfl.models.dsge.filtering.form import UNIT_ROOTS, Form
from jaxinfl.models.dsge.filtering.learning import initial_agents, membership
from jaxinfl.models.dsge.general import General
from jaxinfl.models.dsge.target import Prepared
from jaxinfl.models.findings import Figure, Findings, Section, Table, bands
from jaxinfl.statespace.rational import Status

MOST_CELLS, MOST_PANELS = 40_000_000, 400
SHOWN = (0, 1, 2, 4, 8, 12, 20)  # horizons


def findings(model: General, posterior: Posterior | None, asked: Asked) -> Findings:
    values, place = points.checked_values(model, asked), points.place_of(posterior, asked, "posterior")
    draws = points.draws_of(model, posterior, place) if posterior else {}
    if posterior:
        structure, prepared = model.altered(point := points.centre(draws) | values), model.from_table(posterior.table)
    else:
        structure, point = model.calibration(values, estimating=False)
    names, horizon = layout(structure), model.horizon() if asked.horizon is None else asked.horizon
    variables = points.picked("variable", asked.variables, names.reported)
    shocks = points.picked("shock", asked.shocks, structure.structural_shocks)
    if (horizon + 1) * len(variables) * len(shocks) * max(map(len, draws.values()), default=1) > MOST_CELLS:
        raise InputError("So many responses are past the limit. Name fewer variables or shocks, or a shorter horizon.")

    matrix, boundary = coefficients(structure.linearised(point), structure), max(structure.boundary, 1 + UNIT_ROOTS)
    roots = roots_of(matrix, names, boundary)
    beliefs = over_draws(_last_beliefs, (draws,), prepared) if posterior and structure.learning else None
    law, steady, status = map(np.asarray, _at_point(structure, matrix, None if beliefs is None else beliefs.mean(0)))
    if status != Status.UNIQUE or not np.isfinite(law).all():
        raise InputError(f"The solver did not converge, though {roots.counted}. Is an equation nearly singular?")
    rows = tuple(len(law) - len(names.reported) + names.reported.index(name) for name in variables)
    columns, cautions = tuple(map(structure.shocks.index, shocks)), []
    index = pd.MultiIndex.from_product([shocks, variables, range(horizon + 1)], names=["shock", "variable", "horizon"])
    if place == "posterior":
        given = {name: np.float64(x) for name, x in values.items()}
        paths, solved = over_draws(Of(_at_draw, (structure, horizon, rows, columns)), (draws, beliefs), given)
        if not solved.any():
            raise InputError("With those values, no draw has a unique stable solution. Try others.")
        responses = bands(paths[solved].reshape(solved.sum(), -1), index)
        cautions += [
            f"{1 - solved.mean():.0%} of the draws have no unique stable solution there, and are left out."
        ] * (not solved.all())
    else:
        responses = pd.DataFrame({"value": np.ravel(_at_law(structure, horizon, rows, columns, law))}, index)

    moments, shares = _moments(law, steady, structure, rows, variables)
    held = (
        f". Beliefs are held {f'as in {posterior.dates[-1]}' if posterior else 'at their start'}" * structure.learning
    )
    of_point = " They are at the posterior mean." * (place == "posterior")
    return Findings(
        title=f"The solution of {model.variant}",
        source=points.said(place, values) + held,
        answer=[
            f"Under rational expectations there is one stable solution: {roots.counted}.",
            *[f"Unit roots: {roots.on_circle}. A variable that follows one has no moments."] * bool(roots.on_circle),
        ],
        figures=[Figure("Roots above 1", str(roots.unstable), f"for {roots.forward} forward-looking variables")],
        cautions=cautions,
        sections=[
            *([_drawn(model, structure, responses, asked)] if shocks else []),
            Section(
                "Steady state and moments",
                f"They are not filtered.{of_point}",
                [],
                _tables(moments, shares),
                model.notes(),
            ),
        ],
        exports={
            "impulse_responses": responses.reset_index(),
            "moments": moments.reset_index(),
            "variance_decomposition": shares.stack().dropna().rename("share").reset_index(),
            "roots": pd.DataFrame({"modulus": roots.moduli}),
        },
    )


def _law(structure: Form, model: Economy, beliefs: Array | None) -> tuple[Array, Array]:
    """Under those beliefs, or the initial ones."""
    expectations, status = rational_expectations(model, max(structure.boundary, 1 + UNIT_ROOTS))
    if structure.learning:
        beliefs = initial_agents(model, expectations, structure).mean if beliefs is None else beliefs
        expectations, _ = consistent(membership(structure) * beliefs, model.regressors)
    return model.whole.under(expectations), status


@program(static=1)
def _at_point(structure: Form, matrix: Array, beliefs: Array | None) -> tuple[Array, Array, Array]:
    law, status = _law(structure, model := temporary(matrix, structure), beliefs)
    return law, model.whole.given[:, 0], status


@program(static=4)
def _at_law(structure: Form, horizon: int, rows: tuple[int, ...], columns: tuple[int, ...], law: Array) -> Array:
    """(shock, variable, horizon)."""
    paths = dynamics.responses(law, structure, horizon + 1)
    return jnp.moveaxis(paths[:, np.array(columns, int)][..., np.array(rows)], 0, 2)


def _at_draw(
    asked: tuple, params: dict[str, Array], beliefs: Array | None, given: dict[str, Array]
) -> tuple[Any, Array]:
    law, status = _law(asked[0], economy(params | given, asked[0]), beliefs)
    return _at_law(*asked, law), (status == Status.UNIQUE) & jnp.isfinite(law).all()


def _last_beliefs(params: dict[str, Array], prepared: Prepared) -> Array:
    carry = prepared.filtered(params).carry
    assert carry
    return carry.beliefs.mean


def _moments(
    law: np.ndarray, steady: np.ndarray, structure: Form, rows: tuple[int, ...], variables: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    parts, lagged = (
        x[list(rows)] for x in variance_parts(law, len(structure.observables), len(layout(structure).states))
    )
    variance, index = parts.sum(1), pd.Index(variables, name="variable")
    moving = np.where(variance > 1e-24 * np.nanmax(variance, initial=0), variance, np.nan)
    moments = {"steady_state": steady[list(rows)] + 0.0, "sd": np.sqrt(variance), "autocorrelation": lagged / moving}
    shares = pd.DataFrame(parts / moving[:, None], index, pd.Index(structure.shocks, name="shock"))
    return pd.DataFrame(moments, index), shares[list(structure.structural_shocks)]


def _tables(moments: pd.DataFrame, shares: pd.DataFrame) -> list[Table]:
    cells = (
        moments.round(12).map("{:z.6g}".format, "ignore").set_axis(["Steady state", "Sd", "Autocorrelation"], axis=1)
    )
    shown = {"Steady state and moments": cells, "Shares of the variance": shares.dropna().map("{:.1%}".format)}
    return [
        Table(caption, x.fillna("").rename_axis(columns=None).reset_index(names="Variable "))
        for caption, x in shown.items()
        if x.size
    ]


def _drawn(model: General, structure: Form, responses: pd.DataFrame, asked: Asked) -> Section:
    variables = list(asked.variables or structure.explained[:MOST_VARIABLES])
    shocks = list(dict.fromkeys(asked.shocks) or structure.structural_shocks[:MOST_SHOCKS])
    variables = list(dict.fromkeys(variables))[: MOST_PANELS // len(shocks)]
    paths = responses["value" if "value" in responses else "q50"].unstack("horizon").filter(SHOWN)
    paths = paths.loc[pd.MultiIndex.from_product([shocks, variables], names=["Shock", "Variable"])]
    cells = paths.round(12).map("{:z.4g}".format).rename(columns=str).rename_axis(columns=None).reset_index()
    whole = len(paths) * len(responses.index.unique("horizon")) == len(responses)
    return Section(
        "Impulse responses",
        "Correlated shocks are ordered as they are declared." + " The workbook has every response." * (not whole),
        [response_grid(model, structure, responses, variables, shocks)],
        [Table("Impulse responses, by horizon" + ": medians" * ("q50" in responses), cells, 2)],
    )
