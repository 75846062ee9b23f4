"""The chain driver: warm up, then draw until converged, with a thread a chain."""

import hashlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from math import ceil
from pathlib import Path
from time import perf_counter
from typing import Any

import jax
import numpy as np
from tqdm.auto import tqdm

from jaxinfl._progress import progress_bar
from jaxinfl._runtime import usable_cores, use_compilation_cache
from jaxinfl.errors import InputError
from jaxinfl.inference.chains import progress as saved
from jaxinfl.inference.chains.blocks import Block, Compiled, flattened, unpack
from jaxinfl.inference.chains.guide import Guide, Guided, unguided
from jaxinfl.inference.chains.inefficiency import LagSums, inefficiency_factors
from jaxinfl.inference.chains.plan import SUPERCHAINS, WATCHED, Chains, Plan
from jaxinfl.inference.chains.progress import Counts, Progress, joined
from jaxinfl.inference.chains.sampler import Sampler
from jaxinfl.inference.chains.scouting import Scouts
from jaxinfl.inference.chains.vectorised import Vectorised
from jaxinfl.inference.diagnostics import MAX_R_HAT, MIN_ESS, is_converged, r_hat_and_ess
from jaxinfl.inference.kernels.general import Chain
from jaxinfl.inference.programs import one_blas_thread

STORE_BYTES = 300e6  # past this, every second stored draw is dropped
OPEN_ENDED_DRAWS = 2000  # a chain; the same, when drawing until converged
CHECKPOINT_SECONDS = 15.0
LEAST_GROWTH = 1.25  # of the draws, from one check of convergence to the next
SCREEN = 7  # every quantity is judged only once every seventh passes
# A guide is learnt if the iterations still needed are `SLOW` times those of a first check, or of the last guide.
MOST_GUIDES, SLOW = 3, 2
MOST_DIVERGENT = 0.001  # of the iterations
RESULT_BYTES, LEAST_RESULT = 39e6, 1600  # of the draws that an open-ended run judges and returns; and of all chains


def run_chains(
    sampler: Sampler, prepared: Any, plan: Plan, *, checkpoint: Path | None = None, show_progress: bool = False
) -> Chains:
    """Run `sampler`, continuing from `checkpoint` if that file exists and saving to it as the run goes."""
    with running(show_progress) as bar:
        return Run(sampler, prepared, plan, checkpoint, bar).finish()


@contextmanager
def running(show_progress: bool) -> Iterator[tqdm]:
    """The compilation cache, a progress bar, and one BLAS thread."""
    use_compilation_cache()
    with (
        progress_bar("compiling", show_progress, bar_format="{desc} [{elapsed}]") as bar,
        one_blas_thread(),
    ):
        yield bar


def threads_for(plan: Plan) -> int:
    return min(plan.chains, 2 * usable_cores())


def capacity(width: int, plan: Plan) -> int:
    """How many draws of `width` numbers each chain may store."""
    count = int(STORE_BYTES / (8 * width * plan.chains))
    if count < (8 if plan.superchains else 100):
        raise InputError(f"The draws of {plan.chains} chains would not fit in memory on this sample. Use fewer.")
    return count


def _most_returned(width: int, plan: Plan) -> int:
    """Evenly spaced draws of each chain. Neighbours are alike, so more would fill the file and add little."""
    return max(int(max(RESULT_BYTES / (8 * width), LEAST_RESULT) / plan.chains), 8 if plan.superchains else 100)


