"""The commands that estimate, and those that read a saved run."""

import json
import logging
import math
import textwrap
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxinfl._files import write_bytes, write_text
from jaxinfl.cli.inputs import read_parameters, settings_of, table_of
from jaxinfl.cli.parser import TABLE_ARGUMENTS
from jaxinfl.errors import InputError, unknown
from jaxinfl.report.queries import chart_named, selected
from jaxinfl.report.tables import check_suffix, wide, write_table
from jaxinfl.studies.fit.estimate import estimate, resolved
from jaxinfl.studies.fit.folder import REPORT, RUN_FILE, holder, new_folder
from jaxinfl.studies.fit.settings import Settings
from jaxinfl.studies.fit.swap import STAGED, settle
from jaxinfl.studies.study import kind_of

if TYPE_CHECKING:
    from jaxinfl.studies.fit.fit import Fit
    from jaxinfl.studies.fit.results import Results

_PAGES, _OF_CHART = ("", ".html", ".htm"), (".svg", ".png", ".csv")
log = logging.getLogger("jaxinfl")


def fit(arguments: Namespace) -> None:
    settings, out = settings_of(arguments), arguments.out
    table = table_of(settings, arguments)
    whole = resolved(settings, table)[0]  # so that a refusal makes no folder
    if out is None and not arguments.resume:
        out = new_folder(settings.model)
    elif out is None and (path := Path(arguments.model)).name == RUN_FILE:
        out = path.resolve().parents[1] if path.resolve().parent.name == STAGED else path.parent
    try:
        result = estimate(settings, table, out, resume=arguments.resume, overwrite=arguments.overwrite, progress=True)
    except (KeyboardInterrupt, OSError) as error:
        if begun := holder(out, whole, table):
            error.add_note(f"What was saved is safe. To continue: jaxinfl fit {begun / RUN_FILE} --resume")
        raise

    from jaxinfl.report.convergence import convergence_line, is_maximum

    findings, summary = result.findings, result.summary
    published = result.comparison()
    shown = {"mean": "mean", "q16": "16%", "q50": "median", "q84": "84%"}
    if is_maximum(result.diagnostics):
        shown = {"mean": "estimate", "sd": "standard error"}
    summary = summary[list(shown)].rename(columns=shown)
    if not result.diagnostics["converged"]:
        print(convergence_line(result.diagnostics), end="\n\n")
    print(f"{findings.title}. {findings.source}.", end="\n\n")
    print(
        f"{published.cells.to_string(index=False)}\n{textwrap.fill(published.caption, 100)}"
        if published
        else summary.rename_axis(None).to_string(float_format=_number, na_rep="")
    )
    print("", textwrap.fill(" ".join(findings.answer), 100), "", convergence_line(result.diagnostics), sep="\n")
    print(f"Report: {out / REPORT}")


def loglik(arguments: Namespace) -> None:
    settings, params = settings_of(arguments), read_parameters(arguments.params)
    table = table_of(settings, arguments)
    settings, notes = resolved(settings, table, sampling=False)
    for note in notes:
        log.warning(note)
    with _blaming(arguments.params):
        settings.outline(table).given.check(params)  # before JAX is loaded
    model = settings.built()
    data = model.prepare(table)
    with _blaming(arguments.params):
        values = {"log_prior": model.log_prior(params, data), "log_likelihood": model.log_likelihood(params, data)}
    if not all(map(math.isfinite, values.values())):
        raise InputError(f"{arguments.params}: these values have no density. {model.why_no_density(params)}")
    print(json.dumps({name: float(values[name]) for name in sorted(values)}))


def dynare(arguments: Namespace) -> None:
    settings, out = settings_of(arguments), arguments.out
    if (export := settings.spec.dynare) is None:
        raise InputError(f"Dynare cannot estimate '{settings.model}'. Choose a model with rational expectations.")
    settings, notes = resolved(settings, table := table_of(settings, arguments))
    for note in notes:
        log.warning(note)
    assert settings.variant
    texts = export(table, settings.variant, settings.outline(table).priors, settings.options)
    for name in (name for name in texts if (out / name).exists() and not arguments.overwrite):
        raise InputError(f"{out / name} exists. Choose another folder, or replace it (--overwrite).")
    out.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_text(out / name, text)
        print(out / name)


