"""Geweke's (2004) joint-distribution test of both samplers, which must also fail on planted bugs.

Alternating a sampler's step with a fresh draw of the data leaves the joint distribution of parameters, states
and data invariant. Means under that chain are compared with those of independent draws from the prior, made by
SciPy. The standard errors come from independent replicates, so they need no estimate of autocorrelation.
"""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxinfl.inference.kernels import hmc
from jaxinfl.inference.programs import compile_sampler
from jaxinfl.models.trend import likelihood as density
from jaxinfl.models.trend.prepared import make_priors, prepare_table
from jaxinfl.models.trend.priors import default_priors
from jaxinfl.models.trend.results import simulate
from jaxinfl.models.trend.sample import structure_for
from jaxinfl.models.trend.sampling import coordinates, tuned
from jaxinfl.models.trend.sampling import gibbs as paper
from jaxinfl.models.trend.sampling.record import record
from jaxinfl.models.trend.structure import BOUNDS, TRENDS
from tests.trend import oracle, synthetic

PERIODS, DEGREES = 6, 6.0
REPLICATES, BURN, LENGTH, PRIOR_DRAWS = 100, 60, 240, 30_000
LIMIT = 4.5  # standard errors; up to 150 means are compared, so a sound sampler fails one seed in 300


def short_problem(variant):
    """Holes of every kind, and steps large enough for the bounds to matter. `baseline` has fat tails."""
    table = synthetic.table(PERIODS + 2).drop(columns="spf_5y") - [2.5, 8, 0, 2, 2]
    options = {"baseline": {"fat_tails": DEGREES}, "widened": {"regressors": ["oil"]}}.get(variant, {})
    if variant == "widened":
        table, variant = synthetic.widened(table).drop(columns="spf_2y"), "constant"
    structure = structure_for(table, variant, options)
    priors = default_priors(structure, table)
    for name, prior in priors.items():
        if name in structure.variances:
            prior["scale"] = 9 * (0.06 if name.removeprefix("sigma2_") in structure.coefficients else 0.25)
        else:
            prior.update(mean=prior["mean"] / 2 if name in structure.coefficients else 0.1, variance=0.25)
    priors.get("omega", {}).update(mean=-2.0)  # so that it matters how (7) is weighted
    return prepare_table(table, structure, make_priors(priors, DEGREES), {}), priors


def features(draw, prepared):
    """Bounded functions of the parameters and states, alone and with the data."""
    structure, values = prepared.structure, {}
    for name in (*structure.scalars, *structure.paths, *structure.trends, "inflation_gap", "import_gap"):
        x = jnp.log(draw[name] / 0.2) if name.startswith(("sigma2", "scale")) else draw[name]
        x = 4 * (x - sum(BOUNDS[name]) / 2) if name in BOUNDS else x
        for label, value in {"": x}.items() if x.ndim == 0 else {"first": x[0], "hole": x[3], "last": x[-1]}.items():
            values |= {f"{name} {label}": jnp.tanh(value), f"{name} {label} squared": jnp.tanh(value) ** 2}
    for name in structure.walks + structure.trends:
        values[f"{name} steps"] = jnp.tanh(jnp.diff(draw[name]) ** 2 / draw[f"sigma2_{name}"]).mean()
    for name in structure.surveys:
        values[f"{name} fit"] = jnp.tanh(prepared.values[name][6] * draw[f"forecast_{name}"][4])
        values[f"{name} misfit"] = jnp.tanh((prepared.values[name][2:] - draw[f"forecast_{name}"])[4] ** 2)
    for name in structure.series:
        values[f"{name} and trend"] = jnp.tanh(prepared.values[name][3] * draw[TRENDS[name]][1])
    for name, gap in (("rho", "inflation_gap"), ("rho_u1", "unemployment_gap"), ("rho_m1", "import_gap")):
        error = draw[gap][1:] - jnp.broadcast_to(draw[name], (PERIODS,))[1:] * draw[gap][:-1]
        values[f"{name} residual"] = jnp.tanh(error**2).mean()
        values[f"{name} score"] = jnp.tanh(error * draw[gap][:-1] * jnp.ravel(draw[name])[-1]).mean()
    for name in structure.regressors:
        values[f"{name} effect"] = jnp.tanh(draw[f"gamma_{name}"] * draw[f"{name}_gap"] * draw["inflation_gap"]).mean()
    for name in structure.biased:
        values[f"{name} bias"] = jnp.tanh(draw[f"bias_{name}"] * prepared.values[name][6])
    m, gamma = draw["import_gap"], jnp.broadcast_to(draw["gamma"], (PERIODS,))
    values["gamma keeps its sign"] = jnp.tanh(10 * gamma[-1] * gamma[-3])
    weight = jnp.exp(-draw["omega"][2:]) if "omega" in draw else 1 / draw["sigma2_m"]
    error = m[2:] - draw["rho_m1"] * m[1:-1] - draw["rho_m2"] * m[:-2]
    values["(7) weighted score"] = jnp.tanh(jnp.sum(weight * error * m[1:-1]) ** 2 / jnp.sum(weight * m[1:-1] ** 2) / 4)
    return values


