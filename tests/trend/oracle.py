"""The model as the appendix writes it, in NumPy and SciPy, sharing no code with the package."""

from collections import defaultdict

import numpy as np
from scipy import integrate, stats

TRENDS = {"inflation": "trend_inflation", "unemployment": "natural_rate", "import_inflation": "trend_import"}
BOUNDS = {"rho": (0, 1), "lambda": (-1, 0), "xi": (0, 1)}


def regressors(p):
    return [name.removeprefix("gamma_") for name in p if name.startswith("gamma_")]


def companion(p):
    """F_t of (A1), and the inverse of A_0. A regressor is one more series like import prices."""
    own = regressors(p)
    size = 3 + len(own)
    impact = np.eye(size)
    impact[0, 1:] -= [p["lambda"], p.get("gamma", 0), *(p[f"gamma_{name}"] for name in own)]
    first = np.diag([p["rho"], p["rho_u1"], p.get("rho_m1", 0), *(p[f"rho_{name}_1"] for name in own)])
    second = np.diag([0, p["rho_u2"], p.get("rho_m2", 0), *(p[f"rho_{name}_2"] for name in own)])
    inverse = np.linalg.inv(impact)
    return np.block([[inverse @ first, inverse @ second], [np.eye(size), np.zeros((size, size))]]), inverse


def forecast_row(p, first, last):
    return np.mean([np.linalg.matrix_power(companion(p)[0], k)[0] for k in range(first, last + 1)], axis=0)


def log_likelihood(params, table, priors, steps):
    """One multivariate normal density. `steps` gives the first and last step of each survey in use."""
    rows, values, _ = dense(params, table, priors, steps)
    return stats.multivariate_normal(rows[:, 0], rows[:, 1:] @ rows[:, 1:].T).logpdf(values)


def dense(params, table, priors, steps):
    """The scored cells as rows of loadings on 1 and on independent normals, their values, and other such rows."""
    paths = defaultdict(list)
    size, own = 1 + len(table) * 14, regressors(params)
    one, fresh, count = np.eye(size)[0], iter(np.eye(size)[1:]), 3 + len(own)
    trends = TRENDS | {name: f"trend_{name}" for name in own}
    series = {name: i for i, name in enumerate(trends) if name in table}
    trend, x, rows, values = np.zeros((count, size)), np.zeros((2 * count, size)), [], []
    for t in range(len(table)):
        p = {name: value[t - 2] if np.ndim(value) else value for name, value in params.items()}
        for name, i in series.items():
            law = priors[trends[name]] if t == 0 else {"mean": 0, "variance": p[f"sigma2_{trends[name]}"]}
            trend[i] += law["mean"] * one + np.sqrt(law["variance"]) * next(fresh)
        cells = table.iloc[t]
        if t < 2:
            x = np.roll(x, count, axis=0)
            for name, i in series.items():
                x[i] = 5 * next(fresh) if np.isnan(cells[name]) else cells[name] * one - trend[i]
            continue
        variances = [
            p.get("sigma2_pi", np.exp(p.get("psi", 0))),
            p["sigma2_u"],
            p.get("sigma2_m", np.exp(p.get("omega", 0))),
            *(p[f"sigma2_{name}"] for name in own),
        ]
        shocks = np.zeros((count, size))
        for name, i in series.items():
            shocks[i] = np.sqrt(variances[i] * p.get(f"scale_{name}", 1)) * next(fresh)
        transition, impact = companion(p)
        x = transition @ x + np.vstack([impact @ shocks, np.zeros((count, size))])
        paths["trend_inflation"].append(trend[0].copy())
        for name, i in series.items():
            paths[name].append(trend[i] + x[i])
            partial = cells.get(f"{name}_partial", np.nan)
            rows.append(trend[i] + x[i] + (0 if np.isnan(partial) else cells[f"{name}_noise"] * next(fresh)))
            values.append(cells[name] if np.isnan(partial) else partial)
        for name, window in steps.items() if t + 1 < len(table) else ():
            xi, noise = p.get("xi", 0), np.nan_to_num(table.iloc[t + 1].get(f"{name}_noise", 0))
            error = np.sqrt((p[f"sigma2_{name}"] + noise**2) * p.get(f"scale_{name}", 1)) * next(fresh)
            rows.append((1 - xi) * (trend[0] + forecast_row(p, *window) @ x + p.get(f"bias_{name}", 0) * one) + error)
            values.append(table[name].iloc[t + 1] - (xi * cells[name] if "xi" in p else 0))
            paths[name].append(rows[-1] + (xi * cells[name] * one if "xi" in p else 0))
    seen = ~np.isnan(values)
    return np.array(rows)[seen], np.array(values)[seen], {name: np.array(x) for name, x in paths.items()}


def normal(name, mean, variance):
    """Truncated, if `name` is bounded."""
    low, high = BOUNDS.get(name, (-np.inf, np.inf))
    sd = np.sqrt(variance)
    return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)


def law(name, priors):
    prior = priors[name]
    return (
        stats.invgamma(prior["shape"], scale=prior["scale"])
        if "shape" in prior
        else normal(name, prior["mean"], prior["variance"])
    )


def log_prior(params, priors, degrees):
    total = 0.0
    for name, value in params.items():
        if name.startswith("scale_"):
            total += stats.invgamma(degrees / 2, scale=degrees / 2).logpdf(value).sum()
            continue
        total += law(name, priors).logpdf(np.ravel(value)[0])
        if np.ndim(value):
            total += normal(name, value[:-1], params[f"sigma2_{name}"]).logpdf(value[1:]).sum()
    for stem in ("rho_u", "rho_m"):
        if f"{stem}1" in params:
            a, b = law(f"{stem}1", priors), law(f"{stem}2", priors)
            total -= np.log(integrate.quad(lambda x, a=a, b=b: b.pdf(x) * (a.cdf(1 - x) - a.cdf(x - 1)), -1, 1)[0])
    return total


def draw_prior(rng, count, structure, priors, periods, degrees):
    params = {name: law(name, priors).rvs(count, random_state=rng) for name in structure.scalars}
    for first, second in structure.autoregressions.values():
        a, b = (law(name, priors).rvs(20 * count, random_state=rng) for name in (first, second))
        stationary = (np.abs(a) < 1 - b) & (b > -1)
        params[first], params[second] = a[stationary][:count], b[stationary][:count]
    for name in structure.walks:
        path = [law(name, priors).rvs(count, random_state=rng)]
        for _ in range(periods - 1):
            path.append(normal(name, path[-1], params[f"sigma2_{name}"]).rvs(random_state=rng))
        params[name] = np.column_stack(path)
    for name in structure.tail_scales.values():
        params[name] = stats.invgamma(degrees / 2, scale=degrees / 2).rvs((count, periods), random_state=rng)
    return params