def forecast(arguments: Namespace) -> None:
    check_suffix(arguments.out)
    if arguments.baseline and not arguments.given:
        raise InputError("--baseline sets a scenario beside its baseline. Give one (--given).")
    result, asked = _fit(arguments), {"horizon": arguments.horizon, "seed": arguments.seed, "given": arguments.given}
    rows = result.scenario(**asked).table() if arguments.baseline else result.forecast(**asked)
    _emit_result(result, rows, "forecast", arguments)


def table(arguments: Namespace) -> None:
    check_suffix(arguments.out)
    if arguments.one_sided and arguments.name != "states":
        raise InputError("--one-sided is for the table 'states'. Leave it out.")
    result, query = _fit(arguments), {name: getattr(arguments, name) for name in TABLE_ARGUMENTS}
    if arguments.name == "states":
        rows = result.states(one_sided=arguments.one_sided)
        rows = selected(rows, "states", {key: x for key, x in query.items() if x is not None})
    else:
        rows = result.table(arguments.name, **query)
    if note := rows.attrs.get("note"):
        log.info(note)
    _emit_result(result, rows, arguments.name, arguments)


def report(arguments: Namespace) -> None:
    path = arguments.out or arguments.folder / REPORT
    if (
        suffix := check_suffix(path, (*_PAGES, ".tex", ".xlsx", ".zip", *_OF_CHART))
    ) not in _OF_CHART and arguments.chart:
        raise InputError(f"--chart goes with an --out that ends in {', '.join(_OF_CHART)}.")
    made = _of_study if kind_of(arguments.folder.expanduser()) else _of_run
    write_bytes(path, made(arguments, suffix))
    print(path)


def _of_run(arguments: Namespace, suffix: str) -> bytes:
    from jaxinfl.report.files import chart_files, linked, zipped
    from jaxinfl.studies.fit.fit import Fit
    from jaxinfl.studies.fit.results import Results

    saved = _saved(arguments)
    changes = {name: x for name in ("title", "target") if (x := getattr(arguments, name)) is not None}
    run = Results(replace(saved.settings, **changes), saved.data, saved.posterior)
    run.given = arguments.given or []
    if suffix in _OF_CHART:
        return chart_files([chart_named(run.findings, arguments.chart)])[0][suffix[1:]]
    if suffix == ".xlsx":
        return run.workbook()
    if suffix == ".tex":
        return Fit(run).to_latex().encode()
    return zipped(linked(run.page())) if suffix == ".zip" else run.page().encode()


def _of_study(arguments: Namespace, suffix: str) -> bytes:
    """From the links of the page that it wrote."""
    from jaxinfl.report.files import WORKBOOK, linked, zipped

    folder = arguments.folder.expanduser()
    if suffix == ".tex" or arguments.given or arguments.title or arguments.target is not None:
        raise InputError(f"{folder} holds a study. For that, name the folder of one run.")
    settle(folder)
    page = (folder / REPORT).read_bytes() if (folder / REPORT).is_file() else b""
    if not (files := linked(page.decode())):
        raise InputError(
            f"{folder} has no page with its files. Give the command that made it again: its jobs are kept."
        )
    if suffix in _OF_CHART:
        charts = [name.removesuffix(suffix) for name in files if name.endswith(suffix)]
        if (name := arguments.chart or next(iter(charts), "")) not in charts:
            raise unknown("chart", name, charts)
        return files[name + suffix]
    return files[WORKBOOK] if suffix == ".xlsx" else zipped(files) if suffix == ".zip" else page


def _fit(arguments: Namespace) -> "Fit":
    from jaxinfl.studies.fit.fit import Fit

    return Fit(_saved(arguments))


def _saved(arguments: Namespace) -> "Results":
    from jaxinfl.studies.fit.results import Results

    return Results.load(
        arguments.folder.expanduser(), Settings.of(arguments.code).definitions if arguments.code else ()
    )


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _number(x: float) -> str:
    return f"{x:.1e}" if 0 < abs(x) < 1e-3 else f"{x:.4f}"


def _emit_result(result: Any, rows: pd.DataFrame, name: str, arguments: Namespace) -> None:
    if arguments.wide and (rows := wide(rows)) is None:
        raise InputError(f"The table '{name}' has no wide form. Leave out --wide.")
    if not result.diagnostics["converged"]:
        log.warning("The run has NOT CONVERGED, so do not rely on this %s.", name if name == "forecast" else "table")
    write_table(rows, arguments.out, name)
