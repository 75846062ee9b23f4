"""The model of Smets and Wouters (2007), and what Slobodyan and Wouters (2012, 2017) change in it.

Variables are percent deviations from the balanced growth path. `x.c(-1)` is a lag, `x.c(+1)` is the expectation formed
today, and `e.a` is an innovation. An equation is the pair of its two sides. Numbers are those of Smets and Wouters
(2007); SW17 marks those of Slobodyan and Wouters (2017).
"""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from jaxinfl.models.dsge.filtering.form import OUTCOME
from jaxinfl.models.dsge.structure import Structure

Equations = dict[str, tuple[Any, Any]]

# Depreciation, spending's share of output, the wage markup, Kimball's curvature, and the target's persistence.
CALIBRATED = {"delta": 0.025, "g_y": 0.18, "lambda_w": 1.5, "kimball": 10.0, "rho_target": 0.999}
ENDOGENOUS = ("y", "c", "i", "q", "k", "ks", "z", "rk", "l", "w", "mrs", "mc", "pi", "r", "gap", "growth", "yf")
FORECASTS = ("pi", "pi_1", "pi_2", "pi_3", "pi_4", "pi_5")  # of inflation, so many quarters ahead


def with_steady_state(params: Mapping[str, Any]) -> SimpleNamespace:
    """The parameters, and the ratios and slopes that follow from them."""
    d = (p := SimpleNamespace(**{**CALIBRATED, **params})).delta
    p.gamma = 1 + p.gamma_bar / 100
    p.discount = p.gamma**-p.sigma_c / (1 + p.beta_bar / 100)
    p.B, p.r_bar = p.discount * p.gamma, 100 * ((1 + p.pi_bar / 100) / p.discount - 1)
    p.rental = 1 / p.discount - (1 - d)
    p.wage = (p.alpha**p.alpha * (1 - p.alpha) ** (1 - p.alpha) / (p.Phi * p.rental**p.alpha)) ** (1 / (1 - p.alpha))
    p.ky = p.Phi * ((1 - p.alpha) * p.rental / (p.alpha * p.wage)) ** (p.alpha - 1)
    p.q1, p.ik = (1 - d) / (p.rental + 1 - d), 1 - (1 - d) / p.gamma
    p.iy, p.zy = p.ik * p.gamma * p.ky, p.rental * p.ky
    p.cy, p.hg = 1 - p.g_y - p.iy, p.h / p.gamma
    p.labour_share = (1 - p.alpha) * p.zy / (p.alpha * p.lambda_w * p.cy)
    p.c2 = (p.sigma_c - 1) * p.labour_share / (p.sigma_c * (1 + p.hg))
    p.c3 = (1 - p.hg) / (p.sigma_c * (1 + p.hg))
    p.kp = (1 - p.xi_p) * (1 - p.B * p.xi_p) / (p.xi_p * ((p.Phi - 1) * p.kimball + 1))
    p.kw = (1 - p.xi_w) * (1 - p.B * p.xi_w) / ((1 + p.B) * p.xi_w * ((p.lambda_w - 1) * p.kimball + 1))
    return p


def equations(p: SimpleNamespace, x: Any, f: Any, e: Any, structure: Structure) -> Equations:
    """`f` names the variables of the economy with flexible prices and wages."""
    model = (
        real_economy(p, x, x, x.r - x.pi(+1)) | prices_and_policy(p, x, structure) | disturbances(p, x, e, structure)
    )
    if structure.gap == "flexible":
        model |= {f"flexible {name}": sides for name, sides in real_economy(p, f, x, f.r).items()}
        model |= {"flexible prices": (f.mc, 0), "flexible wages": (f.w, f.mrs)}
    if structure.real_time:
        model["growth"] = x.growth, x.y - x.y(-1)
    for ahead in range(1, max(structure.horizons, default=0) + 1):
        model[f"forecast {ahead}"] = getattr(x, FORECASTS[ahead]), getattr(x, FORECASTS[ahead - 1])(+1)
    return model | {"output gap": (x.gap, output_gap(p, x, f, structure))}


def real_economy(p: SimpleNamespace, v: Any, x: Any, real_rate: Any) -> Equations:
    """For the sticky economy and the flexible one alike: `v` has its variables, and `x` the disturbances."""
    adjustment = p.gamma**2 * p.phi
    habit = (p.hg * v.c(-1) + v.c(+1)) / (1 + p.hg)
    return {
        "(1) resources": (v.y, p.cy * v.c + p.iy * v.i + p.zy * v.z + x.g),
        "(2) consumption": (v.c, habit + p.c2 * (v.l - v.l(+1)) - p.c3 * real_rate + x.b),
        "(3) investment": (v.i, (v.i(-1) + p.B * v.i(+1) + v.q / adjustment) / (1 + p.B) + x.qs),
        "(4) value of capital": (v.q, p.q1 * v.q(+1) + (1 - p.q1) * v.rk(+1) - real_rate + x.b / p.c3),
        "(5) production": (v.y, p.Phi * (p.alpha * v.ks + (1 - p.alpha) * v.l + x.a)),
        "(6) capital services": (v.ks, v.k(-1) + v.z),
        "(7) utilisation": (v.z, (1 - p.psi) / p.psi * v.rk),
        "(8) capital": (v.k, (1 - p.ik) * v.k(-1) + p.ik * (v.i + adjustment * x.qs)),
        "(9) marginal cost": (v.mc, p.alpha * v.rk + (1 - p.alpha) * v.w - x.a),
        "(11) rental rate": (v.rk, v.w + v.l - v.ks),
        "(12) substitution": (v.mrs, p.sigma_l * v.l + (v.c - p.hg * v.c(-1)) / (1 - p.hg)),
    }


