"""The model in NumPy, by matrix powers and a textbook filter. Parameters may be arrays of one shape, as a batch."""

import numpy as np
import pandas as pd


def by_name(name, rows, scale=1.0):
    return {f"{name}_{i}_{j}": scale * x for i, row in enumerate(rows, 1) for j, x in enumerate(row, 1)}


# Grishchenko, Mouabbi and Renne (2017), Table 3, with Gamma_Y1 filled column by column.
TABLE_3 = {
    **{"pi_bar_ea": 1.796, "pi_bar_us": 2.402, "nu_1": 0.073, "nu_2": 0.301},
    **{"delta_ea_2": 0.282, "delta_ea_4": 0.146, "delta_us_1": 1.154, "delta_us_3": 0.577},
    **by_name("phi_y", [[0.983], [0.004, 0.714], [-0.002, 0.005, 0.891], [-0.034, -0.090, 0.001, 0.934]]),
    **by_name("theta", [[0.441, 0.083], [-1.624, -2.304], [-1.615, -0.090], [-0.971, -0.362]], 1e-3),
    **{f"gamma_0_{i}": 1e-3 * x for i, x in enumerate([3.530, 24.743, 15.234, 1.890], 1)},
    **by_name("gamma_1", [[0.008, 0.0], [0.209, 1.154], [1.184, 0.182], [0.424, 0.904]], 1e-3),
    **by_name("phi_z", [[0.991], [0.0, 0.984]]),
}
SPILLOVER = TABLE_3 | {"phi_z_2_1": 0.01}


def without_volatility(params):
    return {name: x for name, x in params.items() if not name.startswith(("theta", "gamma_1", "nu", "phi_z"))}


class Model:
    def __init__(self, params, areas=("ea", "us")):
        self.n, self.q = (sum(name.startswith(prefix) for name in params) for prefix in ("gamma_0", "nu_"))
        self.params, self.areas, self.batch = params, list(areas), np.shape(params["gamma_0_1"])
        n, q = range(1, self.n + 1), range(1, self.q + 1)
        self.delta, self.pi_bar = self.matrix("delta", areas, n, 1.0), self.matrix("pi", ["bar"], areas)[..., 0, :]
        self.phi_y, self.theta, self.gamma_1 = (
            self.matrix("phi_y", n, n),
            *(self.matrix(x, n, q) for x in ("theta", "gamma_1")),
        )
        self.gamma_0, self.phi_z = self.matrix("gamma", [0], n)[..., 0, :], self.matrix("phi_z", q, q)
        self.nu = np.moveaxis(np.reshape([params[f"nu_{j}"] for j in q], (self.q, *self.batch)), 0, -1)
        self.z_bar = np.linalg.solve(np.eye(self.q) - self.phi_z, self.nu[..., None])[..., 0]
        self.mean = np.concatenate([0 * self.gamma_0, self.z_bar], -1)
        corner = np.zeros((*self.batch, self.q, self.n))
        self.phi = np.block([[self.phi_y, self.theta @ self.phi_z], [corner, self.phi_z]])
        self.loadings = np.concatenate([self.delta, np.zeros((*self.batch, len(areas), self.q))], -1)
        self.constant = self.sigma(0 * self.z_bar)
        self.slopes = [self.sigma(0 * self.z_bar + unit) - self.constant for unit in np.eye(self.q)]

    def matrix(self, name, rows, columns, other=0.0):
        result = np.zeros((*self.batch, len(rows), len(columns)))
        for i, j in np.ndindex(result.shape[-2:]):
            result[..., i, j] = self.params.get(f"{name}_{rows[i]}_{columns[j]}", other)
        return result

    def sigma(self, z):
        """The variance under equation (5)."""
        drift = np.matvec(self.phi_z, z)
        s22 = (self.nu + 2 * drift)[..., None] * np.eye(self.q)
        own = (self.gamma_0 + np.matvec(self.gamma_1, self.nu + drift))[..., None] * np.eye(self.n)
        s12 = self.theta @ s22
        return np.block([[s12 @ self.theta.mT + own, s12], [s12.mT, s22]])

    def moments(self, targets):
        """For (area, {months ahead: weight}) targets: rows of a constant and slopes, of the means and the variances."""
        longest = max(max(weights) for _, weights in targets)
        responses, powers = [self.loadings], [np.eye(self.q) + 0 * self.phi_z]
        for _ in range(longest):
            responses.append(responses[-1] @ self.phi)
            powers.append(powers[-1] @ self.phi_z)
        responses, powers = np.stack(responses, -2), np.stack(powers[:-1], -3)
        means, variances = [], []
        for area, weights in targets:
            i, horizon = self.areas.index(area), max(weights)
            effects = np.zeros((*self.batch, horizon + 1, self.n + self.q))  # of a shock in each month
            for ahead, weight in weights.items():
                effects[..., : ahead + 1, :] += weight * responses[..., i, ahead::-1, :]
            slope, shocks = effects[..., 0, :], effects[..., 1:, :]
            means.append((sum(weights.values()) * self.pi_bar[..., i] - np.vecdot(slope, self.mean), slope))
            at_mean = (shocks @ self.sigma(self.z_bar) * shocks).sum((-1, -2))
            on_z = 0 * self.mean
            for j, part in enumerate(self.slopes):
                on_z[..., self.n :] += np.vecmat(np.vecdot(shocks @ part, shocks), powers[..., :horizon, j, :])
            variances.append((at_mean - np.vecdot(on_z, self.mean), on_z))
        return means, variances

    def futures(self, state, months, count, rng):
        """(path, month, area) exact draws of inflation."""
        y, z, paths = np.tile(state[: self.n], (count, 1)), np.tile(state[self.n :], (count, 1)), []
        for _ in range(months):
            z = rng.gamma(self.nu + rng.poisson(z @ self.phi_z.T))
            noise = np.sqrt(self.gamma_0 + z @ self.gamma_1.T) * rng.standard_normal(y.shape)
            y = y @ self.phi_y.T + (z - self.z_bar) @ self.theta.T + noise
            paths.append(self.pi_bar + y @ self.delta.T)
        return np.stack(paths, 1)


