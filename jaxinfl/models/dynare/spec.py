"""A Dynare file's `ModelSpec`: its table, its options and its names."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxinfl.data import TableSpec
from jaxinfl.data.files.grid import label
from jaxinfl.data.scenario import Home
from jaxinfl.data.schema import ByRow, Column
from jaxinfl.errors import InputError, unknown
from jaxinfl.models import dsge
from jaxinfl.models.dsge.filtering.form import GATE_WIDTH
from jaxinfl.models.dynare.language.file import ModFile
from jaxinfl.models.dynare.source import Source
from jaxinfl.models.findings.coverage import Basis
from jaxinfl.models.own import published_columns
from jaxinfl.models.own.definition import RESERVED, UNIT
from jaxinfl.models.scaling import OPTION as SCALING
from jaxinfl.models.spec import ModelSpec, Names, Outline
from jaxinfl.models.track import Track, quarterly_track
from jaxinfl.priors.families import PriorSettings

LEAST_ROWS, MOST_ROWS = 8, 2000
_SUFFIXES = (".m", ".mat", ".csv", ".xls", ".xlsx")


def regressor(text: Any) -> tuple[str, int]:
    """Its name, which for the constant is empty, and its lead."""
    found = re.fullmatch(r"1|([A-Za-z_]\w*)(?:\((-\d\d?|0)\))?", str(text).replace(" ", ""))
    if not found:
        raise InputError(f'A rule has the regressor {text!r}. Give "1", a variable, a shock, or a lag such as "y(-1)".')
    return found[1] or "", int(found[2] or 0)


def _rules(value: Any) -> dict[str, list[str]] | None:
    if value is not None and not (
        isinstance(value, Mapping) and all(isinstance(x, list) and x for x in value.values())
    ):
        raise InputError(f'rules is {value!r}. Give each variable its regressors, as in pi = ["1", "pi", "y(-1)"].')
    for name, texts in (value or {}).items():
        if len({*map(regressor, texts)}) < len(texts):
            raise InputError(f"rules.{name} has a regressor twice. Remove one.")
    return {str(name): list(map(str, texts)) for name, texts in value.items()} if value else None


def _beliefs(value: Any) -> str | None:
    if value not in (None, "ar2"):
        raise InputError(f"{unknown('value of beliefs,', str(value), ['ar2'])} For other regressors, give rules.")
    return str(value) if value else None


def learning_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Empty under rational expectations."""
    own = {name: x for name, x in options.items() if name != SCALING}
    if own and own.keys().isdisjoint({"beliefs", "rules"}):
        raise InputError(f"The option {next(iter(own))} is of learning. Ask for that too (--beliefs ar2).")
    return dsge.with_facility({"beliefs": "ar2"} | own) if own else {}


def _defaults(_: pd.DataFrame, __: str, options: Mapping[str, Any]) -> dict[str, Any]:
    if not (own := learning_options(options)):
        return {}
    own = {"update": "after", "facility": "smooth"} | own
    return ({"gate_width": GATE_WIDTH} if own["facility"] == "smooth" else {"free_refusals": False}) | own


def observations(file: ModFile, table: pd.DataFrame) -> pd.DataFrame:
    """Under the file's names, up to the last, and in logs if the model is."""
    cells = table.reindex(columns=[*map(label, file.observed)]).set_axis(file.observed, axis=1)
    if takes_logs(file):
        for row, column in np.argwhere(cells.to_numpy() <= 0):
            raise InputError(
                f"loglinear takes the log of {cells.columns[column]}, which is {cells.iat[row, column]:g} in "
                f"{cells.index[row]}. If the data are logs already, add logdata."
            )
        cells = np.log(cells)
    return cells.loc[: cells.last_valid_index()]


def takes_logs(file: ModFile) -> bool:
    return bool(file.command.of_estimation("loglinear") and not file.command.of_estimation("logdata"))


def _datafile(source: Source) -> str | None:
    if not (name := source.file.command.of_estimation("datafile")) or not source.folder:
        return None
    path = source.folder / name.replace("\\", "/")
    found = [path] if path.suffix else [x for suffix in _SUFFIXES if (x := Path(f"{path}{suffix}")).is_file()]
    return str(found[0]) if len(found) == 1 else f"{path}.*"


