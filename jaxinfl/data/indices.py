"""Whether the surveys ask about the prices that `inflation` measures, as far as their descriptions tell."""

import re
from collections.abc import Mapping

from jaxinfl.data.schema import Sourced

_SURVEY = re.compile(r"(spf|households)_\d+y")
_CORE = re.compile(r"core|[ie]lfe|xef|tot_x|(ex\w*|without|less)\W+(food|energy)", re.IGNORECASE)
_INDEX = re.compile(r"(?<![a-z])(?:core)?(pce|cpi|hicp|gdp|pgdp)", re.IGNORECASE)


def index_of(description: str) -> str:
    """Such as "core PCE", or nothing if it names none."""
    found = _INDEX.search(description)
    return "core " * bool(_CORE.search(description)) + found[1].upper().replace("PGDP", "GDP") if found else ""


def other_indices(series: Mapping[str, Sourced], of_set: Mapping[str, bool]) -> list[str]:
    """Warnings. If the user has replaced a set's inflation and kept its surveys, an unnamed index earns one too."""
    if "inflation" not in series:
        return []
    own, others = index_of(series["inflation"].description), dict[str, list[str]]()
    for name in filter(_SURVEY.fullmatch, series):
        theirs = index_of(series[name].description)
        if theirs and theirs != own and (own or (of_set[name] and not of_set["inflation"])):
            others.setdefault(theirs, []).append(name)
    ours = f"inflation is {own}" if own else "inflation is your own series, which may be of another index"
    return [
        f"The surveys in {', '.join(names)} ask about {theirs} inflation, and {ours}. A lasting gap between two "
        "indices moves the trend. Give surveys of the same index, or give these a bias."
        for theirs, names in others.items()
    ]
