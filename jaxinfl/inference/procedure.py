"""The course of every method that first looks for the modes."""

from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from tqdm.auto import tqdm

from jaxinfl.inference.chains.plan import Chains, Plan


class Job(NamedTuple):
    prepared: Any
    plan: Plan
    checkpoint: Path | None
    bar: tqdm
    rng: np.random.Generator
    functions: Any  # of the density, compiled for the search
    compiled: Any  # for the sampling


class SearchThenSample(ABC):
    """The search counts as warm-up."""

    def run(self, prepared: Any, plan: Plan, checkpoint: Path | None, bar: tqdm) -> Chains:
        started = perf_counter()
        with ThreadPoolExecutor(1) as pool:
            compiling, functions = pool.submit(self.compile_sampling, prepared, plan), self.compile_search(prepared)
            job = Job(prepared, plan, checkpoint, bar, np.random.default_rng(plan.seed), functions, compiling.result())
        ready = perf_counter()
        if chains := self.reused(job):
            return chains.after(compile=ready - started)
        bar.set_description_str("finding the modes")
        found, searched = self.search(job), perf_counter()
        return self.sample(job, found).after(compile=ready - started, warmup=searched - ready)

    def reused(self, job: Job) -> Chains | None:
        """From an earlier run, if that spares the search."""
        return None

    @abstractmethod
    def compile_search(self, prepared: Any) -> Any: ...

    @abstractmethod
    def compile_sampling(self, prepared: Any, plan: Plan) -> Any: ...

    @abstractmethod
    def search(self, job: Job) -> Any: ...

    @abstractmethod
    def sample(self, job: Job, found: Any) -> Chains: ...
