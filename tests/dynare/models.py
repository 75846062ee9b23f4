"""Model files of our own, for the tests."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

NK = Path(__file__).parents[2] / "models" / "nk.mod"

AR = """
var y; varexo e; parameters rho mu;
rho = 0.5; mu = 1;
model; y = mu + rho * (y(-1) - mu) + e; end;
shocks; var e; stderr 0.1; end;
"""

# Time to build, news, sticky information, a Euler equation without today's consumption, and correlated shocks.
GROWTH = """
@#define sectors = ["a", "b"]
@#define lags = 3
var c $c$ (long_name = 'consumption; real'), k, y, q, w, seen
@#for s in sectors
    z_@{s}
@#endfor
;
varexo e_a, e_b, e_n, g;
parameters alpha beta delta rho theta;
predetermined_variables k;
share = 1/3;  % a variable of MATLAB's
alpha = share; beta = 0.99; delta = 2.5d-2; rho = .9; theta = 2;

model;
    # yield = alpha * y(+1) / k(+1) + 1 - delta;
    [name = 'Euler; in goods']
    c^-theta = beta * c(+1)^-theta * yield;
    y = exp(z_a) * k^alpha;
    k(+1) = y - c - g * STEADY_STATE(y) + (1 - delta) * k;
    0 = 0.5 * q(+1) - q - 0.5 * ln(y(+2) / STEADY_STATE(y)) + e_n(+1);
    w = (0
    @#for i in 1:lags
        + y(-@{i})
    @#endfor
        ) / @{lags} + normcdf(z_b, 0.1, 2) + max(z_a, -1) + sqrt(abs(c)) - atan(z_b(-2)) + erf(z_a);
    seen = EXPECTATION(-2)(log(c) + z_b);
    z_a = rho * z_a(-1) + e_a + e_n(-4);
    z_b = 0.5 * z_b(-1) + e_b;
end;

initval; k = 25; y = 3; c = 2; g = 0.1; w = 5; seen = 0.5; end;
shocks;
    var e_a; stderr 0.01;
    var e_b = 0.02^2;
    var e_n; stderr 0.005;
    var g; stderr 0.01;
    corr e_a, e_b = 0.4;
    var e_b, e_n = -0.00003;
end;
steady(tolf = 1e-12);
"""

# Risk neutrality: the Euler equation has leads alone, so today's variables are open given the expectations.
NEUTRAL = """
var k y c a; varexo e; parameters alpha beta delta;
alpha = 0.3; beta = 0.98; delta = 0.1;
model;
    1 = beta * (alpha * y(+1) / k + 1 - delta);
    y = exp(a) * k(-1)^alpha;
    c = y - k + (1 - delta) * k(-1);
    1 = 1 + a(+1) * 0 + a - 0.8 * a(-1) - e;
end;
steady_state_model;
    ratio = alpha / (1 / beta - 1 + delta);
    k = ratio^(1 / (1 - alpha)); y = k / ratio; c = y - delta * k; a = 0;
end;
shocks; var e; stderr 0.01; end;
"""

# Output and prices in levels. The price level is not observed.
LEVELS = """
var x pi r trend drift output p; varexo e_x e_pi e_r e_t; parameters kappa phi rho rise scar;
kappa = 0.1; phi = 1.5; rho = 0.6; rise = 0.2; scar = 0.3;
model(linear);
    x = 0.5 * x(+1) + 0.4 * x(-1) - 0.2 * (r - pi(+1)) + e_x;
    pi = 0.6 * pi(+1) + 0.3 * pi(-1) + kappa * x + e_pi;
    r = rho * r(-1) + (1 - rho) * phi * pi + e_r;
    trend = trend(-1) + drift(-1) + scar * x(-1);
    drift = @{root} * drift(-1) + e_t;
    output = trend + x;
    p = p(-1) + pi;
end;
shocks; var e_x; stderr 0.5; var e_pi; stderr 0.3; var e_r; stderr 0.2; var e_t; stderr 0.2; end;
estimated_params;
    kappa, gamma_pdf, 0.1, 0.05;
    scar, normal_pdf, 0.3, 0.1;
    rise, normal_pdf, 0.2, 0.1;
end;
varobs output pi r;
observation_trends; output (rise); end;
"""

GAPS = """
var x pi r u; varexo e_x e_u e_r; parameters kappa phi rho a b d f h slope;
kappa = 0.1; phi = 1.5; rho = 0.6; a = 0.5; b = 0.3; d = 0.2; f = 0.4; h = 0.5; slope = 0.01;
model(linear);
    x = a * x(+1) + f * x(-1) - d * (r - pi(+1)) + e_x;
    pi = 0.6 * pi(+1) + b * pi(-1) + kappa * x + u;
    r = rho * r(-1) + (1 - rho) * phi * pi + e_r;
    u = h * u(-1) + e_u;
end;
varobs x pi r;
shocks;
    var e_x; stderr 0.5; var e_u; stderr 0.3; var e_r; stderr 0.2; var e_x, e_r = 0.02;
    var x; stderr 0.1; var pi; stderr 0.2;
end;
estimated_params;
    kappa, gamma_pdf, 0.1, 0.05;
    phi, 1.6, gamma_pdf, 1.5, 0.2, 1;
    rho, 0.5, 0.1, 0.9, beta_pdf, 0.5, 0.2, -0.5, 0.95;
    a, uniform_pdf, , , 0.1, 0.55;
    b, 0.25, 0.15, 0.38, uniform_pdf, 0.25, 0.1;
    d, inv_gamma2_pdf, 0.2, 0.1;
    f, 0.35, , , NORMAL_PDF, 0.4, 0.05, , , 0.3;
    h, weibull_pdf, 0.5, 0.1;
    slope, normal_pdf, 0.01, 0.01;
    stderr e_x, inv_gamma_pdf, 0.5, inf;
    stderr e_u, 0.4, inv_gamma1_pdf, 0.3, 0.2, 0.05;
    stderr x, inv_gamma_pdf, 0.1, 2;
    corr e_x, e_u, 0.2, , , beta_pdf, 0, 0.3, -1, 1;
    corr x, pi, -0.3, normal_pdf, 0, 0.2;
end;
estimated_params_init; kappa, 0.12; stderr e_x, 0.45; end;
estimated_params_bounds; d, 0.01, 2; end;
"""


def written(folder, text, name="model"):
    (path := folder / f"{name}.mod").write_text(text)
    return path


def noise(names, rows=60, seed=0, dated=True):
    """Persistent series, which no model need fit."""
    values = pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, len(names))), columns=names).ewm(2).mean()
    return values.set_axis(pd.period_range("1990Q1", periods=rows, freq="Q", name="date")) if dated else values


def write_script(table, path):
    path.write_text("".join(f"{name} = [{'; '.join(map(repr, x.tolist()))}];\n" for name, x in table.items()))


def before_command(text):
    return re.split(r"^\s*(?:stoch_simul|estimation)\b", text, maxsplit=1, flags=re.MULTILINE)[0]
