"""A run with every standard group of ArviZ, in the container that the installed version takes."""

import warnings
from collections.abc import Mapping
from functools import partial
from importlib.metadata import version
from types import ModuleType
from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Array, PRNGKeyArray

from jaxinfl.inference.programs import over_draws
from jaxinfl.models.base import Implementation, Posterior
from jaxinfl.models.draws import keys
from jaxinfl.models.parameters import names_of, prior_draws

PRIOR_DRAWS = 500
JOINT = "observations"  # the pointwise term's name, if it scores several series


def to_arviz(model: Implementation, posterior: Posterior, tree: xr.DataTree, seed: int) -> Any:
    prepared, rng = model.from_table(posterior.table), np.random.default_rng(seed)
    draws, shape = tree["posterior"].to_dataset(), tuple(tree["posterior"].sizes[name] for name in ("chain", "draw"))
    params = {name: posterior.draws[name] for name in names_of(model, posterior.table)}
    terms, replicates, scored = over_draws(
        partial(_pointwise, model), (keys(shape[0] * shape[1], rng), params), prepared
    )
    observed = {name: np.asarray(x) for name, x in model.scored(prepared).items()}
    seen = {name: mask for name, mask in zip(observed, scored[0].T, strict=True) if mask.any()}
    dates = pd.Series(draws["date"].values)
    kept, name = scored[0].any(1), next(iter(seen)) if len(seen) == 1 else JOINT

    def dataset(series: Mapping[str, np.ndarray], lead: tuple[int, ...], **attrs: str) -> xr.Dataset:
        """A series that lacks some of the pointwise term's dates has a dimension of its own, and so no NaN."""
        arrays = {}
        for key in (key for key in series if key in seen or key == name):
            mask = seen.get(key, kept)
            along = dict(zip(("chain", "draw"), map(np.arange, lead), strict=False))
            along["date" if np.array_equal(mask, kept) else f"date_{key}"] = dates[mask].to_numpy(str)
            arrays[key] = xr.DataArray(series[key][..., mask].reshape(*lead, -1), along, list(along))
        return xr.Dataset(arrays, attrs=attrs)

    prior = prior_draws(model, posterior.table, PRIOR_DRAWS, seed)
    count = len(next(iter(prior.values())))
    simulated = over_draws(
        partial(_simulated, model), (keys(count, rng), {key: prior[key] for key in params}), prepared
    )
    along = {"chain": [0], "draw": np.arange(count), "date": dates.to_numpy(str)}
    groups = {
        "posterior": draws,
        "sample_stats": tree["sample_stats"].to_dataset(),
        "log_likelihood": dataset({name: terms}, shape, predictive=model.pointwise),
        "posterior_predictive": dataset(
            dict(zip(observed, np.moveaxis(replicates, 2, 0), strict=True)), shape, predictive=model.pointwise
        ),
        "observed_data": dataset(observed, ()),
        "prior": xr.Dataset({key: (list(along)[: 1 + x.ndim], x[None]) for key, x in prior.items()}, along),
        "prior_predictive": dataset(simulated, (1, count)),
    }
    groups = {key: group for key, group in groups.items() if group.data_vars}
    if version("arviz").startswith("0."):
        return imported_arviz().InferenceData(**groups)
    return xr.DataTree.from_dict(groups)


def _pointwise(
    model: Implementation, key: PRNGKeyArray, params: dict[str, Array], prepared: Any
) -> tuple[Array, Array, Array]:
    dist, cells = model.predictive(params, prepared), jax.numpy.column_stack(list(model.scored(prepared).values()))
    return dist.log_density(), cells + dist.change(jax.random.normal(key, cells.shape)), dist.scored


def _simulated(model: Implementation, key: PRNGKeyArray, params: dict[str, Array], prepared: Any) -> dict[str, Array]:
    return model.scored(model.simulated(key, params, prepared, {})[0])


def imported_arviz() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import
        import arviz
    return arviz
