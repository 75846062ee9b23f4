"""The forecasting baselines of Stevens and Wauters (2021, A.7): Stock and Watson's (2007) model, and a random walk."""

from dataclasses import replace

from jaxinfl.data.sets.baselines import BASELINE
from jaxinfl.models.baselines import priors
from jaxinfl.models.baselines.priors import GLOSSARY, priors_in_force
from jaxinfl.models.own.definition import Definition
from jaxinfl.models.spec import ModelSpec
from jaxinfl.models.track import quarterly_track


def spec_of(model: Definition) -> ModelSpec:
    """Its one variant has the model's name."""
    return ModelSpec(
        name=model.name,
        implementation="jaxinfl.models.baselines.model:Baseline",
        glossary=GLOSSARY,
        table=replace(BASELINE, presample=model.presample),
        variants=(model.name,),
        samplers=("hmc", "nuts"),
        options={},
        former_chains=False,  # their coordinates were other ones
        choose_variant=lambda *_: (model.name, []),
        outline=lambda _, __, changes, ___: model.outline(priors_in_force(model, changes))._replace(
            level=model.states[0]
        ),
        scaling=lambda table, *_: priors.scaled_priors(model, table),
        track=lambda table, *_: quarterly_track(table["inflation"], {}),
    )


UCSV, RANDOM_WALK = spec_of(priors.UCSV), spec_of(priors.RANDOM_WALK)
