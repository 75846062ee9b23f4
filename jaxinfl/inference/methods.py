"""One entry to every method of estimation."""

import logging
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from tqdm.auto import tqdm

from jaxinfl.inference.chains.driver import Run, run_chains, running
from jaxinfl.inference.chains.plan import Chains, Plan
from jaxinfl.inference.chains.sampler import Sampler
from jaxinfl.inference.density import Density, PathDensity
from jaxinfl.inference.diagnostics import MAX_PARETO_K
from jaxinfl.inference.importance import Importance
from jaxinfl.inference.kernels.general import Nuts, PathNuts, Paths, RandomWalk
from jaxinfl.inference.modes.from_modes import FromModes

log = logging.getLogger("jaxinfl")


class Procedure(Protocol):
    """A method that is more than Markov chains."""

    def run(self, prepared: Any, plan: Plan, checkpoint: Path | None, bar: tqdm) -> Chains: ...


Method = Sampler | Procedure


class Automatic(NamedTuple):
    """Importance sampling, and NUTS if that fails its diagnostics."""

    target: Density

    def run(self, prepared: Any, plan: Plan, checkpoint: Path | None, bar: tqdm) -> Chains:
        wasted = {}
        if not plan.vectorised:
            first = Importance(self.target).run(prepared, plan, checkpoint, bar)
            pareto_k, spent = first.details["pareto_k"], first.seconds
            if pareto_k <= MAX_PARETO_K if plan.draws else first.converged:
                return first
            log.warning("Importance sampling failed its diagnostics (Pareto k %.2f), so NUTS runs instead.", pareto_k)
            wasted = {"compile": spent["compile"], "warmup": spent["warmup"] + spent["sampling"]}
        chains = Run(Nuts(self.target), prepared, plan, checkpoint, bar).finish()
        return chains.after(**wasted)._replace(details=chains.details | {"sampler": "nuts"})


def marginal_method(name: str, target: Density) -> Method:
    """For a density of a few parameters."""
    methods: dict[str, Any] = {"auto": Automatic, "importance": Importance, "nuts": Nuts, "rwmh": RandomWalk}
    return methods[name](target) if name in methods else FromModes(target, name)


def path_method(name: str, target: PathDensity) -> Sampler:
    return PathNuts(target) if name == "nuts" else Paths(target)


def run(method: Method, prepared: Any, plan: Plan, checkpoint: Path | None, show_progress: bool) -> Chains:
    if isinstance(method, Sampler):
        return run_chains(method, prepared, plan, checkpoint=checkpoint, show_progress=show_progress)
    with running(show_progress) as bar:
        return method.run(prepared, plan, checkpoint, bar)
