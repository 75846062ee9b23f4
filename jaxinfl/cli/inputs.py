"""From a command's arguments to its settings and its table."""

import json
import logging
from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from jaxinfl._files import read_text
from jaxinfl.cli.parser import MODEL_OPTIONS
from jaxinfl.data import table_builder
from jaxinfl.data.build import Builder
from jaxinfl.errors import InputError
from jaxinfl.studies.fit import folder
from jaxinfl.studies.fit.settings import Settings, read_run_file

log = logging.getLogger("jaxinfl")


def settings_of(arguments: Namespace) -> Settings:
    """Those of the run file, if one is named, with each flag that was given taking precedence. Lists add up."""
    path = Path(arguments.model)
    settings = read_run_file(path, run_code=True) if path.suffix.lower() == ".toml" else Settings.of(arguments.model)
    given = {name: value for name, value in vars(arguments).items() if value is not None and name != "model"}
    options = {name: given[name] for name in MODEL_OPTIONS if name in given}
    for name in ("exclude", "add"):
        given[name] = list(dict.fromkeys(getattr(settings, name) + given.get(name, [])))
    if fixed := dict(map(_fixed, given.get("fix", []))):
        given["priors"] = settings.priors | fixed
    if units := [text.partition("=")[::2] for text in given.get("unit", [])]:
        rules = {name: settings.columns.get(name, {}) for name, _ in units}
        rules = {name: rule if isinstance(rule, dict) else {"from": rule} for name, rule in rules.items()}
        given["columns"] = settings.columns | {name: rules[name] | {"unit": unit} for name, unit in units}
    flagged = settings.amended(options, **{f.name: given[f.name] for f in fields(Settings) if f.name in given})
    estimation = ("variant", "source", "start", "end", "exclude", "add", "options", "columns", "next_survey")
    if not fixed and all(getattr(flagged, name) == getattr(settings, name) for name in estimation):
        return flagged
    if kept := [name for name in settings.priors if name not in fixed]:
        log.warning("The priors of %s still come from %s.", ", ".join(kept), path)
    return replace(flagged, published={})  # they are another estimation's


def assignment(text: str) -> tuple[str, list[float]]:
    """Of NAME=X, or NAME=X,Y,Z."""
    name, _, values = text.partition("=")
    try:
        return name.strip(), [float(value) for value in values.split(",")]
    except ValueError:
        raise InputError(f"'{text}' is not a name and numbers. Write it as in delta=0.2.") from None


def _fixed(text: str) -> tuple[str, dict[str, float]]:
    name, values = assignment(text)
    if len(values) > 1:
        raise InputError(f"{name} can be fixed at one value, with a point for decimals. For several, use sweep.")
    return name, {"fixed": values[0]}


def builder_of(settings: Settings, arguments: Namespace) -> Builder:
    choices: dict[str, Any] = {name: getattr(settings, name) for name in ("start", "exclude", "add", "columns")}
    spec = settings.spec.table_for(settings.options)
    return table_builder(spec, settings.source, data_dir=arguments.data_dir, **choices)


def table_of(settings: Settings, arguments: Namespace) -> pd.DataFrame:
    table = folder.table_of(settings, arguments.data_dir)
    for note in table.attrs["notes"]:
        log.info(note)
    for warning in table.attrs["warnings"]:
        log.warning("Warning: %s", warning)
    return table


def read_parameters(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        params = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error
    if not isinstance(params, dict):
        raise InputError(f'{path} must hold names and values, such as {{"sigma2_u": 0.03}}.')
    return params
