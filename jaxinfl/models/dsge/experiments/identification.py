"""Which directions among the parameters the data inform, from the information matrix of the filter (Harvey 1989).

Each date adds dv' P dv + tr((F dP)^2) / 2, where v is the one-step error, F its covariance and P the inverse of that.
The matrix is taken in its root, so that a direction with no information is told from one with little.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array
from scipy import linalg

from jaxinfl.errors import InputError
from jaxinfl.inference.programs import over_draws, program
from jaxinfl.models.abilities import Asked
from jaxinfl.models.base import Posterior
from jaxinfl.models.dsge.analysis.roots import roots_of
from jaxinfl.models.dsge.experiments import points
from jaxinfl.models.dsge.filtering.economy import coefficients, layout
from jaxinfl.models.dsge.filtering.form import UNIT_ROOTS, Form
from jaxinfl.models.dsge.general import General, simulate
from jaxinfl.models.dsge.target import Prepared
from jaxinfl.models.findings import Figure, Findings, Section, Table
from jaxinfl.priors.families import is_fixed, quantile
from jaxinfl.statespace.linalg import cholesky_and_inverse

PERIODS = 200  # that are simulated, without a run
NOTHING, WEAK = 1e-7, 1.0  # of the root of the information: with each parameter's own as the unit; and in prior sds


def findings(model: General, posterior: Posterior | None, asked: Asked) -> Findings:
    values, place = points.checked_values(model, asked), points.place_of(posterior, asked, "mode")
    if posterior:
        structure = model.altered(point := points.centre(points.draws_of(model, posterior, place)) | values)
    else:
        structure, point = model.calibration(values, estimating=True)
    scales = {
        x: np.diff(quantile(prior, [0.16, 0.84]))[0] / 2 for x, prior in model.settings.items() if not is_fixed(prior)
    }
    unit = "prior standard deviation" if scales.keys() - {"rho_belief"} else "own value"
    if unit == "own value":
        own = {name: x for name, x in model.given_values(structure).items() if x}
        structure, point = model.calibration(point := own | point, estimating=True)
        scales |= {name: abs(point[name]) for name in own}
    matrix = coefficients(structure.linearised(point), structure)
    roots_of(matrix, layout(structure), max(structure.boundary, 1 + UNIT_ROOTS))
    params = {name: np.float64(x) for name, x in point.items()}
    prepared = (
        replace(model.from_table(posterior.table), structure=structure) if posterior else _simulated(structure, params)
    )
    directions = {
        name: np.array([scales[name] * (x == name) if name in scales else 0.0 for x in scales]) for name in params
    }
    slopes = over_draws(_slopes, (directions,), params, prepared)
    if not np.isfinite(slopes).all():
        raise InputError(f"The likelihood has no derivative at these values. {model.support}")
    names, root = list(scales), linalg.qr(slopes.T, mode="r")[0][: len(scales)]
    found = _directions(root, names)
    left = np.sqrt(np.linalg.inv(np.eye(len(names)) + root.T @ root).diagonal())
    parameters = pd.DataFrame({"parameter": names, "value": [point[x] for x in names], "sd_left": left})

    lacking, weak = (found[found["verdict"] == verdict]["direction"] for verdict in ("not identified", "weak"))
    answer = [f"These cannot be told from the data at all: {'; '.join(lacking)}."] * bool(len(lacking))
    answer = answer or ["Every parameter is identified, near these values."]
    answer += [f"The data say little about: {'; '.join(weak[:6])}{' and more' * (len(weak) > 6)}."] * bool(len(weak))
    shown = found.iloc[: max(len(lacking) + len(weak), 5)].assign(sd_left=lambda x: x["sd_left"].map("{:.0%}".format))
    cells = parameters.sort_values("sd_left", ascending=False).assign(
        value=lambda x: x["value"].map("{:z.4g}".format), sd_left=lambda x: x["sd_left"].map("{:.0%}".format)
    )
    heads = {
        "direction": "Direction",
        "verdict": "Verdict",
        "sd_left": "Sd left",
        "parameter": "Parameter",
        "value": "Value",
    }
    text = (
        f"A direction moves each parameter by so many times its {unit}. 'Sd left' is the share of a standard "
        "deviation of that size that the data leave. Above 71%, they add less precision than there was. The check is "
        "local: distant values may still fit alike."
    )
    return Findings(
        title=f"What the data identify in {model.variant}",
        source=points.said(place, values)
        + (", on the run's data" if posterior else f", on {PERIODS} simulated periods"),
        answer=answer,
        figures=[
            Figure(f"Directions {x}", str(len(own)), f"of {len(names)}")
            for x, own in (("not identified", lacking), ("weak", weak))
        ],
        cautions=[],
        sections=[
            Section(
                "Identification",
                text,
                [],
                [
                    Table("The weakest directions", shown.rename(columns=heads), 2),
                    Table("Parameters", cells.rename(columns=heads)),
                ],
                model.notes(),
            )
        ],
        exports={"directions": found, "parameters": parameters},
    )


def _simulated(structure: Form, params: dict[str, np.float64]) -> Prepared:
    cells = len(structure.observables)
    blank = Prepared(jnp.zeros((structure.before + PERIODS, cells)), None, structure)  # type: ignore[arg-type]
    blank = replace(blank, origins=(jnp.zeros(cells), jnp.ones(())))
    return replace(blank, y=_cells(params, blank))


@program()
def _cells(params: dict[str, Array], blank: Prepared) -> Array:
    """The first rows are at the steady state."""
    found = blank.filtered(params)
    steady = found.restored(
        jnp.broadcast_to(found.economy.whole.given[:, 0], (len(blank.y), found.motions.shape[-2])), 0
    )
    return simulate(jax.random.key(0), params, replace(blank, y=steady[:, : blank.y.shape[1]]), {})[0].y


def _slopes(direction: dict[str, Array], params: dict[str, Array], prepared: Prepared) -> Array:
    """A vector whose squares add up to the information in that direction."""

    def forecasts(params: dict[str, Array]) -> tuple[Array, Array]:
        updates = prepared.filtered(params).updates
        return updates.error[prepared.structure.unscored :], updates.precision[prepared.structure.unscored :]

    (_, precision), (error_, precision_) = jax.jvp(forecasts, (params,), (direction,))
    missing = jnp.eye(precision.shape[1]) * (precision == 0)
    lower, inverse = jax.vmap(cholesky_and_inverse)(precision + missing)
    return jnp.concatenate([(error_[:, None] @ lower).ravel(), (inverse @ precision_ @ inverse.mT).ravel() / 2**0.5])


def _directions(root: np.ndarray, names: list[str]) -> pd.DataFrame:
    """The weakest first. Those with no information are given in as few parameters as can be."""
    sizes = np.linalg.norm(root, axis=0)
    sizes = np.where(sizes > NOTHING**2 * sizes.max(), sizes, np.inf)
    _, values, vectors = np.linalg.svd(root / sizes)
    null = vectors[np.pad(values, (0, len(names) - len(values))) < NOTHING] / np.where(np.isinf(sizes), 1, sizes)
    if len(null):
        null = np.linalg.solve(null[:, linalg.qr(null, mode="r", pivoting=True)[1][: len(null)]], null)
    rest = linalg.null_space(null) if len(null) else np.eye(len(names))
    _, values, vectors = np.linalg.svd(root @ rest, full_matrices=False)
    rows = [(_in_words(x, names, 1 - 1e-8), "not identified", 1.0) for x in null]
    rows += [
        (_in_words(rest @ x, names), "weak" if value < WEAK else "informed", (1 + value**2) ** -0.5)
        for value, x in zip(values[::-1], vectors[::-1], strict=True)
    ]
    return pd.DataFrame(rows, columns=["direction", "verdict", "sd_left"])


def _in_words(direction: np.ndarray, names: list[str], share: float = 0.9) -> str:
    """Its largest parts, which make that `share` of it, and at most eight."""
    order = np.argsort(-np.abs(direction))
    weights = direction[order] / np.linalg.norm(direction) * np.sign(direction[order[0]])
    count = min(int(np.searchsorted(np.cumsum(weights**2), share)) + 1, 8)
    parts = [f"{'-' if x < 0 else '+'} {abs(x):.2g} {names[i]}" for x, i in zip(weights[:count], order, strict=False)]
    return " ".join(parts)[2:] if count > 1 else names[order[0]]
