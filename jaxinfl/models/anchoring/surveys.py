"""What a survey asks about, as weights on inflation over twelve months. Imports no JAX."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, fields
from math import inf
from numbers import Real
from typing import Any

from jaxinfl.errors import InputError, unknown
from jaxinfl.models.spec import whole_number

LONGEST = 360  # months ahead
# The months of a calendar year whose twelve-month rates average to each measure of that year's inflation.
MEASURES = {"average": range(1, 13), "quarterly-average": (3, 6, 9, 12), "q4": (10, 11, 12), "december": (12,)}

_NAME, _AREA = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*"), re.compile(r"[a-z][a-z0-9]{0,11}")
_TAKEN = re.compile(r"(inflation|swap|yield|floor)_.*|.*_(variance|disagreement|individual)|date|year|quarter|month")


@dataclass(frozen=True)
class Survey:
    """A rolling `horizon` and `tenor`, or else a fixed event: the mean of a `measure` over calendar `years`."""

    area: str
    horizon: int | None = None  # months from the survey to the end of the period that it asks about
    tenor: int = 12  # that period's length
    years: tuple[int, int] | None = None  # the first and the last, where the survey's own is 0
    measure: str = "average"
    offset: bool = False  # whether its mean may differ from the model's by a constant
    error: float | None = None  # the standard deviation of the mean's measurement error, if not calibrated
    variance_error: float | None = None

    def weights(self, month: int) -> dict[int, float]:
        """By months from a survey run in calendar `month` to the end of each twelve-month rate. They sum to 1."""
        if self.horizon is not None:
            ends = list(range(self.horizon - self.tenor + 12, self.horizon + 1, 12))  # equation (8)
        else:
            first, last = self.years or (0, 0)
            ends = [12 * year + end - month for year in range(first, last + 1) for end in MEASURES[self.measure]]
        weights: dict[int, float] = defaultdict(float)
        for end in ends:
            weights[end] += 1 / len(ends)
        return dict(weights)


PUBLIC = {
    "ecb_1y": Survey("ea", horizon=11),  # a year after the latest figure, which is last month's
    "ecb_2y": Survey("ea", horizon=23),
    "ecb_5y": Survey("ea", horizon=60),
    "spf_this_year": Survey("us", years=(0, 0), measure="quarterly-average", offset=True),
    "spf_next_year": Survey("us", years=(1, 1), measure="quarterly-average", offset=True),
    "spf_cpi5": Survey("us", years=(0, 4), measure="q4"),
    "spf_cpi10": Survey("us", years=(0, 9), measure="q4"),
    "spf_cpi5y5y": Survey("us", years=(5, 9), measure="q4"),
    "dealers_5y": Survey("us", horizon=60, tenor=60, offset=True),
    "dealers_5y5y": Survey("us", horizon=120, tenor=60, offset=True),
}
SIMULATED = {f"toy_{years}y": Survey("toy", horizon=12 * years - 1) for years in (1, 2, 5)}
# CPIF5 is computed from the other two, so a round has two numbers' worth of news. The errors of the ten years' halves
# are uncorrelated, as the model takes them to be, and those of the five and the ten years are not.
IMPLIED = {"spf_cpi10": ("spf_cpi5", "spf_cpi5y5y")}


def declared(options: Mapping[str, Any]) -> dict[str, Survey]:
    """The public surveys, the user's and the toy economy's, from options that have been checked."""
    own = {name: _survey(name, keys) for name, keys in options.get("surveys", {}).items()}
    return PUBLIC | own | {name: survey for name, survey in SIMULATED.items() if name not in own}


def check_surveys(value: Any) -> dict[str, dict[str, Any]] | None:
    if value is None:
        return None
    if not isinstance(value, Mapping) or not all(isinstance(keys, Mapping) for keys in value.values()):
        raise InputError('surveys must hold a table for each survey, such as mine = { area = "ea", horizon = 12 }.')
    checked = {}
    for name, keys in value.items():
        survey = _survey(check_name("survey", name), keys)
        checked[name] = {key: list(x) if isinstance(x := getattr(survey, key), tuple) else x for key in keys}
    return checked or None


def check_name(kind: str, name: Any) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name) or _TAKEN.fullmatch(name):
        raise InputError(
            f"{name!r} cannot name a {kind}. Use small letters, digits and underscores, as in consensus_1y, and "
            "no name that the table has for something else."
        )
    return name


def check_period(horizon: Any, tenor: Any) -> tuple[int, int]:
    """A period of `tenor` months that ends `horizon` months ahead, and whose first twelve end in the future."""
    horizon, tenor = whole_number("horizon", 1, LONGEST)(horizon), whole_number("tenor", 12, LONGEST)(tenor)
    if horizon is None or tenor is None or tenor % 12 or tenor > horizon + 11:
        raise InputError(
            f"A tenor of {tenor} does not fit a horizon of {horizon}. Both are in months: the horizon is when the "
            "period ends, and the tenor is its length, a multiple of 12. For years six to ten, give 120 and 60."
        )
    return horizon, tenor


def _survey(name: str, keys: Mapping[str, Any]) -> Survey:
    try:
        return _parsed(dict(keys), (PUBLIC if "area" in keys else PUBLIC | SIMULATED).get(name))
    except InputError as error:
        raise InputError(f"The survey '{name}': {error}") from error


def _parsed(keys: dict[str, Any], public: Survey | None) -> Survey:
    errors = ("error", "variance_error")
    known = ("offset", *errors) if public else [field.name for field in fields(Survey)]
    for key in keys.keys() - set(known):
        raise unknown("setting of a public survey," if public else "setting", str(key), known)
    for key in keys.keys() & errors:
        if isinstance(keys[key], bool) or not isinstance(keys[key], Real) or not 0 < float(keys[key]) < inf:
            raise InputError(f"{key} is {keys[key]!r}. Give a positive standard deviation.")
        keys[key] = float(keys[key])
    if not isinstance(keys.get("offset", False), bool):
        raise InputError(f"offset is {keys['offset']!r}. Give true or false.")
    if public:
        return Survey(**vars(public) | keys)
    if not isinstance(keys.get("area"), str) or not _AREA.fullmatch(keys["area"]):
        raise InputError('Give its area in a few small letters, such as area = "ea".')
    rolling, fixed = keys.keys() & {"horizon", "tenor"}, keys.keys() & {"years", "measure"}
    if "horizon" in keys and not fixed:
        keys["horizon"], keys["tenor"] = check_period(keys["horizon"], keys.get("tenor", 12))
        return Survey(**keys)
    if "years" not in keys or rolling:
        raise InputError("Give a horizon, and a tenor if need be; or else years, and a measure if need be.")
    if not isinstance(measure := keys.get("measure", "average"), str) or measure not in MEASURES:
        raise unknown("measure", str(measure), MEASURES)
    years = keys["years"] if isinstance(keys["years"], list | tuple) else [keys["years"]] * 2
    keys["years"] = years = tuple(whole_number("a year", 0, LONGEST // 12 - 1)(year) for year in years)
    if len(years) != 2 or None in years or years[0] > years[1]:
        raise InputError("Give years as the first and the last, such as [6, 10]. The survey's own year is 0.")
    return Survey(**keys)
