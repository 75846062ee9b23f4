"""Trend inflation with survey expectations (Stevens and Wauters 2021)."""

from numbers import Real
from typing import Any

from jaxinfl.data.recipes.trend import TREND
from jaxinfl.errors import InputError
from jaxinfl.models.base import Model, ModelSpec, PriorSettings
from jaxinfl.models.trend.sample import VARIANTS, choose_variant, track

DEFAULT_TAIL_DEGREES = 4.0


def _tail_degrees(value: Any) -> float | None:
    if value is None or isinstance(value, bool):
        return DEFAULT_TAIL_DEGREES if value else None
    if not isinstance(value, Real) or not 2 < float(value) <= 100:
        raise InputError(f"Fat tails need degrees of freedom above 2 and at most 100, not {value!r}.")
    return float(value)


def _build(variant: str, priors: PriorSettings, options: dict[str, Any]) -> Model:
    from jaxinfl.models.trend.model import Trend

    return Trend(variant, priors, options.get("fat_tails"))


SPEC = ModelSpec(
    table=TREND,
    variants=VARIANTS,
    samplers=("tuned", "paper"),
    options={"fat_tails": _tail_degrees},
    choose_variant=lambda table, asked, _: choose_variant(table, asked),
    build=_build,
    track=lambda table, _, __, next_survey: track(table, next_survey),
)
