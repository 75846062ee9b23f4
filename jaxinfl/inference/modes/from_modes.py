"""Estimation as for a DSGE model: find the modes, sample from around them, and weigh the evidence."""

from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxinfl._runtime import on_all_cores
from jaxinfl.errors import InputError
from jaxinfl.inference import evidence, smc
from jaxinfl.inference.chains.driver import Run
from jaxinfl.inference.chains.plan import Chains, Plan
from jaxinfl.inference.chains.reweighting import reweighted
from jaxinfl.inference.chains.sampler import Sampler
from jaxinfl.inference.density import BoundedDensity, Density
from jaxinfl.inference.functions import Functions
from jaxinfl.inference.kernels.general import Hamiltonian, Nuts, RandomWalk, RoughHamiltonian
from jaxinfl.inference.kernels.surrogate import Surrogate
from jaxinfl.inference.modes.informed import STARTS, Informed, surveyed
from jaxinfl.inference.modes.search import Mode, find_modes
from jaxinfl.inference.procedure import Job, SearchThenSample
from jaxinfl.inference.proposal import Proposal, at_modes
from jaxinfl.priors.bounded import BoundedPrior

SEARCH_SPREAD = 0.8  # of the points from which modes are sought, in prior standard deviations
DISPERSION = 2.0  # of the chains' and the particles' starts, as a multiple of each mode's covariance

_parameters = jax.jit(BoundedPrior.parameters)


@dataclass(frozen=True)
class FromModes(SearchThenSample):
    """The evidence is weighed only of a `BoundedDensity`."""

    target: Density
    sampler: str
    rough: bool = False  # whether the density has cliffs

    def kernel(self, size: int) -> Sampler | None:
        """None for `smc`."""
        informed = Informed(self.target)
        kernels = {
            "surrogate": Surrogate(informed),
            "hmc": (RoughHamiltonian if self.rough else Hamiltonian)(informed),
            "nuts": Nuts(informed),
            "rwmh": RandomWalk(informed, 3 * size),
        }
        return kernels.get(self.sampler)

    def compile_search(self, prepared: Any) -> Functions:
        return Functions(self.target, prepared, records=self.sampler == "smc")

    def compile_sampling(self, prepared: Any, plan: Plan) -> Any:
        origin = np.zeros((1, size := self.target.size(prepared)))
        blank = surveyed(prepared, origin, Proposal(np.ones(1), origin, np.eye(size)[None]))
        return (kernel := self.kernel(size)) and plan.compiled(kernel, blank)

    def search(self, job: Job) -> list[Mode]:
        size, earlier = job.functions.size, job.compiled.restored(job.plan.start) if job.compiled else None
        points = np.vstack([np.zeros(size), SEARCH_SPREAD * job.rng.standard_normal((STARTS, size))])
        points = np.vstack([*self.target.suggested(job.prepared), points])
        if earlier:
            points = np.vstack([*(state.position for state in earlier), points])
        starts = _possible(points, job)[: min(len(earlier or points), job.functions.starts)]
        return find_modes(job.functions.value_and_gradient, starts, on_all_cores)

    def sample(self, job: Job, found: list[Mode]) -> Chains:
        (prepared, plan, checkpoint, bar, rng, functions, compiled), proposal = job, at_modes(found)
        wide = Proposal(proposal.shares, proposal.means, DISPERSION * proposal.covs)
        if kernel := self.kernel(functions.size):
            survey = surveyed(prepared, _possible(wide.draw(rng, STARTS)[::2], job), proposal)
            bounded, compiled = isinstance(self.target, BoundedDensity) and self.target, compiled.given(survey)
            reused = reweighted(bounded, prepared, compiled, plan) if bounded else None
            chains = reused or Run(kernel, survey, plan, checkpoint, bar, compiled).finish()
        else:
            chains = smc.sample(functions, prepared, wide, plan, bar.set_description_str)

        details: dict[str, Any] = chains.details | {"sampler": self.sampler}
        details["mode_log_masses"] = [round(mode.log_mass, 2) for mode in found]
        tempered = details.pop("log_marginal_likelihood", {})
        if isinstance(self.target, BoundedDensity):
            bar.set_description_str("weighing the evidence")
            prior, densities = self.target.prior(prepared), functions.densities
            weighed, mode = evidence.laplace(functions.value_and_gradient, found[0], prior)
            details["mode"] = {name: float(x) for name, x in _parameters(prior, mode).items()}
            weighed["bridge"] = evidence.bridge(densities, prior.positions(chains.draws, rng), proposal, rng)
            details["log_marginal_likelihood"] = weighed | tempered
        return chains._replace(details=details)


def _possible(points: np.ndarray, job: Job) -> np.ndarray:
    if not (finite := np.isfinite(job.functions.densities(points))).any():
        raise InputError("The density is zero at every starting point. Check the data's units and the priors.")
    return points[finite]
