"""The peer: NumPyro's NUTS on every parameter and state of the `trend` model, with nothing integrated out.

It has the package's own equations, survey map and XLA flags. Its iterations are of warm-up, and again of sampling.
"""

import sys
from time import perf_counter

import jaxinfl as ji  # isort: skip  (sets XLA's flags)
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS, init_to_uniform

from jaxinfl.models.trend.equations import Components, gap_shocks, presample_variance, survey_shocks
from jaxinfl.models.trend.likelihood import log_step_constants
from jaxinfl.models.trend.prepared import Prepared
from jaxinfl.models.trend.structure import BOUNDS, PRESAMPLE, TRENDS

CHAINS = 4


def model(prepared: Prepared, centred: bool) -> None:
    structure, laws = prepared.structure, prepared.priors.marginals
    params = {name: numpyro.sample(name, laws[name].distribution()) for name in structure.variances}
    for first, second in structure.autoregressions.values():
        b = numpyro.sample(second, dist.Uniform(-1, 1))
        a = numpyro.deterministic(first, (1 - b) * numpyro.sample(f"_{first}", dist.Uniform(-1, 1)))
        prior = laws[first].distribution().log_prob(a) + laws[second].distribution().log_prob(b)
        numpyro.factor(f"_{first} prior", prior + jnp.log(1 - b))
        params |= {first: a, second: b}

    def walk(name: str, length: int) -> jax.Array:
        variance = params[f"sigma2_{name}"]
        sd = jnp.sqrt(jnp.where(jnp.arange(length) == 0, laws[name].variance, variance))
        if name not in BOUNDS and not centred:
            steps = numpyro.sample(f"_{name}", dist.Normal().expand([length]))
            return numpyro.deterministic(name, laws[name].mean + jnp.cumsum(sd * steps))
        support = dist.constraints.interval(*BOUNDS[name]) if name in BOUNDS else dist.constraints.real
        path = numpyro.sample(name, dist.ImproperUniform(support, (), (length,)))
        steps = dist.Normal(0, sd).log_prob(jnp.diff(path, prepend=laws[name].mean))
        numpyro.factor(f"_{name} prior", steps.sum() - log_step_constants(name, path[:-1], variance).sum())
        return path

    params |= {name: walk(name, prepared.dates - PRESAMPLE) for name in structure.walks}
    x = Components({}, {})
    for name in structure.series:
        x.trend[name] = walk(TRENDS[name], prepared.dates)
        x.gap[name] = prepared.values[name] - x.trend[name]
        if len(holes := np.flatnonzero(~np.asarray(prepared.observed[name]))):
            gaps = numpyro.sample(f"_{name}", dist.ImproperUniform(dist.constraints.real, (), holes.shape))
            numpyro.factor(
                f"_{name} presample", -jnp.sum((holes < PRESAMPLE) * gaps**2) / presample_variance(name, prepared) / 2
            )
            x.gap[name] = x.gap[name].at[holes].set(gaps)
    shocks = gap_shocks(params, x, prepared) | survey_shocks(params, x, prepared)
    numpyro.factor("_shocks", sum(shock.log_density().sum() for shock in shocks.values()))


def main(run: str, coordinates: str, iterations: str, out: str) -> None:
    numpyro.set_host_device_count(CHAINS)
    prepared = ji.model("trend", "baseline").prepare(f"{run}/data.csv")
    compiling = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, seconds, **_: compiling.append(seconds * event.startswith("/jax/core/compile/"))
    )
    kernel = NUTS(lambda: model(prepared, coordinates == "centred"), init_strategy=init_to_uniform(radius=0.5))
    mcmc = MCMC(kernel, num_warmup=int(iterations), num_samples=int(iterations), num_chains=CHAINS, progress_bar=False)
    started = perf_counter()
    mcmc.run(jax.random.key(0))
    draws = {name: np.asarray(x) for name, x in mcmc.get_samples(group_by_chain=True).items() if name[0] != "_"}
    seconds = perf_counter() - started - sum(compiling)
    draws |= {name: draws[name][..., PRESAMPLE:] for name in prepared.structure.trends}
    np.savez(out, seconds=seconds, compile=sum(compiling), **draws)


if __name__ == "__main__":
    main(*sys.argv[1:])
