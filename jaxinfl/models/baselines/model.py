"""The baselines are state-space models with a page of their own."""

from dataclasses import replace

from jaxinfl.inference.density import Density
from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Analysis, Posterior
from jaxinfl.models.baselines.equations import RandomWalk, Ucsv
from jaxinfl.models.baselines.priors import RANDOM_WALK, UCSV, priors_in_force
from jaxinfl.models.baselines.report import write_findings
from jaxinfl.models.findings import Findings
from jaxinfl.models.own.definition import Definition
from jaxinfl.models.own.model import Own
from jaxinfl.models.own.target import WithWalks
from jaxinfl.priors.families import PriorSettings, scipy_distribution


class Baseline(Own):
    def defined(self) -> tuple[Definition, PriorSettings, Density]:
        """Both are sampled and weighed as `trend` is, whose rivals they are."""
        if self.variant == RANDOM_WALK.name:
            return (
                replace(RANDOM_WALK, code=RandomWalk()),
                priors_in_force(RANDOM_WALK, self.prior_changes),
                WithWalks(),
            )
        return self.with_level(UCSV, Ucsv)

    def with_level(self, model: Definition, code: type[Ucsv]) -> tuple[Definition, PriorSettings, Density]:
        priors = priors_in_force(model, self.prior_changes)
        first = [float(x) for x in scipy_distribution(priors[model.states[0]]).stats()]
        return replace(model, code=code(*first), probe=first), priors, WithWalks()

    def findings(self, posterior: Posterior, analysis: Analysis, target: Aim) -> Findings:
        return write_findings(posterior, *self.outlook(posterior), target)
