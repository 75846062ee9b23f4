"""Made-up panels of inflation and surveys."""

import numpy as np
import pandas as pd
from scipy.special import roots_legendre

from jaxinfl.models.anchoring.surveys import declared
from tests.anchoring import oracle

QUARTERLY, MIDDLE, MONTHLY = (1, 4, 7, 10), (2, 5, 8, 11), range(1, 13)
_RULE = roots_legendre(6000)


def panel(params, areas, options, months, schedule, seed=0, start="2001-03"):
    """`schedule` has each survey column's calendar months and its error. The table, and the true factors."""
    model, rng, surveys = oracle.Model(params, areas), np.random.default_rng(seed), declared(options)
    states, x = [], model.mean
    for _ in range(300 + months):
        z = rng.gamma(model.nu + rng.poisson(model.phi_z @ x[model.n :]))
        noise = np.sqrt(model.gamma_0 + model.gamma_1 @ z) * rng.standard_normal(model.n)
        states.append(x := np.append(model.phi_y @ x[: model.n] + model.theta @ (z - model.z_bar) + noise, z))
    states, dates = np.array(states[300:]), pd.period_range(start, periods=months, freq="M", name="date")
    table = pd.DataFrame(model.pi_bar + states @ model.loadings.T, dates, [f"inflation_{area}" for area in areas])
    for column, (when, error) in schedule.items():
        survey, is_variance = surveys[column.removesuffix("_variance")], column.endswith("_variance")
        for month in when:
            weights, now = survey.weights(month), dates.month == month
            future = {ahead: weight for ahead, weight in weights.items() if ahead > 0} or {1: 0.0}
            ((constant, slopes),) = model.moments([(survey.area, future)])[is_variance]
            past = [w * table[f"inflation_{survey.area}"].shift(-h).fillna(2) for h, w in weights.items() if h <= 0]
            values = constant + states @ slopes + params.get(f"offset_{column}", 0) + rng.normal(0, error, months)
            table.loc[now, column] = (np.abs(values) if is_variance else values + np.asarray(sum(past)))[now]
    return table, states


def with_errors(options, schedule):
    """`options` with the schedule's errors of measurement given."""
    surveys = {name: dict(keys) for name, keys in options.get("surveys", {}).items()}
    for column, (_, error) in schedule.items():
        name = column.removesuffix("_variance")
        surveys.setdefault(name, {})["error" if name == column else "variance_error"] = error
    return options | {"surveys": surveys}


def quoted(law, years):
    """The swap rate and the floors' undiscounted prices, by Gauss-Legendre quadrature of the payoffs."""
    (low, high), (nodes, weights) = law.ppf([1e-14, 1 - 1e-14]), _RULE

    def expectation(payoff, end):
        x = low + (end - low) * (nodes + 1) / 2
        return (end - low) / 2 * weights @ (law.pdf(x) * payoff(x)) if end > low else 0.0

    swap = 100 * (expectation(lambda x: (1 + x / 100) ** years, high) ** (1 / years) - 1)
    growth = [(1 + strike / 100) ** years for strike in range(-2, 4)]
    return swap, [
        expectation(lambda x, g=g: g - (1 + x / 100) ** years, min(s, high)) for s, g in enumerate(growth, -2)
    ]


def quote_table(laws, area, years, dates, rate=1.5):
    names = ["swap_{}", "yield_{}", *(f"floor_{{}}_{strike}" for strike in ("m2", "m1", 0, 1, 2, 3))]
    rows = [
        [swap, rate, *(1e4 * np.exp(-years * rate / 100) * np.array(floors))]
        for swap, floors in (quoted(law, years) for law in laws)
    ]
    return pd.DataFrame(rows, dates, [name.format(f"{area}_{years}y") for name in names])
