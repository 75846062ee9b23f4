"""The four functions of the Python interface."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxinfl.data import build_table
from jaxinfl.errors import InputError
from jaxinfl.models import model_spec
from jaxinfl.models.base import Model
from jaxinfl.runs.estimate import estimate
from jaxinfl.runs.settings import Settings

if TYPE_CHECKING:
    from jaxinfl.runs.result import Fit

PathLike = str | os.PathLike[str]

log = logging.getLogger("jaxinfl")


def dataset(
    model: str,
    data: PathLike | pd.DataFrame = "demo",
    *,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    exclude: Iterable[str] = (),
    add: PathLike | pd.DataFrame | Iterable[PathLike | pd.DataFrame] = (),
    columns: Mapping[str, Any] | None = None,
    data_dir: PathLike | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The table that `model` sees, from a named set, a file or a DataFrame.

    `start` is the first scored period; the model's presample rows come before it. `exclude` holds spans such
    as "2020Q2:2020Q4", which become missing. `add` holds files or DataFrames with further columns. `columns`
    makes the model's columns from yours, as in `{"inflation": {"level": "CPI", "adjust": True}}`. Without `data_dir`,
    a set's files are downloaded once. `attrs` holds the table's `sources`, `notes` and `warnings`. `options` are the
    model's own: some lengthen the presample, or declare columns.
    """
    spec = model_spec(model)
    form = spec.table_for(spec.check(None, options))
    table = build_table(form, data, start=start, end=end, exclude=exclude, add=add, columns=columns, data_dir=data_dir)
    said = data.attrs.get("warnings", ()) if isinstance(data, pd.DataFrame) else ()
    for warning in table.attrs["warnings"]:
        if warning not in said:
            log.warning("Warning: %s", warning)
    return table


def model(name: str, variant: str | None = None, *, priors: Mapping[str, Any] | None = None, **options: Any) -> Model:
    """A model's `log_likelihood`, `log_prior`, `log_density` and `simulate`, as JAX functions."""
    spec = model_spec(name)
    return spec.build(variant or spec.variants[0], _prior_changes(priors), spec.check(variant, options))


def fit(
    model: str,
    data: PathLike | pd.DataFrame = "demo",
    *,
    variant: str | None = None,
    sampler: str | None = None,
    chains: int = 4,
    warmup: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    priors: Mapping[str, Any] | None = None,
    target: float = 2.0,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> Fit:
    """Estimate `model`, drawing until the chains have converged unless `draws` is given.

    `warmup` and `draws` count iterations of each chain. With `out`, the run is checkpointed and saved to that
    folder, and `resume` continues an interrupted one. `options` are the model's own, such as `fat_tails`.
    """
    for name in options.keys() & {"start", "end", "exclude", "add", "columns", "data_dir"}:
        raise InputError(f"{name} is an argument of dataset. Write fit(model, dataset(model, data, {name}=...)).")
    settings = Settings(
        model=model,
        variant=variant,
        target=target,
        sampler=sampler,
        chains=chains,
        warmup=warmup,
        draws=draws,
        seed=seed,
        options=options,
        priors=_prior_changes(priors),
    )
    folder = None if out is None else Path(out).expanduser()
    return estimate(
        settings, dataset(model, data, **options), folder, resume=resume, overwrite=overwrite, progress=progress
    )


def load(folder: PathLike) -> Fit:
    """A saved run."""
    from jaxinfl.runs.result import Fit

    return Fit._load(Path(folder).expanduser())


def _prior_changes(priors: Any) -> dict[str, Any]:
    if not isinstance(priors, Mapping | None):
        raise InputError(f'priors is {priors!r}. Give a dictionary by parameter, such as {{"rho": {{"mean": 0.4}}}}.')
    return dict(priors or {})
