"""The commands that experiment on a DSGE model, or on a run of one."""

import logging
import textwrap
from argparse import Namespace
from pathlib import Path

from jaxinfl._files import write_bytes
from jaxinfl.cli.inputs import assignment, read_parameters, settings_of
from jaxinfl.cli.parser import MODEL_OPTIONS
from jaxinfl.errors import InputError
from jaxinfl.models import PACKAGES
from jaxinfl.models.findings import Findings
from jaxinfl.report.tables import TEXT, check_suffix, workbook, write_table
from jaxinfl.studies.experiments import experiment
from jaxinfl.studies.study import StudyResults

log = logging.getLogger("jaxinfl")


def solve(arguments: Namespace) -> None:
    _run("solution", arguments)


def counterfactual(arguments: Namespace) -> None:
    _run("counterfactual", arguments)


def identify(arguments: Namespace) -> None:
    _run("identification", arguments)


def _run(name: str, arguments: Namespace) -> None:
    suffix, given = check_suffix(arguments.out, (*TEXT, ".xlsx", ".png", ".svg", ".html")), vars(arguments)
    values = read_parameters(arguments.params) if arguments.params else {}
    for key, numbers in map(assignment, arguments.set or ()):
        values[key] = numbers[0] if len(numbers) == 1 else numbers
    asked = {key: given.pop(key) for key in ("at", "horizon", "variables", "shocks", "rule", "start") if key in given}
    if arguments.model not in PACKAGES and (folder := Path(arguments.model).expanduser()).is_dir():
        from jaxinfl.studies.fit.results import Results

        if any(given.get(key) is not None for key in ("variant", *MODEL_OPTIONS)):
            raise InputError("A run keeps its own variant and options. Leave them out, or name the model.")
        study = experiment(name, Results.load(folder), values, **asked)
    else:
        study = experiment(name, settings_of(arguments), values, **asked)
    for note in (note for section in study.findings.sections for note in section.notes):
        log.warning(note)
    if arguments.out:
        _write(study, arguments.out, suffix)
    _print(study.findings, brief=bool(arguments.out))


def _write(study: StudyResults, path: Path, suffix: str) -> None:
    findings = study.findings
    if suffix in TEXT:
        write_table(study.table(), path, "")
    elif suffix == ".xlsx":
        write_bytes(path, workbook(findings, findings.cautions, findings.exports))
    elif suffix == ".html":
        from jaxinfl.report.page import render_findings

        write_bytes(path, render_findings(findings, study.converged).encode())
    elif charts := [chart for section in findings.sections for chart in section.charts]:
        from jaxinfl.report.files import chart_files

        write_bytes(path, chart_files(charts[:1])[0][suffix[1:]])
    else:
        raise InputError(f"{path}: this result has no chart. End the name in .csv, .xlsx or .html.")


def _print(findings: Findings, brief: bool) -> None:
    """If `brief`, the first of several sections is left to the file."""
    print(textwrap.fill(f"{findings.title}. {findings.source}.", 100), end="\n\n")
    for section in findings.sections[::-1][: 1 if brief else None]:
        for table in section.tables:
            print(table.caption, table.cells.to_string(index=False), sep="\n", end="\n\n")
        print(textwrap.fill(section.text, 100), end="\n\n")
    print(textwrap.fill(" ".join(findings.answer), 100))
