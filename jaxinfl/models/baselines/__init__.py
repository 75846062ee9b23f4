"""The forecasting baselines of Stevens and Wauters (2021, A.7): Stock and Watson's (2007) model, and a random walk."""

from dataclasses import replace
from functools import partial
from typing import Any

from jaxinfl.data import TableSpec
from jaxinfl.data.recipes.baselines import BASELINE
from jaxinfl.models.base import Model, ModelSpec, PriorSettings
from jaxinfl.models.track import quarterly_track


def _build(table: TableSpec, variant: str, priors: PriorSettings, options: dict[str, Any]) -> Model:
    from jaxinfl.models.baselines.model import Baseline

    return Baseline(variant, priors, table)


def _spec(name: str, table: TableSpec) -> ModelSpec:
    """Its one variant has the model's name."""
    return ModelSpec(
        table=table,
        variants=(name,),
        samplers=("hmc",),
        options={},
        choose_variant=lambda *_: (name, []),
        build=partial(_build, table),
        track=lambda table, *_: quarterly_track(table["inflation"], {}),
    )


UCSV, RANDOM_WALK = _spec("ucsv", BASELINE), _spec("random-walk", replace(BASELINE, presample=1))
