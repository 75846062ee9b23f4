"""The model in the form of the paper's appendix B, for statsmodels. It shares no code with the package."""

from decimal import Decimal, localcontext

import numpy as np
from scipy import linalg, stats
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

# Posterior means of Table 3.
NAMES = [
    "phi_1",
    "phi_2",
    "phi_3",
    "phi_4",
    "delta",
    "beta_1",
    "beta_2",
    "beta_3",
    "beta_4",
    "rho_1",
    "rho_2",
    "gamma",
    "theta",
]
NAMES += [f"sigma2_{name}" for name in ["eps1", "eps2", "eps3", "eta1", "eta2", "eta3", "eta4", "eta5"]]
TABLE_3 = {
    "ea": "0.25 0.11 -0.07 0.15 0.24 0.2 1.37 -0.45 0.16 0.04 0.9 3.98 0.97 1.57 0.3 0.11 0.12 5.2e-5 0.19 6.2e-4 0.1",
    "us": "0.31 0.16 0.14 0.15 0.2 0.2 1.36 -0.45 0.13 0.05 0.89 3.99 0.97 1.21 0.72 0.15 0.09 5.2e-5 0.34 6.2e-4 0.11",
}
TABLE_3 = {area: dict(zip(NAMES, map(float, text.split()), strict=True)) for area, text in TABLE_3.items()}


def matrices(p, multivariate):
    """Z, A, H, T, RQR', the number of diffuse states, and the covariance of the others.

    The regressors are the lags of inflation, then of the rate, then two of output. The states are the perceived
    target and its lag; or the target, the perceived target and its lag, potential and two lags, growth and its lag,
    and tau and its lag.
    """
    phi, delta = [value for name, value in sorted(p.items()) if name.startswith("phi_")], p["delta"]
    if not multivariate:
        cov = np.diag([delta**2 * p["sigma2_eta1"], 0])
        return (
            np.array([[1 - sum(phi), 0]]),
            np.array([phi]),
            [p["sigma2_eps1"]],
            np.array([[2 - delta, delta - 1], [1, 0]]),
            cov,
            2,
            np.zeros((0, 0)),
        )
    b1, b2, b3, b4, r1, r2, gamma, theta = (p[name] for name in NAMES[5:13])
    design = [
        [0, 1 - sum(phi), 0, 0, -b1, 0, 0, 0, 0, 0],
        [-r1, 1 - r2, 0, 0, 0, 0, (1 - r2) * gamma, 0, 1 - r2, 0],
        [0, 0, b4, 1, -b2, -b3, 0, b4 * gamma, 0, b4],
    ]
    regressors = [[*phi, 0, b1, 0], [r1, *[0] * (len(phi) - 1), r2, 0, 0], [*[0] * len(phi), -b4, b2, b3]]
    transition, loading = np.zeros((10, 10)), np.zeros((10, 5))
    transition[[0, 2, 3, 3, 4, 5, 6, 7, 9], [0, 1, 3, 6, 3, 4, 6, 6, 8]] = 1
    transition[[1, 1, 8], [0, 1, 8]] = delta, 1 - delta, theta
    loading[[0, 1, 1, 3, 3, 6, 8], [0, 0, 1, 2, 3, 3, 4]] = 1, delta, 1, 1, 1, 1, 1
    cov = loading * [p[f"sigma2_eta{i}"] for i in range(1, 6)] @ loading.T
    stationary = p["sigma2_eta5"] / (1 - theta**2) * np.array([[1, theta], [theta, 1]])
    return (
        np.array(design),
        np.array(regressors),
        [p[f"sigma2_eps{i}"] for i in (1, 2, 3)],
        transition,
        cov,
        8,
        stationary,
    )


def lagged(table, lags, multivariate):
    columns = [("inflation", lag) for lag in range(1, lags + 1)] + [
        ("rate", 1),
        ("output", 1),
        ("output", 2),
    ] * multivariate
    return np.column_stack([table[name].shift(lag) for name, lag in columns])[max(4, lags) :]


def smooth(p, table, multivariate):
    """statsmodels' results. With gaps the regressors and the errors join the state, and nothing else changes."""
    design, regressors, noise, transition, cov, diffuse, finite = matrices(p, multivariate)
    lags = sum(name.startswith("phi_") for name in p)
    y = table[["inflation", "rate", "output"][: len(design)]].to_numpy()[max(4, lags) :]
    x, mean = lagged(table, lags, multivariate), np.zeros(len(finite))
    intercept = regressors @ x.T
    if np.isnan(y).any():
        size, count = len(transition), x.shape[1]
        design = np.hstack([design, regressors, np.eye(len(noise))])
        transition = linalg.block_diag(transition, np.eye(count, k=-1), np.zeros((len(noise),) * 2))
        transition[[size, size + lags, size + lags + 1][: len(noise)]] = design
        cov, finite = (linalg.block_diag(block, np.zeros((count, count)), np.diag(noise)) for block in (cov, finite))
        mean, intercept, noise = np.r_[mean, x[0], np.zeros(len(noise))], np.zeros(len(noise)), np.zeros(len(noise))
    size = len(transition)
    peer, start = KalmanSmoother(y.shape[1], size, size), Initialization(size)
    peer.bind(y.copy())
    peer["design"], peer["obs_intercept"], peer["obs_cov"] = design, intercept, np.diag(noise)
    peer["transition"], peer["selection"], peer["state_cov"] = transition, np.eye(size), cov
    start.set((0, diffuse), "diffuse")
    if size > diffuse:
        start.set((diffuse, size), "known", constant=mean, stationary_cov=finite)
    peer.initialize(start)
    peer.tolerance = 0  # never switch to the steady state
    return peer.smooth()


def precise_log_likelihood(p, table, lags):
    """Of the multivariate model on complete data: the ordinary filter from a variance of 1e30, less its six powers."""
    exact, kappa = np.vectorize(Decimal, otypes=[object]), 1e30
    design, regressors, noise, transition, state_cov, _, finite = matrices(p, True)
    with localcontext(prec=80):
        y = exact(table.to_numpy()[max(4, lags) :]) - exact(lagged(table, lags, True)) @ exact(regressors).T
        design, noise, transition, state_cov = map(exact, (design, noise, transition, state_cov))
        mean, cov, total = exact(np.zeros(10)), exact(linalg.block_diag(kappa * np.eye(8), finite)), 0
        for values in y:
            for value, row, variance in zip(values, design, noise, strict=True):
                error, cross, spread = value - row @ mean, cov @ row, row @ cov @ row + variance
                total -= (spread.ln() + error**2 / spread) / 2
                mean, cov = mean + cross * error / spread, cov - np.outer(cross, cross) / spread
            mean, cov = transition @ mean, transition @ cov @ transition.T + state_cov
    return float(total) + 3 * np.log(kappa) - y.size / 2 * np.log(2 * np.pi)


def law(name, prior):
    if prior["distribution"] == "gamma":
        return stats.gamma(prior["shape"], scale=prior["mean"] / prior["shape"])
    low, high = {"delta": (0, 1), "theta": (-1, 1)}.get(name, (-np.inf, np.inf))
    mean, sd = prior["mean"], np.sqrt(prior["variance"])
    return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)


def draw_prior(rng, count, priors):
    draws = {name: law(name, prior).rvs(3 * count, random_state=rng) for name, prior in priors.items()}
    allowed = sum(x for name, x in draws.items() if name.startswith("phi_")) < 1
    return {name: x[allowed][:count] for name, x in draws.items()}