def plant(patch, bug):
    """Bugs that a traced number switches on, so that one compilation serves them all."""
    constants, clip, scales = density.log_step_constants, coordinates.soft_clip, tuned.draw_scales
    regression = paper.draw_regression

    def on(name):
        return bug == BUGS.index(name)

    def without_constants(*args):
        return constants(*args) * ~on("no normalising constants")

    def without_jacobian(*args):
        value, log_slope = clip(*args)
        return value, log_slope * ~on("no Jacobian")

    def large_scales(*args):
        return {name: x * jnp.where(on("scales 5% large"), 1.05, 1.0) for name, x in scales(*args).items()}

    def unweighted(key, names, params, *rest):
        name, unit = ("omega", 0.0) if "omega" in params else ("sigma2_m", 1.0)
        flat = {name: jnp.where(on("(7) not weighted"), unit, params[name])}
        drawn, accepted = regression(key, names, params | flat, *rest)
        return drawn | {name: params[name] for name in flat}, accepted

    for module in (density, paper):
        patch.setattr(module, "log_step_constants", without_constants)
    for module in (tuned, paper):
        patch.setattr(module, "draw_scales", large_scales)
    patch.setattr(coordinates, "soft_clip", without_jacobian)
    patch.setattr(paper, "draw_regression", unweighted)


BUGS = ["none", "no normalising constants", "no Jacobian", "scales 5% large", "(7) not weighted"]


def joint_distribution_test(sampler, variant):
    """A function from a bug's name to each feature's discrepancy, in standard errors."""
    prepared, priors = short_problem(variant)
    names = prepared.structure.scalars + prepared.structure.paths
    prior = oracle.draw_prior(np.random.default_rng(0), PRIOR_DRAWS, prepared.structure, priors, PERIODS, DEGREES)

    def independent(inputs):
        data, x = simulate(*inputs, prepared)
        return features(record(inputs[1], x, data), data)

    expected = jax.jit(lambda *inputs: jax.lax.map(independent, inputs))(
        jax.random.split(jax.random.key(0), PRIOR_DRAWS), prior
    )
    keys = jax.random.split(jax.random.key(1), REPLICATES)
    starts = jax.jit(jax.vmap(lambda key: sampler.init(key, prepared)))(keys)
    if isinstance(sampler, tuned.Tuned):
        steps = jax.tree.map(lambda x: jnp.full(REPLICATES, x), hmc._averaging(0.15))
        starts = starts._replace(chain=starts.chain._replace(step_size=steps))

    def replicate(key, state, params, bug):
        def iterate(carry, key):
            data_key, step_key = jax.random.split(key)
            data, _ = simulate(data_key, carry[1], prepared)
            state, step = sampler.step(step_key, carry[0], data, jnp.asarray(False))
            return (state, {name: step.draw[name] for name in names}), features(step.draw, data)

        with pytest.MonkeyPatch.context() as patch:
            plant(patch, bug)
            _, values = jax.lax.scan(iterate, (state, params), jax.random.split(key, BURN + LENGTH))
        return {name: x[BURN:].mean() for name, x in values.items()}

    inputs = [jax.tree.map(lambda x, i=i: x[i], (keys, starts, prior)) for i in range(REPLICATES)]
    compiled = compile_sampler(jax.jit(replicate), *inputs[0], 0)

    def discrepancies(bug):
        means = [compiled(*arguments, BUGS.index(bug)) for arguments in inputs[: REPLICATES if bug == "none" else 40]]
        result = {}
        for name, x in expected.items():
            ours = np.array([mean[name] for mean in means])
            result[name] = (ours.mean() - np.mean(x)) / np.sqrt(ours.var(ddof=1) / len(ours) + np.var(x) / PRIOR_DRAWS)
        return result

    return discrepancies


@pytest.mark.parametrize(
    "sampler, variant, bugs",
    [
        (tuned.Tuned(), "baseline", ["no normalising constants", "no Jacobian", "scales 5% large"]),
        (paper.Paper(), "baseline", ["no normalising constants", "(7) not weighted", "scales 5% large"]),
        (tuned.Tuned(), "constant", ["no Jacobian"]),
        (paper.Paper(), "constant", ["(7) not weighted"]),
        (tuned.Tuned(), "widened", ["no Jacobian"]),
        (paper.Paper(), "widened", ["(7) not weighted"]),
    ],
    ids=["tuned", "paper", "tuned constant", "paper constant", "tuned with a regressor", "paper with a regressor"],
)
@pytest.mark.slow
def test_passes_and_fails_on_each_planted_bug(sampler, variant, bugs):
    discrepancies = joint_distribution_test(sampler, variant)
    found = {bug: discrepancies(bug) for bug in ["none", *bugs]}
    worst = {bug: max((abs(float(z)), name) for name, z in scores.items()) for bug, scores in found.items()}
    print(len(found["none"]), "features:", worst)
    assert np.isfinite(list(found["none"].values())).all()
    assert worst["none"][0] < LIMIT
    assert all(worst[bug][0] > LIMIT for bug in bugs)