def _table(source: Source) -> TableSpec:
    """No unit is checked, since the file may have any."""
    file, option = source.file, source.file.command.of_estimation
    known, sets = published_columns([*map(label, file.observed)], "Q")
    levels = {name: column.from_level for name, column in known.items()}
    columns = (
        Column(label(x), file.words.get(x, x), "the model's unit", from_level=levels.get(x)) for x in file.observed
    )
    rows = ByRow(tuple(file.observed), option("first_obs", 1), option("nobs"), option("xls_sheet"), option("xls_range"))
    presample = option("presample", 0)
    return TableSpec(
        tuple(columns), "Q", presample, presample + LEAST_ROWS, MOST_ROWS, sets, (), rows, _datafile(source)
    )


def check_estimable(file: ModFile) -> None:
    command = file.command
    for fault in file.unfit:
        raise InputError(fault)
    if not file.observed:
        where = f" before {command.word} ({command.place}), where the model is taken. Move that command to the end"
        raise InputError(f"{file.name}.mod has no varobs{where if command.word else '. Name the observed variables'}.")
    if len({*map(label, file.observed)}) < len(file.observed):
        raise InputError(f"{file.name}.mod observes two variables whose names differ only in case. Rename one.")
    for name in RESERVED & {*file.variables, *file.estimated}:
        raise InputError(f"{file.name}.mod has the name '{name}', which a run's files use. Rename it.")
    for name in (name for name in file.variables if name not in file.observed):
        if name in file.trends or (
            name in file.sizes and (file.values[file.sizes[name]] or file.sizes[name] in file.estimated)
        ):
            raise InputError(f"{file.name}.mod gives {name} a trend or an error of measurement. Add it to varobs.")


def _outline(
    source: Source, table: pd.DataFrame, _: str, changes: PriorSettings, options: Mapping[str, Any]
) -> Outline:
    from jaxinfl.models.dynare.choices import estimable, priors_of

    structure, file = estimable(source, priors := priors_of(source, changes, options), options), source.file
    hidden = [name for name in structure.explained if name not in file.observed][:2]
    return Outline(
        priors,
        [*structure.parameters, *structure.counts],
        list(structure.states),
        Names(structure.parameters, {*file.settable, *structure.counts}),
        bases=dict.fromkeys(structure.states, Basis(" or ".join(file.observed), [*map(label, file.observed)])),
        homes={label(name): Home(name, file.words.get(name, name)) for name in file.observed if label(name) in table},
        watched={name: (file.words.get(name, name), UNIT) for name in hidden},
        evidence=1,
    )


def spec_of(source: Source) -> ModelSpec:
    file, table = source.file, _table(source)

    def table_with(_: Mapping[str, Any]) -> TableSpec:
        check_estimable(file)
        return table

    def choose_variant(data: pd.DataFrame, *_: Any) -> tuple[str, list[str]]:
        if lack := ", ".join(name for name in file.observed if label(name) not in data):
            raise InputError(
                f"{file.name}.mod observes {lack}, which the data lack. Add that, or name it under [data.columns]."
            )
        flat = [name for name, row in file.estimated.items() if not row.shape and name in file.priors]
        said = f"These have no prior, and get a flat one between their bounds: {', '.join(flat)}."
        return file.name, [*file.notes, *[said] * bool(flat)]

    def track(data: pd.DataFrame, *_: Any) -> Track:
        cells = observations(file, data).reindex(data.index)
        return quarterly_track(cells["inflation"], {}) if source.has_inflation else Track(cells, {})

    glossary = {name: (file.symbols.get(name, ""), file.words.get(name, "")) for name in file.parameters}
    glossary |= {own: ("", f"Standard deviation of {file.words.get(x, x)}") for x, own in file.sizes.items()}
    return ModelSpec(
        name=file.name,
        implementation="jaxinfl.models.dynare.model:Dynare",
        table=table,
        table_with=table_with,
        variants=(file.name,),
        samplers=dsge.SPEC.samplers,
        options={name: dsge.SPEC.options[name] for name in ("update", "facility", "gate_width", "free_refusals")}
        | {"beliefs": _beliefs, "rules": _rules},
        choose_variant=choose_variant,
        outline=partial(_outline, source),
        track=track,
        glossary=glossary,
        exports=dsge.SPEC.exports,
        defaults=_defaults,
        refilters=True,
        definition=source,
    )