def cells_of(table, areas, surveys, errors):
    """By date, (value, error's variance, kind, area or target, offset's name); and the targets.

    `surveys` has each column's area, and its weights for each calendar month.
    """
    dates, targets = [], []
    for date, row in table.iterrows():
        cells = [(row[f"inflation_{area}"], 0.0, "inflation", i, "") for i, area in enumerate(areas)]
        for column, error in errors.items():
            area, weights = surveys[column.removesuffix("_variance")]
            weights, kind = weights(date.month), "variance" if column.endswith("_variance") else "mean"
            past = sum(w * table[f"inflation_{area}"].get(date + h, np.nan) for h, w in weights.items() if h <= 0)
            target, value = (
                (area, {h: w for h, w in weights.items() if h > 0}),
                row[column] - (past if kind == "mean" else 0),
            )
            if target[1] and not pd.isna(value):
                targets += [target] * (target not in targets)
                cells.append((value, error**2, kind, targets.index(target), f"offset_{column}"))
        dates.append([cell for cell in cells if not pd.isna(cell[0])])
    return dates, targets


def run_filter(model, dates, targets):
    """The log likelihood, and each date's predicted and filtered moments, by the paper's footnote 20."""
    rows = dict(zip(("mean", "variance"), model.moments(targets), strict=True))
    rows["inflation"] = [(model.pi_bar[..., i], model.loadings[..., i, :]) for i in range(len(model.areas))]
    size, phi = model.n + model.q, model.phi
    kronecker = np.einsum("...ij,...kl->...ikjl", phi, phi).reshape(*model.batch, size**2, size**2)
    flat = np.linalg.solve(np.eye(size**2) - kronecker, model.sigma(model.z_bar).reshape(*model.batch, -1, 1))
    x, p, total, record = model.mean, flat.reshape(phi.shape), 0.0, []
    for cells in dates:
        predicted = x, p
        if cells:
            design = np.stack([rows[kind][i][1] for _, _, kind, i, _ in cells], -2)
            error = np.stack([y - rows[kind][i][0] - model.params.get(name, 0.0) for y, _, kind, i, name in cells], -1)
            error, cross = error - np.matvec(design, x), design @ p
            root = np.linalg.cholesky(cross @ design.mT + np.diag([cell[1] for cell in cells]))
            white = np.linalg.solve(root, np.concatenate([cross, error[..., None]], -1))
            cross, error = white[..., :-1], white[..., -1]
            total = total - np.log(np.sqrt(2 * np.pi) * np.diagonal(root, 0, -1, -2)).sum(-1) - (error**2).sum(-1) / 2
            x, p = x + np.vecmat(error, cross), p - cross.mT @ cross
        x = np.where(np.arange(size) < model.n, x, np.maximum(x, 0))
        record.append((predicted, (x, p)))
        sigma = sum((x[..., model.n + j, None, None] * part for j, part in enumerate(model.slopes)), model.constant)
        x, p = model.mean + np.matvec(phi, x - model.mean), phi @ p @ phi.mT + sigma
    return total, record


def smooth(model, record):
    """Rauch, Tung and Striebel's means and covariances."""
    smoothed = [record[-1][1]]
    for (_, (x, p)), ((x_ahead, p_ahead), _) in zip(record[-2::-1], record[:0:-1], strict=True):
        gain, (x_next, p_next) = p @ model.phi.T @ np.linalg.inv(p_ahead), smoothed[-1]
        smoothed.append((x + gain @ (x_next - x_ahead), p + gain @ (p_next - p_ahead) @ gain.T))
    return tuple(np.array(part[::-1]) for part in zip(*smoothed, strict=True))
