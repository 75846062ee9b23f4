"""What each command does."""

import json
import logging
import math
import sys
import textwrap
from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from jaxinfl import api
from jaxinfl._files import write_text
from jaxinfl.cli.parser import MODEL_OPTIONS, TABLE_ARGUMENTS
from jaxinfl.data import write_table
from jaxinfl.errors import InputError
from jaxinfl.models import PACKAGES, model_spec
from jaxinfl.runs.estimate import estimate
from jaxinfl.runs.folder import REPORT, RUN_FILE, unused_folder, with_provenance
from jaxinfl.runs.settings import Settings, read_run_file, read_text

log = logging.getLogger("jaxinfl")


def fit(arguments: Namespace) -> None:
    settings, out = _settings(arguments), arguments.out
    if out is None and not arguments.resume:
        out = unused_folder(settings.model)
    elif out is None and Path(arguments.model).name == RUN_FILE:
        out = Path(arguments.model).parent
    table = _table(settings, arguments)
    try:
        result = estimate(settings, table, out, resume=arguments.resume, overwrite=arguments.overwrite, progress=True)
    except KeyboardInterrupt:
        if (out / RUN_FILE).exists():
            log.info("To continue: jaxinfl fit %s --resume", out / RUN_FILE)
        raise

    from jaxinfl.report.convergence import convergence_line, is_maximum
    from jaxinfl.report.published import compare

    brief, summary = result._brief(), result.summary()
    published = compare(settings.published, summary)
    shown = {"mean": "mean", "q16": "16%", "q50": "median", "q84": "84%"}
    if is_maximum(result.diagnostics):
        shown = {"mean": "estimate", "sd": "standard error"}
    summary = summary[list(shown)].rename(columns=shown)
    print(f"{brief.title}. {brief.source}.", end="\n\n")
    print(
        published.to_string(index=False)
        if len(published)
        else summary.rename_axis(None).to_string(float_format=_number, na_rep="")
    )
    print("", textwrap.fill(" ".join(brief.answer), 100), "", convergence_line(result.diagnostics), sep="\n")
    print(f"Report: {out / REPORT}")


def loglik(arguments: Namespace) -> None:
    settings, params = _settings(arguments), _read_parameters(arguments.params)
    table = _table(settings, arguments)
    variant, notes = model_spec(settings.model).choose_variant(table, settings.variant, settings.options)
    for note in notes:
        log.warning(note)
    model = api.model(settings.model, variant, priors=settings.priors, **settings.options)
    data = model.prepare(table)
    try:
        values = {
            "log_prior": model.log_prior(params, data),
            "log_likelihood": model.log_likelihood(params, data),
        }
    except InputError as error:
        raise InputError(f"{arguments.params}: {error}") from error
    if not all(map(math.isfinite, values.values())):
        raise InputError(f"{arguments.params}: these values have no density. {model._why_no_density(params)}")
    print(json.dumps({name: float(values[name]) for name in sorted(values)}))


def data_build(arguments: Namespace) -> None:
    settings = _settings(arguments)
    table = _table(settings, arguments)
    model_spec(settings.model).choose_variant(table, settings.variant, settings.options)
    _emit(write_table(table), arguments.out)


def data_list(arguments: Namespace) -> None:
    for model in PACKAGES:
        for name, recipe in model_spec(model).table.sets.items():
            print(f"{model:<12} {name:<6} {recipe.description}")


def forecast(arguments: Namespace) -> None:
    result = api.load(arguments.folder)
    _emit_result(result, result.forecast(arguments.horizon, seed=arguments.seed), "forecast", arguments.out)


def table(arguments: Namespace) -> None:
    result, query = api.load(arguments.folder), {name: getattr(arguments, name) for name in TABLE_ARGUMENTS}
    _emit_result(result, result.table(arguments.name, **query), "table", arguments.out)


def report(arguments: Namespace) -> None:
    path = arguments.out or arguments.folder / REPORT
    api.load(arguments.folder)._write_report(path, arguments.target)
    print(path)


def _settings(arguments: Namespace) -> Settings:
    """Those of the run file, if one is named, with each flag that was given taking precedence. Lists add up."""
    path = Path(arguments.model)
    settings = read_run_file(path) if path.suffix.lower() == ".toml" else Settings(arguments.model)
    given = {name: value for name, value in vars(arguments).items() if value is not None and name != "model"}
    options = settings.options | {name: given[name] for name in MODEL_OPTIONS if name in given}
    for name in ("exclude", "add"):
        given[name] = list(dict.fromkeys(getattr(settings, name) + given.get(name, [])))
    flagged = replace(settings, options=options, **{f.name: given[f.name] for f in fields(Settings) if f.name in given})
    estimation = ("variant", "source", "start", "end", "exclude", "add", "options")
    if all(getattr(flagged, name) == getattr(settings, name) for name in estimation):
        return flagged
    if settings.priors:
        log.warning("The priors of %s still come from %s.", ", ".join(settings.priors), path)
    return replace(flagged, published={})  # they are another estimation's


def _table(settings: Settings, arguments: Namespace) -> pd.DataFrame:
    window: dict[str, Any] = {name: getattr(settings, name) for name in ("start", "end", "exclude", "add")}
    table = api.dataset(settings.model, settings.source, data_dir=arguments.data_dir, **window, **settings.options)
    table = with_provenance(table, settings)
    for note in table.attrs["notes"]:
        log.info(note)
    return table


def _read_parameters(path: Path) -> dict[str, Any]:
    try:
        params = json.loads(read_text(path))
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error
    if not isinstance(params, dict):
        raise InputError(f'{path} must hold names and values, such as {{"sigma2_u": 0.03}}.')
    return params


def _number(x: float) -> str:
    return f"{x:.1e}" if 0 < abs(x) < 1e-3 else f"{x:.4f}"


def _emit_result(result: Any, rows: pd.DataFrame, what: str, path: Path | None) -> None:
    if not result.diagnostics["converged"]:
        log.warning("The run has NOT CONVERGED, so do not rely on this %s.", what)
    _emit(rows.to_csv(index=False, lineterminator="\n"), path)


def _emit(text: str, path: Path | None) -> None:
    if path is None:
        sys.stdout.write(text)
    else:
        write_text(path, text)
