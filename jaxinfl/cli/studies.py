"""The commands that make many estimations."""

import textwrap
from argparse import Namespace
from dataclasses import fields
from pathlib import Path

import pandas as pd

from jaxinfl.cli.inputs import builder_of, settings_of, table_of
from jaxinfl.runs.folder import REPORT
from jaxinfl.runs.study import Place, Study


def evaluate(arguments: Namespace) -> None:
    from jaxinfl.runs import evaluate as module

    settings = settings_of(arguments)
    design = module.Design(**{field.name: getattr(arguments, field.name) for field in fields(module.Design)})
    study = module.evaluate(settings, builder_of(settings, arguments), design, _place(arguments))
    _show(study, study.table().drop(columns=["against", "dm", "dm_crps", "dm_crps_p_value"]))


def compare(arguments: Namespace) -> None:
    from jaxinfl.runs import compare as module

    runs = module.labelled(arguments.folders)
    study = module.compare(runs, arguments.first_origin, arguments.estimates_only, _place(arguments))
    _show(study, _medians(study) if arguments.estimates_only else study.table())


def sweep(arguments: Namespace) -> None:
    from jaxinfl.runs import sweep as module

    settings, grid = settings_of(arguments), (arguments.vary, arguments.factors, arguments.values)
    study = module.sweep(settings, table_of(settings, arguments), *grid, _place(arguments))
    _show(study, _medians(study))


def _place(arguments: Namespace) -> Place:
    return Place(arguments.out, arguments.overwrite, arguments.scheduler, parent=Path("runs"))


def _medians(study: Study) -> pd.DataFrame:
    return (
        study.table("summary")
        .pivot_table("q50", "parameter", "run", sort=False)
        .map("{:#.3g}".format, "ignore")
        .reset_index(names="median")
    )


def _show(study: Study, table: pd.DataFrame) -> None:
    brief, state = study._brief, "Every estimation has converged." if study.converged else "NOT CONVERGED."
    print(textwrap.fill(f"{brief.title}. {brief.source}.", 100), end="\n\n")
    print(table.rename_axis(columns=None).to_string(index=False, float_format="{:z.3f}".format, na_rep=""), end="\n\n")
    print(
        textwrap.fill(" ".join(brief.answer), 100), "", state, f"Report: {Path(study._folder or '', REPORT)}", sep="\n"
    )
