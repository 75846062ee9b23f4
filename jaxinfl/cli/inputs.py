"""From a command's arguments to its settings and its table."""

import logging
from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from jaxinfl.cli.parser import MODEL_OPTIONS
from jaxinfl.data import table_builder
from jaxinfl.data.build import Builder
from jaxinfl.models import model_spec
from jaxinfl.runs import folder
from jaxinfl.runs.settings import Settings, read_run_file

log = logging.getLogger("jaxinfl")


def settings_of(arguments: Namespace) -> Settings:
    """Those of the run file, if one is named, with each flag that was given taking precedence. Lists add up."""
    path = Path(arguments.model)
    settings = read_run_file(path) if path.suffix.lower() == ".toml" else Settings(arguments.model)
    given = {name: value for name, value in vars(arguments).items() if value is not None and name != "model"}
    options = {name: given[name] for name in MODEL_OPTIONS if name in given}
    for name in ("exclude", "add"):
        given[name] = list(dict.fromkeys(getattr(settings, name) + given.get(name, [])))
    flagged = settings.amended(options, **{f.name: given[f.name] for f in fields(Settings) if f.name in given})
    estimation = ("variant", "source", "start", "end", "exclude", "add", "options")
    if all(getattr(flagged, name) == getattr(settings, name) for name in estimation):
        return flagged
    if settings.priors:
        log.warning("The priors of %s still come from %s.", ", ".join(settings.priors), path)
    return replace(flagged, published={})  # they are another estimation's


def builder_of(settings: Settings, arguments: Namespace) -> Builder:
    choices: dict[str, Any] = {name: getattr(settings, name) for name in ("start", "exclude", "add", "columns")}
    spec = model_spec(settings.model).table_for(settings.options)
    return table_builder(spec, settings.source, data_dir=arguments.data_dir, **choices)


def table_of(settings: Settings, arguments: Namespace) -> pd.DataFrame:
    table = folder.table_of(settings, arguments.data_dir)
    for note in table.attrs["notes"]:
        log.info(note)
    for warning in table.attrs["warnings"]:
        log.warning("Warning: %s", warning)
    return table