def prices_and_policy(p: SimpleNamespace, x: Any, structure: Structure) -> Equations:
    indexation = p.iota_w * x.pi(-1) - (1 + p.B * p.iota_w) * x.pi + p.B * x.pi(+1)
    aim = x.target if structure.target else 0  # as in Smets and Wouters (2003)
    rule = aim + p.r_pi * (x.pi - aim) + p.r_y * x.gap
    last_gap = x.y(-1) - (x.yf(-1) if structure.gap == "flexible" else p.Phi * x.a(-1))
    return {
        "(10) prices": (x.pi, (p.B * x.pi(+1) + p.iota_p * x.pi(-1) + p.kp * x.mc) / (1 + p.B * p.iota_p) + x.up),
        "(13) wages": (x.w, (x.w(-1) + p.B * x.w(+1) + indexation) / (1 + p.B) + p.kw * (x.mrs - x.w) + x.uw),
        "(14) policy": (x.r, p.rho_R * x.r(-1) + (1 - p.rho_R) * rule + p.r_dy * (x.gap - last_gap) + x.ms),
    }


def output_gap(p: SimpleNamespace, x: Any, f: Any, structure: Structure) -> Any:
    return x.y - (f.y if structure.gap == "flexible" else p.Phi * x.a)


def disturbances(p: SimpleNamespace, x: Any, e: Any, structure: Structure) -> Equations:
    motions = {
        "productivity": (x.a, p.rho_a * x.a(-1) + e.a),
        "risk premium": (x.b, p.rho_b * x.b(-1) + e.b),
        "spending": (x.g, p.rho_g * x.g(-1) + e.g + p.rho_ga * e.a),
        "investment technology": (x.qs, p.rho_i * x.qs(-1) + e.i),
        "policy shock": (x.ms, p.rho_r * x.ms(-1) + e.r),
        "price innovation": (x.ep, e.p),
        "wage innovation": (x.ew, e.w),
    }
    if structure.target:
        motions["target"] = x.target, p.rho_target * x.target(-1) + e.target
    if structure.markups == "white":
        return motions | {"price markup": (x.up, e.p), "wage markup": (x.uw, e.w)}
    if structure.markups == "arma":
        return motions | {
            "price markup": (x.up, p.rho_p * x.up(-1) + e.p - p.mu_p * x.ep(-1)),
            "wage markup": (x.uw, p.rho_w * x.uw(-1) + e.w - p.mu_w * x.ew(-1)),
        }
    return motions | {  # SW17 (2): the persistent part is known a quarter ahead
        "price markup": (x.up, x.up_next(-1) + e.p),
        "wage markup": (x.uw, x.uw_next(-1) + e.w),
        "price news": (x.up_next, p.rho_p * x.up_next(-1) + e.p_ar),
        "wage news": (x.uw_next, p.rho_w * x.uw_next(-1) + e.w_ar),
    }


def measurement(p: SimpleNamespace, x: Any, e: Any, structure: Structure) -> dict[str, Any]:
    """Equation (15), and section 1 of SW17."""
    growth = {"dy": x.y, "dc": x.c, "dinve": x.i, "dw": x.w}
    series = {name: p.gamma_bar + level - level(-1) for name, level in growth.items()}
    series |= {"labobs": p.l_bar + x.l, "pinfobs": p.pi_bar + x.pi, "robs": p.r_bar + x.r}
    if structure.real_time:
        series |= {"pinf_r1": series["pinfobs"] + e.pinf_r1, "pinf_r2": p.pi_bar + x.pi(-1)}
        series |= {"dy_r1": series["dy"] + e.dy_r1, "dy_r2": p.gamma_bar + x.growth(-1)}
    if structure.survey:
        series[f"spf_{structure.survey}"] = p.pi_bar + x.pi(+1) + e.spf  # SW17 (1)
    for ahead, name in zip(structure.horizons, structure.further_surveys, strict=True):
        series[name] = p.pi_bar + getattr(x, FORECASTS[ahead]) + getattr(e, name)
    return {name: series[name] for name in structure.observables}


def regressors(x: Any, e: Any, name: str, structure: Structure) -> dict[str, Any]:
    """What agents use today to forecast the variable `name`: SW17 (6) to (8)."""
    own = getattr(x, name)
    if name in FORECASTS[1:]:  # a rule of its own, for what they will expect a quarter on
        return regressors(x, e, "pi", structure) | {OUTCOME: own}
    terms = {"constant": 1, "lag_1": own, "lag_2": own(-1)}
    if name == "pi" and structure.beliefs != "ar2":
        terms["marginal_cost"] = x.mc
    if name == "pi" and structure.beliefs == "ar2+mc+uc":
        terms |= {"news": e.p_ar, "noise": x.ep(-1)}
    if name == "w" and structure.beliefs == "ar2+mc+uc":
        terms |= {"substitution": x.mrs, "news": e.w_ar, "noise": x.ew(-1)}
    return terms


def reported(p: SimpleNamespace, x: Any, structure: Structure) -> dict[str, Any]:
    """Under their public names. Rates of inflation, interest and growth are annualised."""
    return {
        "inflation": 4 * (p.pi_bar + x.pi),
        "expected_inflation": 4 * (p.pi_bar + x.pi(+1)),
        "rate": 4 * (p.r_bar + x.r),
        "real_rate": 4 * (p.r_bar - p.pi_bar + x.r - x.pi(+1)),
        "output_growth": 4 * (p.gamma_bar + x.y - x.y(-1)),
        "output_gap": x.gap,
        "output": x.y,
        "consumption": x.c,
        "investment": x.i,
        "hours": x.l,
        "wage": x.w,
        "price_markup": x.up,
        "wage_markup": x.uw,
    } | ({"target": 4 * (p.pi_bar + x.target)} if structure.target else {})
