"""The work of one origin."""

import json
from time import perf_counter

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from jaxinfl.errors import InputError
from jaxinfl.inference.chains.plan import Chains, Plan
from jaxinfl.inference.diagnostics import r_hat_and_ess
from jaxinfl.inference.methods import run
from jaxinfl.models.abilities import PredictiveDensity
from jaxinfl.models.base import Implementation, Posterior
from jaxinfl.models.track import AGENTS, SERIES
from jaxinfl.studies.evaluation.recursive import Job, Result
from jaxinfl.studies.evaluation.scores import summarised

FUTURES, DENSITIES = 4000, 20_000  # simulations at least, of the forecast and for the predictive density


def at_origin(job: Job, before: Result | None) -> Result:
    try:
        return _at_origin(job, before or {})
    except InputError as error:
        raise InputError(f"'{job.forecaster.label}' at the origin {job.origin}: {error}") from error


def _at_origin(job: Job, before: Result) -> Result:
    asked, started = job.forecaster, perf_counter()
    model = asked.spec.build(asked.variant, dict(asked.priors), dict(asked.options))
    prepared = model.until(job.table, job.origin, job.seen, asked.sampler)
    rng = np.random.default_rng([asked.seed, job.origin.year, job.origin.month])
    dates = pd.period_range(model.dates(job.table)[0], job.origin)
    if job.estimates:
        seed, start = int(rng.integers(2**63)), list(_group(before, "end").values())
        plan = Plan(asked.chains, asked.warmup, asked.draws, seed, bool(asked.vectorised), start)
        chains = run(model.sampler(asked.sampler), prepared, plan, None, False)
        pooled = {name: x.reshape(-1, *x.shape[2:]) for name, x in chains.draws.items()}
        draws = {name: x[:, : len(dates)] if x.ndim == 2 else x for name, x in pooled.items()}
        diagnostics = _judged(chains) | {"estimated": str(job.origin)}
        result = {f"end/{i}": x for i, x in enumerate(chains.ends or ())}
    else:
        draws, diagnostics, result = _group(before, "draw"), json.loads(str(before["diagnostics"])), {}
    if asked.spec.refilters:
        result |= {f"draw/{name}": x for name, x in draws.items() if x.ndim == 1}

    recorded = min((x.shape[1] for x in draws.values() if x.ndim == 2), default=len(dates))
    posterior = Posterior(draws, job.table, dates[-recorded:], padded=prepared)
    if job.variables:
        batches = [model.forecast_outcomes(posterior, job.horizon, rng)]
        count = -(-FUTURES // len(batches[0][job.variables[0]]))
        batches += [model.forecast_outcomes(posterior, job.horizon, rng) for _ in range(count - 1)]
        names = [name for name in batches[0] if name in job.variables or name.startswith((AGENTS, SERIES))]
        result |= {f"forecast/{name}": summarised(np.vstack([x[name] for x in batches])) for name in names}
    if job.next_row is not None:
        result |= _predictive(model, posterior, job.next_row, asked.chains, rng)
    return result | {"diagnostics": np.array(json.dumps(diagnostics | {"seconds": round(perf_counter() - started, 2)}))}


def _group(result: Result, name: str) -> Result:
    return {key.removeprefix(f"{name}/"): x for key, x in result.items() if key.startswith(f"{name}/")}


def _judged(chains: Chains) -> dict[str, object]:
    mixing = {
        "max_r_hat": float(max(x.max() for x in chains.r_hat.values())),
        "min_ess_bulk": float(min(x.min() for x in chains.ess_bulk.values())),
    }
    counts = {"divergences": chains.divergences, "warmup": chains.warmup, "iterations": chains.iterations}
    return {"converged": chains.converged, **(dict.fromkeys(mixing) if chains.estimates else mixing), **counts}


def _predictive(
    model: Implementation, posterior: Posterior, row: pd.Series, chains: int, rng: np.random.Generator
) -> Result:
    """The log of the mean density, its Monte Carlo error, and the cells that it scores."""
    assert isinstance(model, PredictiveDensity)
    terms = [model.log_predictive(posterior, row, rng)]
    if not terms[0]:
        return {"predictive": np.zeros(2), "cells": np.array("")}
    count = len(next(iter(terms[0].values())))
    terms += [model.log_predictive(posterior, row, rng) for _ in range(-(-DENSITIES // count) - 1)]
    logs = logsumexp([sum(each.values()) for each in terms], axis=0) - np.log(len(terms))
    value = logsumexp(logs) - np.log(count)
    weights = np.exp(logs - value)
    ess = min(r_hat_and_ess(weights.reshape(chains, -1, 1))[1][0], count)
    return {
        "predictive": np.array([value, weights.std() / np.sqrt(ess)]),
        "cells": np.array(" ".join(sorted(terms[0]))),
    }
