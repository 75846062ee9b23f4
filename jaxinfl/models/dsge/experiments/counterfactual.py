"""History under other values or another rule, with the shocks that the run finds in the data."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxinfl.data import parse_period
from jaxinfl.errors import InputError
from jaxinfl.inference.programs import Of, over_draws
from jaxinfl.models.abilities import Asked
from jaxinfl.models.base import Posterior
from jaxinfl.models.dsge.analysis.dynamics import driven
from jaxinfl.models.dsge.experiments import points
from jaxinfl.models.dsge.filtering.economy import economy, layout, rational_expectations
from jaxinfl.models.dsge.filtering.form import UNIT_ROOTS, Form
from jaxinfl.models.dsge.filtering.learning import learning_at
from jaxinfl.models.dsge.general import General
from jaxinfl.models.dsge.target import Prepared, named
from jaxinfl.models.findings import Chart, Findings, Line, Section, Table, bands
from jaxinfl.statespace.joint import draw_shocks, propagate, smooth
from jaxinfl.statespace.rational import Status

MOST_SHOWN = 6


def findings(model: General, posterior: Posterior | None, asked: Asked) -> Findings:
    if posterior is None:
        raise InputError("A counterfactual takes its shocks from a run. Name one.")
    if not asked.values and asked.rule is None:
        raise InputError("Say what is different: other values (--set), or another rule (--rule).")
    other, place = (
        model if asked.rule is None else model.under(asked.rule),
        points.place_of(posterior, asked, "posterior"),
    )
    assert isinstance(other, General)
    values, draws, dates = (
        points.checked_values(other, asked),
        points.draws_of(model, posterior, place),
        posterior.dates,
    )
    kept = [name for name in draws if other is model or name in (*other.calibrated, "rho_belief")]
    point = {name: x for name, x in points.centre(draws).items() if name in kept} | values
    structure = model.altered(point) if other is model else other.calibration(point, estimating=True)[0]
    if layout(structure).beliefs != layout(model.structure).beliefs:
        raise InputError("Under learning, the other rule must give leads to the same variables. Change it.")
    if (start := dates[0] if asked.start is None else parse_period(asked.start, "Q")) not in dates:
        raise InputError(f"The counterfactual starts in {start}. Give a date from {dates[0]} to {dates[-1]}.")
    common = [name for name in layout(model.structure).reported if name in layout(structure).reported]
    variables = points.picked(
        "variable", asked.variables or [x for x in model.structure.explained if x in common], common
    )

    static = structure, dates.get_loc(start), tuple(variables), tuple(kept), place == "posterior"
    seeds, given = (
        np.arange(len(next(iter(draws.values()))), dtype=np.uint64),
        {k: np.float64(x) for k, x in values.items()},
    )
    actual, changed, solved = over_draws(
        Of(_histories, static), (seeds, draws), given, model.from_table(posterior.table)
    )
    if not solved.any():
        raise InputError("With that change, no draw has a unique stable solution and a finite history. Try another.")
    cases = {"actual": actual[solved], "counterfactual": changed[solved], "difference": (changed - actual)[solved]}
    made = {(name, case): bands(x[..., i], dates) for i, name in enumerate(variables) for case, x in cases.items()}
    table = pd.concat(made, names=["variable", "case", "date"]).reorder_levels(["date", "variable", "case"])

    panels = tuple(
        Chart(
            x,
            model.words(x),
            "",
            made[x, "counterfactual"],
            "Counterfactual",
            (Line("Actual", made[x, "actual"]["q50"]),),
        )
        for x in (variables if asked.variables else variables[:MOST_SHOWN])
    )
    what = points.said(place, values) + f", under {other.variant}" * (other is not model)
    text = (
        f"From {start} the economy has the same shocks, in standard deviations. It starts as far from its steady "
        "state as it was from the old one. "
    ) + (
        "Agents keep their beliefs, and go on learning."
        if structure.learning
        else "Agents know of the change from then on."
    )
    chart = Chart("counterfactual", f"Counterfactual from {start}", model.unit(structure), wide=True, caveats=(what,))
    summary = _summary({case: x[:, dates >= start] for case, x in cases.items()}, variables)
    first = summary.cells.iloc[0]
    return Findings(
        title=f"A counterfactual history of {model.variant}, {start} to {dates[-1]}",
        source=what,
        answer=[
            f"{model.words(variables[0])} would have had a mean of {first.iloc[2]} in place of {first.iloc[1]}, and a "
            f"standard deviation of {first.iloc[4]} in place of {first.iloc[3]}."
        ],
        figures=[],
        cautions=[f"{1 - solved.mean():.0%} of the draws have no unique stable solution there, and are left out."]
        * (not solved.all()),
        sections=[Section("History", text, [replace(chart, panels=panels, columns=min(len(panels), 2))], [summary])],
        exports={"counterfactual": table.reset_index()},
    )


def _summary(cases: dict[str, np.ndarray], variables: list[str]) -> Table:
    columns = {
        f"{words}, {case}": np.median(measure(cases[case], axis=1), 0)
        for words, measure in (("Mean", np.mean), ("Sd", np.std))
        for case in ("actual", "counterfactual")
    }
    cells = pd.DataFrame(columns, variables).map("{:z.3g}".format).reset_index(names="Variable")
    return Table("Over the counterfactual's dates: posterior medians", cells)


def _histories(
    static: tuple, seed: Array, params: dict[str, Array], given: dict[str, Array], prepared: Prepared
) -> Any:
    """(date, variable) as it was and as it would have been, and whether the second exists."""
    (other, start, variables, kept, is_drawn), own, filtered = static, prepared.structure, prepared.filtered(params)
    motions, updates, cells, at = filtered.motions, filtered.updates, len(own.observables), own.unscored + start
    if is_drawn:
        first, shocks = draw_shocks(jax.random.key(seed), filtered.start, motions, updates)
    else:
        first, shocks = smooth(filtered.start, motions, updates, updates.error)
    rows = propagate(motions, cells, first, shocks)

    # The last state by name. One that only the other model has was a reported variable, or else is zero.
    states = layout(own).states
    known = named(rows[at - 1] - filtered.economy.whole.given[:, 0], own) if at else {}
    known |= dict(zip(states, rows[at - 1, cells : cells + len(states)] if at else first, strict=True))
    state = jnp.array([known.get(name, 0.0) for name in layout(other).states])
    same = np.array([[float(x == name) for x in other.shocks] for name in own.shocks])

    model = economy(params := {name: params[name] for name in kept} | given, other)
    rational, status = rational_expectations(model, max(other.boundary, 1 + UNIT_ROOTS))
    changed = filtered._replace(economy=model, expectations=rational)
    if filtered.learning and filtered.before:
        learning = replace(learning_at(params, model, rational, other), agents=filtered.learning.agents)
        carry, beliefs = jax.tree.map(lambda x: x[at], filtered.before), filtered.before.beliefs.mean
        if layout(other).states != states:
            carry = carry._replace(state=jax.tree.map(lambda x: _moved(x, states, other), carry.state))
        in_force, latest = (learning.expectations(beliefs[t]) for t in (max(at - (own.update == "after"), 0), at))
        changed = changed._replace(learning=learning, carry=carry._replace(in_force=in_force, latest=latest))
    paths, _ = driven(shocks[at:] @ same, state, changed, ~jnp.isnan(filtered.y[at:]), strict=False)

    def chosen(rows: Array, structure: Form) -> Array:
        return jnp.stack([named(rows, structure)[name] for name in variables], -1)

    actual = chosen(filtered.restored(rows, own.skipped), own)
    found = chosen(paths, other) + (actual - chosen(rows, own))[at:]
    found = jnp.vstack([actual[:at], found])
    return actual[own.unscored :], found[own.unscored :], (status == Status.UNIQUE) & jnp.isfinite(found).all()


def _moved(moment: Array, states: tuple[str, ...], other: Form) -> Array:
    """A mean or a covariance, for the other model's states."""
    same = np.array([[float(x == name) for x in states] for name in layout(other).states])
    return same @ moment if moment.ndim == 1 else same @ moment @ same.T
