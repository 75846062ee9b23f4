"""What each survey asks, and which regressors there are, as the options declare them. Imports no JAX."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from jaxinfl.data.sets.trend import SURVEYS, TREND
from jaxinfl.errors import InputError, unknown

_KEYS = ("years", "average", "lead", "bias")
MOST_YEARS, MOST_REGRESSORS, MOST_SURVEYS = 30, 6, 12


class Survey(NamedTuple):
    """The first and last quarter that it averages over, counting the quarter in which it is run as 1."""

    first: int
    last: int
    bias: bool


def declared(options: Mapping[str, Any]) -> dict[str, Survey]:
    """Those that are known by name, and the user's."""
    own = options.get("surveys", {})
    return {name: _survey(_by_name(name) | own.get(name, {})) for name in dict.fromkeys([*SURVEYS, *own])}


def _by_name(name: str) -> dict[str, Any]:
    if name not in SURVEYS:
        return {}
    kind, _, years = name.removesuffix("y").partition("_")
    return {"years": int(years), "average": name == "spf_10y", "bias": kind == "households"}


def _survey(setting: Mapping[str, Any]) -> Survey:
    last, lead = round(4 * setting["years"]), setting.get("lead", 0)
    return Survey((1 if setting.get("average") else max(1, last - 3)) + lead, last + lead, setting.get("bias", False))


def check_surveys(value: Any) -> dict[str, Any] | None:
    if value is None or value == {}:
        return None
    tables = isinstance(value, Mapping) and all(isinstance(x, Mapping) for x in value.values())
    if not tables or len(value) > MOST_SURVEYS:
        raise InputError(
            f"surveys is {value!r}. Give up to {MOST_SURVEYS} tables by name, as in michigan = {{ years = 1 }}."
        )
    for name, setting in value.items():
        if name not in SURVEYS:
            _check_name("survey", name)
        for key in (key for key in setting if key not in _KEYS):
            raise unknown(f"key of the survey '{name}',", str(key), _KEYS)
        years, lead = (_by_name(name) | dict(setting)).get("years", 0), setting.get("lead", 0)
        is_number = isinstance(years, Real) and not isinstance(years, bool)
        for wrong, text in (
            (
                not is_number or not 0 < years <= MOST_YEARS or 4 * years % 1,
                f"years, in whole quarters up to {MOST_YEARS}",
            ),
            (type(lead) is not int or not 0 <= lead <= 4, "a lead of 0 to 4 quarters"),
            (any(not isinstance(setting.get(key, True), bool) for key in ("average", "bias")), "true or false"),
        ):
            if wrong:
                raise InputError(f"The survey '{name}' is {dict(setting)}. Give {text}.")
    return {name: dict(setting) for name, setting in value.items()}


def check_regressors(value: Any) -> list[str] | None:
    if value is not None and (not isinstance(value, list | tuple) or len(value) > MOST_REGRESSORS):
        raise InputError(f'regressors is {value!r}. Give a list of up to {MOST_REGRESSORS} columns, such as ["oil"].')
    return list(dict.fromkeys(_check_name("regressor", name) for name in value)) if value else None


def _check_name(kind: str, name: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise InputError(f"The {kind} {name!r} needs a name of small letters, digits and underscores. Rename it.")
    if name in (*TREND.names, "date", "prices", "import_prices") or name.endswith(("_noise", "_partial", "_lead")):
        raise InputError(f"The name '{name}' is the model's own, and cannot be a {kind}'s. Rename it.")
    return name
