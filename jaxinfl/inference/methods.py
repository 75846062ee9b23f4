"""One entry to every method of estimation."""

import logging
from pathlib import Path
from typing import Any, NamedTuple

from jaxinfl.inference.diagnostics import MAX_PARETO_K
from jaxinfl.inference.driver import Chains, Plan, run_chains, running
from jaxinfl.inference.from_modes import FromModes, run_from_modes
from jaxinfl.inference.importance import Importance, run_importance
from jaxinfl.inference.marginal import Nuts, RandomWalk, Target
from jaxinfl.inference.quasi import Quasi, run_quasi
from jaxinfl.inference.sampler import Sampler

log = logging.getLogger("jaxinfl")


class Automatic(NamedTuple):
    """Importance sampling, and NUTS if that fails its diagnostics."""

    target: Target


Method = Sampler | Importance | Automatic | FromModes | Quasi


def marginal_method(name: str, target: Target) -> Method:
    methods: dict[str, Any] = {"auto": Automatic, "importance": Importance, "nuts": Nuts, "rwmh": RandomWalk}
    method: Method = methods[name](target)
    return method


def run(method: Method, problem: Any, plan: Plan, checkpoint: Path | None, show_progress: bool) -> Chains:
    """Importance sampling takes seconds and has no checkpoint: resumed, it repeats the same draws."""
    if isinstance(method, Automatic) and plan.vectorised:
        chains = run(Nuts(method.target), problem, plan, checkpoint, show_progress)
        return chains._replace(details=chains.details | {"sampler": "nuts"})
    if isinstance(method, Sampler):
        return run_chains(method, problem, plan, checkpoint=checkpoint, show_progress=show_progress)
    with running(show_progress) as bar:
        if isinstance(method, FromModes):
            return run_from_modes(method, problem, plan, checkpoint, bar)
        if isinstance(method, Quasi):
            return run_quasi(method, problem, plan, checkpoint, bar)
        first = run_importance(Importance(method.target), problem, plan, bar)
    pareto_k = first.details["pareto_k"]
    if isinstance(method, Importance) or (pareto_k <= MAX_PARETO_K if plan.draws else first.converged):
        return first
    log.warning("Importance sampling failed its diagnostics (Pareto k %.2f), so NUTS runs instead.", pareto_k)
    second = run(Nuts(method.target), problem, plan, checkpoint, show_progress)
    wasted = {"compile": first.seconds["compile"], "warmup": first.seconds["warmup"] + first.seconds["sampling"]}
    seconds = {name: value + wasted.get(name, 0.0) for name, value in second.seconds.items()}
    return second._replace(seconds=seconds, details={"sampler": "nuts"})
