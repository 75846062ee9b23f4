"""The functions of the Python interface."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

import pandas as pd

from jaxinfl.data import TableSpec, build_table, table_builder
from jaxinfl.data.schema import DEFAULT
from jaxinfl.errors import InputError
from jaxinfl.models.own.interface import StateSpaceModel
from jaxinfl.studies.fit.estimate import estimate
from jaxinfl.studies.fit.settings import Settings
from jaxinfl.studies.study import Place, Study, as_begun, kind_of

PathLike = str | os.PathLike[str]

if TYPE_CHECKING:
    from jaxinfl.models.model import Model
    from jaxinfl.studies.fit.fit import Fit

ModelLike = Union[PathLike, "Model", StateSpaceModel, type[StateSpaceModel]]
_DATA_CHOICES = ("start", "end", "exclude", "add", "columns", "data_dir")

log = logging.getLogger("jaxinfl")


def dataset(
    model: ModelLike,
    data: PathLike | pd.DataFrame = DEFAULT,
    *,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    exclude: Iterable[str] = (),
    add: PathLike | pd.DataFrame | Iterable[PathLike | pd.DataFrame] = (),
    columns: Mapping[str, Any] | None = None,
    data_dir: PathLike | None = None,
    next_survey: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """The table that `model` sees, from a named set, a file or a DataFrame.

    `start` is the first scored period; the model's presample rows come before it. Without one, a set has its usual
    sample; "all" gives its whole history. `next_survey` adds the survey that follows the last quarter.
    `exclude` holds spans such
    as "2020Q2:2020Q4", which become missing. `add` holds files or DataFrames with further columns. `columns`
    makes the model's columns from yours, as in `{"inflation": {"level": "CPI", "adjust": True}}`. Without `data_dir`,
    a set's files are downloaded once. `attrs` holds the table's `sources`, `notes` and `warnings`. `options` are the
    model's own: some lengthen the presample, or declare columns.
    """
    settings = _settings_of(model, options=options)
    schema = settings.spec.table_for(settings.options)
    choices = {"start": start, "end": end, "exclude": exclude, "add": add, "columns": columns, "data_dir": data_dir}
    return _table(schema, data, **choices, next_survey=next_survey)


def _table(schema: TableSpec, data: PathLike | pd.DataFrame, **choices: Any) -> pd.DataFrame:
    table = build_table(schema, data, **choices)
    said = data.attrs.get("warnings", ()) if isinstance(data, pd.DataFrame) else ()
    for warning in table.attrs["warnings"]:
        if warning not in said:
            log.warning("Warning: %s", warning)
    return table


def model(
    name: ModelLike, variant: str | None = None, *, priors: Mapping[str, Any] | None = None, **options: Any
) -> Model:
    """A model: by its name, from a .mod or a .py file, or from a `StateSpaceModel`. Every function takes those."""
    settings = _settings_of(name, variant=variant, priors=_prior_changes(priors), options=options)

    from jaxinfl.models.model import Model

    return Model(settings.spec.build(settings.variant or settings.spec.variants[0], settings.priors, settings.options))


def fit(
    model: ModelLike,
    data: PathLike | pd.DataFrame = DEFAULT,
    *,
    variant: str | None = None,
    sampler: str | None = None,
    chains: int = 4,
    warmup: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    vectorised: bool = False,
    priors: Mapping[str, Any] | None = None,
    target: float | Sequence[float] | Mapping[str, float | Sequence[float]] = 2.0,
    title: str | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> Fit:
    """Estimate `model`, drawing until the chains have converged unless `draws` is given.

    `warmup` and `draws` count iterations of each chain. With `out`, the run is checkpointed and saved to that
    folder, and `resume` continues an interrupted one. `options` are the model's own, such as `fat_tails`.
    The `target` is a rate, a band such as `(1, 3)`, or a dictionary of those by first date.
    `title` heads the page and the charts, in place of the area and the index.
    """
    _refuse_data_choices("fit", options)
    settings = _settings_of(
        model,
        variant=variant,
        target=target,
        title=title,
        sampler=sampler,
        chains=chains,
        warmup=warmup,
        draws=draws,
        seed=seed,
        vectorised=vectorised,
        options=options,
        priors=_prior_changes(priors),
    )
    table = _table(settings.spec.table_for(settings.options), data)
    results = estimate(settings, table, _path(out), resume=resume, overwrite=overwrite, progress=progress)

    from jaxinfl.studies.fit.fit import Fit

    return Fit(results)


def load(folder: PathLike, *, model: ModelLike | None = None) -> Any:
    """A saved run as a `Fit`, or a saved sweep as a `Study`.

    It runs no code that the folder holds or names. A run of your own model needs that `model` for whatever uses its
    equations, such as a forecast.
    """
    from jaxinfl.studies.fit.fit import Fit
    from jaxinfl.studies.fit.results import Results
    from jaxinfl.studies.sweep import load as load_sweep

    if kind_of(path := Path(folder).expanduser()):
        return Study(load_sweep(path))
    return Fit(Results.load(path, [] if model is None else _settings_of(model).definitions))


def evaluate(
    model: ModelLike,
    data: PathLike | pd.DataFrame = DEFAULT,
    *,
    variant: str | Sequence[str] | None = None,
    first_origin: str | pd.Period | None = None,
    last_origin: str | pd.Period | None = None,
    horizons: Sequence[int] | None = None,
    rivals: Sequence[PathLike] | Mapping[str, PathLike | pd.DataFrame | None] | None = None,
    only_rivals: bool = False,
    next_survey: bool = False,
    refit_every: int = 1,
    every: int = 1,
    periods: str | Sequence[str] | None = None,
    in_sample: bool = False,
    scheduler: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **settings: Any,
) -> Study:
    """Estimate and forecast at each origin, with the data up to it, and score the forecasts against rivals.

    `settings` are those of `dataset`, since the table is built anew at each origin, and `fit`'s `sampler`, `chains`,
    `warmup`, `draws`, `seed`, `vectorised`, `priors` and options. Finished origins are kept in `out`.
    A rival is a baseline's name, "survey", or a file of your own forecasts; a dictionary labels files or DataFrames,
    with None for one of ours. Only `every` Nth origin is used. The outcomes in each of `periods` are scored too.
    With `in_sample`, `dsge` is also estimated on the whole sample, and its forecasts within that are scored.
    """
    from jaxinfl.studies import evaluate as runs

    choices = {name: settings.pop(name) for name in _DATA_CHOICES if name in settings}
    end, source = choices.pop("end", None), data if isinstance(data, str) else ""
    place = Place(_path(out), overwrite, scheduler, progress)
    asked = as_begun(replace(_settings(model, settings), source=source, end=None if end is None else str(end)), place)
    choices["start"] = choices.get("start") or asked.start
    build = table_builder(asked.spec.table_for(asked.options), data, **choices)
    lists = (
        _listed(variant),
        first_origin,
        last_origin,
        _listed(horizons),
        rivals if isinstance(rivals, Mapping) else _listed(rivals),
    )
    design = runs.Design(
        *lists, bool(next_survey), refit_every, bool(only_rivals), every, _listed(periods), bool(in_sample)
    )
    return Study(runs.evaluate(asked, build, design, place))


def compare(
    runs: Sequence[PathLike | Fit] | Mapping[str, PathLike | Fit],
    *,
    estimates_only: bool = False,
    first_origin: str | pd.Period | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Study:
    """Overlay fits or saved runs, and give their marginal likelihoods. A dictionary's keys label them.

    With `first_origin`, those are of the later data, given the earlier.
    """
    from jaxinfl.studies import compare as module

    place = Place(_path(out), overwrite, scheduler, progress)
    return Study(module.compare(module.labelled(runs), first_origin, estimates_only, place))


def sweep(
    model: ModelLike,
    data: PathLike | pd.DataFrame = DEFAULT,
    *,
    variant: str | None = None,
    vary: str | Sequence[str] | Mapping[str, Sequence[float]] | None = None,
    factors: Sequence[float] | None = None,
    values: Sequence[float] | None = None,
    grid: str | None = None,
    window: int | None = None,
    step: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **settings: Any,
) -> Study:
    """Estimate with the prior settings in `vary`, such as "sigma2_u.scale", times `factors` or set to `values`.

    `vary` may instead map each setting to its own values, and "delta.value" fixes that parameter. The `grid` moves the
    settings "together", "crossed" or "one-at-a-time". Or estimate on each `window` of so many periods, a `step` apart.
    `settings` are `fit`'s `sampler`, `chains`, `warmup`, `draws`, `seed`, `vectorised`, `priors` and options.
    """
    from jaxinfl.studies import sweep as module

    _refuse_data_choices("sweep", settings)
    place = Place(_path(out), overwrite, scheduler, progress)
    asked = as_begun(_settings(model, settings, variant), place)
    moved = vary if isinstance(vary, Mapping) else _listed(vary)
    design = module.Grid(moved, _listed(factors), _listed(values), grid, window, step)
    return Study(
        module.sweep(asked, _table(asked.spec.table_for(asked.options), data, start=asked.start), design, place)
    )


def solve(
    model: ModelLike | Fit,
    values: Mapping[str, float] | None = None,
    *,
    at: str | None = None,
    horizon: int | None = None,
    variables: Sequence[str] | None = None,
    shocks: Sequence[str] | None = None,
) -> Study:
    """A DSGE model's `impulse_responses`, `moments` with its steady state, `variance_decomposition` and `roots`.

    A model is solved at its file's values, or for `dsge` at the priors' medians. A fit is solved `at` its "posterior",
    "mode" or "mean". `values` take the place of those, and may be of calibrated parameters.
    """
    return _experiment("solution", model, values, at=at, horizon=horizon, variables=variables, shocks=shocks)


def counterfactual(
    fit: Fit,
    values: Mapping[str, float] | None = None,
    *,
    rule: PathLike | None = None,
    start: str | pd.Period | None = None,
    at: str | None = None,
    variables: Sequence[str] | None = None,
) -> Study:
    """A DSGE model's history from `start` with the same shocks, under other `values` or the .mod file `rule`."""
    return _experiment("counterfactual", fit, values, rule=rule, start=start, at=at, variables=variables)


