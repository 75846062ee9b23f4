"""The commands that make many estimations."""

import textwrap
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from jaxinfl.cli.inputs import assignment, builder_of, settings_of, table_of
from jaxinfl.models.findings import Table
from jaxinfl.studies.fit.folder import REPORT
from jaxinfl.studies.fit.settings import Settings
from jaxinfl.studies.study import Place, StudyResults, as_begun


def evaluate(arguments: Namespace) -> None:
    from jaxinfl.studies import evaluate as module

    settings = as_begun(settings_of(arguments), _place(arguments))
    asked: dict = vars(arguments) | {"next_survey": bool(settings.next_survey)}
    design = module.Design(**{field.name: asked[field.name] for field in fields(module.Design)})
    study = module.evaluate(settings, builder_of(settings, arguments), design, _place(arguments))
    _show(study, study.table().drop(columns=["against", "dm", "dm_crps", "dm_crps_p_value"]))


def compare(arguments: Namespace) -> None:
    from jaxinfl.studies import compare as module

    runs = module.labelled(
        arguments.folders, [x for path in arguments.code or () for x in Settings.of(path).definitions]
    )
    study = module.compare(runs, arguments.first_origin, arguments.estimates_only, _place(arguments))
    _show(study, _medians(study) if arguments.estimates_only else study.table())


def sweep(arguments: Namespace) -> None:
    from jaxinfl.studies import sweep as module

    settings = as_begun(settings_of(arguments), _place(arguments))
    grid = module.Grid(*(getattr(arguments, name) for name in module.Grid._fields))
    if any("=" in text for text in arguments.vary or ()):
        grid = grid._replace(vary=dict(map(assignment, arguments.vary)))
    study = module.sweep(settings, table_of(settings, arguments), grid, _place(arguments))
    _show(study, _medians(study))


def monitor(arguments: Namespace) -> None:
    from jaxinfl.studies.monitor import plan, run

    data = arguments.data, arguments.models, arguments.end, arguments.exclude or (), arguments.data_dir
    study = run.monitor(plan.Request(*data, _changes(arguments)), arguments.previous, _place(arguments))
    _show(study, study.table()[["model", "measure", "date", "q16", "q50", "q84", "converged"]])


def replicate(arguments: Namespace) -> None:
    from jaxinfl.studies import replicate as module

    study = module.replicate(arguments.files, _changes(arguments), arguments.data_dir, _place(arguments))
    _show(study, *(table for section in study.findings.sections[::-1] for table in section.tables))


def _changes(arguments: Namespace) -> dict[str, Any]:
    names = ("target", "chains", "warmup", "draws", "seed")
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def _place(arguments: Namespace) -> Place:
    return Place(arguments.out, arguments.overwrite, getattr(arguments, "scheduler", None), parent=Path("runs"))


def _medians(study: StudyResults) -> pd.DataFrame:
    return (
        study.table("summary")
        .pivot_table("q50", "parameter", "run", sort=False)
        .map("{:#.3g}".format, "ignore")
        .reset_index(names="median")
    )


def _show(study: StudyResults, *tables: pd.DataFrame | Table) -> None:
    findings = study.findings
    if not study.converged:
        print(textwrap.fill(findings.cautions[0], 100), end="\n\n")
    print(textwrap.fill(f"{findings.title}. {findings.source}.", 100), end="\n\n")
    for table in tables:
        if isinstance(table, Table):
            print(table.caption)
        cells = (table.cells if isinstance(table, Table) else table).rename_axis(columns=None)
        print(cells.to_string(index=False, float_format="{:z.3f}".format, na_rep=""), end="\n\n")
    state = "Every estimation has converged." if study.converged else findings.cautions[0]
    paragraphs = (textwrap.fill(text, 100) for text in (" ".join(findings.answer), state))
    print("\n\n".join(paragraphs), f"Report: {Path(study.folder or '', REPORT)}", sep="\n")
