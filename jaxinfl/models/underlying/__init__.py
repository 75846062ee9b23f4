"""Underlying inflation: core prices less their passing shocks and outliers (Stock and Watson 2016)."""

from dataclasses import replace

from jaxinfl.data.sets.baselines import UNDERLYING as TABLE
from jaxinfl.models.baselines import spec_of
from jaxinfl.models.baselines.priors import UNDERLYING
from jaxinfl.models.indicators import Monitored

SPEC = replace(
    spec_of(UNDERLYING),
    implementation="jaxinfl.models.underlying.model:Underlying",
    table=TABLE,
    monitored=Monitored(former=False),
)