def identify(model: ModelLike | Fit, values: Mapping[str, float] | None = None, *, at: str | None = None) -> Study:
    """The `directions` among a DSGE model's `parameters` that data inform least. A fit is checked at its mode."""
    return _experiment("identification", model, values, at=at)


def _experiment(name: str, model: ModelLike | Fit, values: Any, **asked: Any) -> Study:
    from jaxinfl.studies.experiments import experiment
    from jaxinfl.studies.fit.fit import Fit, results_of

    return Study(
        experiment(name, results_of(model) if isinstance(model, Fit) else _settings_of(model), values, **asked)
    )


def _settings_of(model: ModelLike, **values: Any) -> Settings:
    if not isinstance(model, str | os.PathLike):
        from jaxinfl.models.model import Model, implementation_of

        return Settings.of(implementation_of(model) if isinstance(model, Model) else model, **values)
    return Settings.of(model, **values)


def _settings(model: ModelLike, given: Mapping[str, Any], variant: str | None = None) -> Settings:
    """What is not a setting is one of the model's options."""
    own = {
        name: given[name] for name in ("sampler", "chains", "warmup", "draws", "seed", "vectorised") if name in given
    }
    options = {name: value for name, value in given.items() if name not in (*own, "priors")}
    return _settings_of(model, variant=variant, options=options, priors=_prior_changes(given.get("priors")), **own)


def _refuse_data_choices(function: str, options: Mapping[str, Any]) -> None:
    for name in options.keys() & {*_DATA_CHOICES, "next_survey"}:
        raise InputError(
            f"{name} is an argument of dataset. Write {function}(model, dataset(model, data, {name}=...))."
        )


def _listed(value: Any) -> list[Any] | None:
    return (
        None
        if value is None
        else list(value)
        if isinstance(value, Iterable) and not isinstance(value, str)
        else [value]
    )


def _path(folder: PathLike | None) -> Path | None:
    return None if folder is None else Path(folder).expanduser()


def _prior_changes(priors: Any) -> dict[str, Any]:
    if not isinstance(priors, Mapping | None):
        raise InputError(f'priors is {priors!r}. Give a dictionary by parameter, such as {{"rho": {{"mean": 0.4}}}}.')
    return dict(priors or {})