class Run:
    def __init__(
        self,
        sampler: Sampler,
        prepared: Any,
        plan: Plan,
        checkpoint: Path | None,
        bar: tqdm,
        compiled: Compiled | None = None,
    ) -> None:
        self.sampler, self.prepared, self.plan, self.checkpoint, self.bar = sampler, prepared, plan, checkpoint, bar
        self.threads = threads_for(plan)

        started = perf_counter()
        self.compiled = compiled or plan.compiled(sampler, prepared)
        self.compile_seconds = perf_counter() - started
        self.capacity = capacity(self.compiled.width, plan)
        if plan.draws is None:
            self.capacity = min(self.capacity, OPEN_ENDED_DRAWS)

        self.tuning = plan.pooled(sampler.warmup) if plan.warmup is None else plan.warmup
        self.windows = sampler.windows(self.tuning) if self.tuning else []
        if (tuned := self.compiled.restored(plan.start)) and plan.warmup is None:
            self.tuning, self.windows = sampler.rewarm, [sampler.rewarm]
        self.warm = bool(tuned)
        self.fingerprint = _fingerprint(sampler, prepared, plan, self.warm)
        # A warm start is near convergence from the first, so it is judged sooner and more often.
        first_check, self.growth = (sampler.first_check // 2, LEAST_GROWTH) if tuned else (sampler.first_check, 2.0)
        if plan.superchains:
            first_check = max(8, first_check * SUPERCHAINS // plan.chains)
        self.first_check = first_check
        counts = Counts(next_check=self.tuning + (plan.draws or first_check))
        self.now = Progress(counts, tuned or self.compiled.starts(plan.chains), self._no_lags(), [], [])
        if checkpoint and checkpoint.exists():
            self.now = saved.load(self.now, self.fingerprint, checkpoint)
        if self.now.guide:
            self.compiled = self._guided_by(self.now.guide)
        self.saved_at = self.ticked_at = perf_counter()
        self.status = ""

    @property
    def warmup(self) -> int:
        return self.now.counts.guided_from or self.tuning

    @property
    def last(self) -> int:
        return self.warmup + (self.plan.draws or self.sampler.cap)

    @property
    def guidable(self) -> bool:
        return self.sampler.guidable and self.plan.draws is None and self.now.counts.guides < MOST_GUIDES

    def finish(self) -> Chains:
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                while True:
                    while self.now.counts.iteration < self.now.counts.next_check:
                        self._show()
                        self._commit(self._advance(pool))
                    if result := self._check():
                        return result
            except KeyboardInterrupt:
                self._save()
                raise

    def _advance(self, pool: ThreadPoolExecutor) -> Progress:
        """One block of every chain."""
        now, start = self.now, self.now.counts.iteration
        adapting = start < self.warmup
        stop = min(start + self.sampler.block, now.counts.next_check, *(end for end in self.windows if end > start))

        moved = self.compiled.advance_all(now.states, start, stop - start, adapting, pool)
        states, blocks = map(list, zip(*moved, strict=True))
        steps = np.max([block.stats.get("n_steps", 0) for block in blocks], 0).sum()
        now = now._replace(
            counts=now.counts._replace(iteration=stop, steps=now.counts.steps + int(steps)), states=states
        )
        if not adapting:
            for chain in (chain for chain, block in enumerate(blocks) if not np.isfinite(block.rows).all()):
                raise InputError(f"Chain {chain + 1} broke down numerically. Check the data's units and the priors.")
            lag_sums = list(pool.map(lambda sums, block: sums.add(block.rows), now.lag_sums, blocks))
            places = [{"position": block.adaptation["position"]} for block in blocks[:WATCHED] if self.guidable]
            window = [*now.window, _stacked(places, slice(None))] if places else []
            return self._keep(now._replace(lag_sums=lag_sums, window=window), blocks, start - self.warmup)
        window = [*now.window, _stacked([block.adaptation for block in blocks[:WATCHED]], slice(None))]
        if stop in self.windows:
            states = self.sampler.retune(states, joined(window), last=stop == self.warmup)
            window = window if self.sampler.remembers and stop < self.warmup else []
        return now._replace(states=jax.tree.map(np.asarray, states), window=window)

    def _keep(self, now: Progress, blocks: list[Block], done: int) -> Progress:
        """Store each iteration whose number is a multiple of `thin`."""
        thin = now.counts.thin
        wanted = slice(-(done + 1) % thin, None, thin)
        kept = [*now.kept, _stacked([{"rows": block.rows, **block.stats} for block in blocks], wanted)]
        while (now.counts.iteration - self.warmup) // thin > self.capacity:
            kept, thin = [{name: x[:, 1::2].copy() for name, x in joined(kept).items()}], 2 * thin
        divergences = now.counts.divergences + sum(int(np.sum(block.stats.get("diverging", 0))) for block in blocks)
        return now._replace(kept=kept, counts=now.counts._replace(thin=thin, divergences=divergences))

    def _check(self) -> Chains | None:
        """The result, if the run is over. Otherwise set the next check."""
        kept = joined(self.now.kept)
        self.now = self.now._replace(kept=[kept])
        counts, stored = self.now.counts, kept["rows"].shape[1]
        if self.plan.draws is None and stored > (most := _most_returned(self.compiled.width, self.plan)):
            kept = {name: x[:, np.linspace(0, stored - 1, most).round().astype(int)] for name, x in kept.items()}
        r_hat, ess = r_hat_and_ess(kept["rows"][..., ::SCREEN], self.plan.superchains)
        if is_converged(r_hat.max(), ess.min()) or counts.iteration >= self.last:
            r_hat, ess = r_hat_and_ess(kept["rows"], self.plan.superchains)
        # R-hat - 1 falls, and ESS grows, in proportion to the draws.
        shortfall = max((r_hat.max() - 1) / (MAX_R_HAT - 1), MIN_ESS / max(ess.min(), 1.0))
        if not is_converged(r_hat.max(), ess.min()) and counts.iteration < self.last:
            done, self.status = counts.iteration - self.warmup, f", R-hat {r_hat.max():.3f}, ESS {ess.min():.0f}"
            if self.guidable and done * (shortfall - 1) > SLOW * (done if counts.guides else self.sampler.first_check):
                self._guide()
                return None
            target = done * np.clip(1.1 * shortfall, LEAST_GROWTH, self.growth)
            next_check = min(self.last, self.warmup + ceil(target / self.sampler.block) * self.sampler.block)
            self._commit(self.now._replace(counts=counts._replace(next_check=next_check)))
            return None
        self._commit(self.now)
        counts, named = self.now.counts, partial(unpack, shapes=self.compiled.shapes)
        return Chains(
            draws=named(kept["rows"]),
            stats={name: x for name, x in kept.items() if name != "rows"},
            r_hat=named(r_hat),
            ess_bulk=named(ess),
            inefficiency=named(inefficiency_factors(self.now.lag_sums)),
            warmup=self.warmup,
            iterations=counts.iteration - self.warmup,
            thin=counts.thin
            if (length := kept["rows"].shape[1]) == stored
            else round(counts.thin * stored / length, 2),
            divergences=counts.divergences,
            seconds={
                "compile": self.compile_seconds,
                "warmup": counts.warmup_seconds,
                "sampling": counts.sampling_seconds,
            },
            threads=self.threads,
            details=self._mode() | ({"warm_start": True} if self.warm else {}) | _guidance(counts, kept),
            ends=flattened(self.now.states) if self.sampler.rewarm else None,
        )

    def _guide(self) -> None:
        """Learn a guide from wherever the chains have been. Their draws so far become warm-up."""
        self.bar.set_description_str(f"learning the posterior's shape{self.status}")
        assert isinstance(self.sampler, Chain)
        now, counts, positions = self.now, self.now.counts, np.concatenate(joined(self.now.window)["position"])
        guide, rng = now.guide or unguided(positions.shape[1]), np.random.default_rng([self.plan.seed, counts.guides])
        with ThreadPoolExecutor(1) as pool:
            compiling = pool.submit(self._guided_by, guide)
            guide = Scouts(self.sampler.target, self.prepared).taught(guide, positions, rng)
            self.compiled = compiling.result().given((self.prepared, jax.device_put(guide)))
        states = now.states
        if counts.divergences > MOST_DIVERGENT * self.plan.chains * (counts.iteration - self.warmup):
            states = jax.tree.map(np.asarray, list(map(self.sampler.calmed, states)))
        previous, self.ticked_at = self.ticked_at, perf_counter()
        counts = Counts(
            next_check=counts.iteration + self.first_check,
            iteration=counts.iteration,
            warmup_seconds=counts.warmup_seconds + counts.sampling_seconds + self.ticked_at - previous,
            guides=counts.guides + 1,
            guided_from=counts.iteration,
            steps=counts.steps,
        )
        self._commit(Progress(counts, states, self._no_lags(), [], now.window, guide))

    def _guided_by(self, guide: Guide) -> Compiled:
        assert isinstance(self.sampler, Chain)
        return self.plan.compiled(Guided(self.sampler), (self.prepared, jax.device_put(guide)))

    def _no_lags(self) -> list[LagSums]:
        return [LagSums.empty(self.compiled.width)] * min(self.plan.chains, WATCHED)

    def _mode(self) -> dict[str, Any]:
        steps = {"sequential_gradients": self.now.counts.steps} if self.now.counts.steps else {}
        if not isinstance(self.compiled, Vectorised):
            return steps
        return steps | {"devices": self.compiled.devices, "superchains": self.plan.superchains}

    def _commit(self, progress: Progress) -> None:
        clock = "warmup_seconds" if self.now.counts.iteration < self.warmup else "sampling_seconds"
        previous, self.ticked_at = self.ticked_at, perf_counter()
        spent = {clock: getattr(progress.counts, clock) + self.ticked_at - previous}
        self.now = progress._replace(counts=progress.counts._replace(**spent))
        if self.ticked_at - self.saved_at > CHECKPOINT_SECONDS:
            self._save()

    def _save(self) -> None:
        if self.checkpoint:
            saved.save(self.now, self.fingerprint, self.checkpoint)
        self.saved_at = perf_counter()

    def _show(self) -> None:
        counts = self.now.counts
        self.bar.total, self.bar.bar_format = counts.next_check, "{desc} {bar} {n_fmt}/{total_fmt} [{elapsed}]"
        self.bar.set_description_str(
            "warming up" if counts.iteration < self.warmup else f"sampling{self.status}", False
        )
        self.bar.update(counts.iteration - self.bar.n)


def _guidance(counts: Counts, kept: dict[str, np.ndarray]) -> dict[str, Any]:
    if not counts.guides:
        return {}
    return {"guides": counts.guides, "guided_acceptance_rate": round(float(kept["guided_acceptance_rate"].mean()), 3)}


def _stacked(chains: list[dict[str, np.ndarray]], wanted: slice) -> dict[str, np.ndarray]:
    return {name: np.stack([chain[name][wanted] for chain in chains]) for name in chains[0]}


def _fingerprint(sampler: Sampler, prepared: Any, plan: Plan, warm: bool) -> str:
    """The data's structure holds the model's options. Its classes keep the names that they were released with."""
    text = repr((version("jaxinfl"), sampler, plan, warm, jax.tree.structure(prepared)))
    digest = hashlib.sha256(text.replace("Prepared[", "Problem[").replace("Structure(", "Form(").encode())
    for leaf in jax.tree.leaves(prepared):
        digest.update(np.asarray(leaf).tobytes())
    return digest.hexdigest()
