"""The commands under `jaxinfl data`."""

import logging
from argparse import Namespace
from pathlib import Path

import pandas as pd

from jaxinfl._files import emit
from jaxinfl.cli.inputs import settings_of, table_of
from jaxinfl.data import TableSpec, write_table
from jaxinfl.data.downloads import cache
from jaxinfl.data.downloads import fetch as downloads
from jaxinfl.data.downloads.addresses import addresses, public, users_file
from jaxinfl.data.members import MEMBERS
from jaxinfl.errors import InputError, unknown
from jaxinfl.models import PACKAGES, model_spec
from jaxinfl.report import tables

log = logging.getLogger("jaxinfl")


def build(arguments: Namespace) -> None:
    settings, suffix = settings_of(arguments), tables.check_suffix(arguments.out)
    inputs = {Path(name.partition("#")[0]).resolve() for name in (settings.source, *settings.add, arguments.model)}
    if arguments.out and arguments.out.exists() and arguments.out.resolve() in inputs:
        raise InputError(f"{arguments.out} is one of the inputs. Write the table to another file.")
    table, spec = table_of(settings, arguments), settings.spec
    variant, notes = spec.choose_variant(table, settings.variant, settings.options)
    spec.outline(table, variant, settings.priors, settings.options)  # which refuses a wrong prior
    log.info("\n".join([*notes, "", *_understood(spec.table_for(settings.options), table, variant), ""]))
    if tables.TEXT.get(suffix) == ",":
        emit(write_table(table, spec.table.presample), arguments.out)
    else:
        tables.write_table(table.reset_index(names="date"), arguments.out, "data")


def _understood(spec: TableSpec, table: pd.DataFrame, variant: str) -> list[str]:
    index, units = table.index, {column.name: column.unit for column in spec.columns}
    presample = f", after {spec.presample} presample rows" * bool(spec.presample)
    lines = [f"The variant '{variant}' would see {index[spec.presample]} to {index[-1]}{presample}."]
    for source in table.attrs["sources"]:
        name = source["column"]
        values = table[name].dropna()
        lines += [
            f"{name} ({units[name]}): {len(values)} values, {source['first']} to {source['last']}; "
            f"lowest {values.min():.4g}, median {values.median():.4g}, highest {values.max():.4g}",
            f"    {source['description']}",
        ]
    return lines


def sets(arguments: Namespace) -> None:
    if arguments.files:
        log.info("Downloads are kept in %s. Addresses can be changed in %s.", cache.root(), users_file())
        _print_entries(
            [cache.look_up(name) or cache.Entry(name, public(url), "", "") for name, url in addresses().items()]
        )
        return
    for model in PACKAGES:
        sets = model_spec(model).table.sets
        for name in (name for name in sets if name not in MEMBERS or name == "de"):
            print(f"{model:<12} {name:<12} {sets[name].description}")
    print(f"A model that has de has each member state: {', '.join(MEMBERS)}.")


def fetch(arguments: Namespace) -> None:
    """The set's files for every model that has it."""
    sets = [model_spec(model).table.sets for model in ([arguments.model] if arguments.model else PACKAGES)]
    if not (recipes := [own[name] for own in sets if (name := arguments.set.lower()) in own]):
        raise unknown("data set", arguments.set, dict.fromkeys(name for own in sets for name in own))
    publications = [item for recipe in recipes for item in recipe.publications]
    entries, failures = downloads.fetch(publications, again=True, insist=publications)
    _print_entries(entries)
    if failures:
        raise downloads.failure(publications, failures)
    log.info(f"The files are in {cache.root()}." if entries else f"The set '{arguments.set}' needs no files.")


def _print_entries(entries: list[cache.Entry]) -> None:
    emit(pd.DataFrame(entries, columns=list(cache.Entry._fields)).to_csv(index=False, lineterminator="\n"), None)
