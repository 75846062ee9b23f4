"""From settings and a table to a fitted run. All that can be refused without JAX is refused before it loads."""

from __future__ import annotations

import logging
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from jaxinfl._files import remove
from jaxinfl._runtime import versions
from jaxinfl.errors import InputError
from jaxinfl.models.scaling import merged
from jaxinfl.priors.families import is_fixed
from jaxinfl.studies.fit.folder import CHECKPOINT, POSTERIOR, claim, digest
from jaxinfl.studies.fit.settings import EVIDENCE, EXTERNAL, Settings, dated_state

if TYPE_CHECKING:
    import xarray as xr

    from jaxinfl.inference.chains.plan import Chains
    from jaxinfl.models.base import Implementation
    from jaxinfl.models.target import Target
    from jaxinfl.studies.fit.results import Results

log = logging.getLogger("jaxinfl")


class Relay(NamedTuple):
    """Files of the chains' last states: an earlier run's to `start` from, and this run's own."""

    start: Path | None
    ends: Path
    earlier: Results | None = None  # the run of `start`


def resolved(settings: Settings, table: pd.DataFrame, sampling: bool = True) -> tuple[Settings, list[str]]:
    """With the variant, the options, the sampler and the changed priors spelt out, and notes on the variant."""
    spec, asked = settings.spec, settings.variant
    settings = settings.amended(variant=asked or spec.choose_variant(table, None, settings.named)[0])
    variant, notes = spec.choose_variant(table, asked, settings.options)
    settings = settings.completed(table)
    if (sampler := settings.sampler or spec.samplers[0]) == EXTERNAL:
        raise InputError(
            f"These draws came from another program. To draw anew, name a sampler, such as {spec.samplers[0]}."
        )
    settings = replace(settings, priors=merged(settings.scaled(table), settings.priors))
    outline = spec.outline(table, variant, settings.priors, settings.options)
    priors, parameters, unfit = outline.priors, outline.parameters, outline.unfit
    if sampler in unfit:
        raise InputError(f"The sampler '{sampler}' {unfit[sampler]}. Use the default sampler.")
    if sampling and all(is_fixed(priors[name]) for name in parameters if name in priors) and not outline.given.paths:
        raise InputError("Every parameter is fixed. Leave one free, or give one a prior.")
    evidence = list(EVIDENCE)[: outline.evidence]
    for name in settings.published.keys() - {"source", *parameters, *evidence}:
        dated_state(name, outline, table.index)
    changed = {name: priors[name] for name in settings.priors}
    settings = replace(settings, sampler=sampler, priors=changed, versions=versions())
    return settings, notes + scaling_notes(settings.scaled_names(table))


def scaling_notes(names: list[str]) -> list[str]:
    return [f"These data are unlike the paper's, so some priors are scaled to them: {', '.join(names)}."] * bool(names)


def sampled(
    settings: Settings, table: pd.DataFrame, checkpoint: Path | None, progress: bool, relay: Relay | None = None
) -> xr.DataTree:
    """The draws, for settings that are `resolved`."""
    from jaxinfl.inference.chains.plan import Plan
    from jaxinfl.inference.chains.progress import load_ends, save_ends
    from jaxinfl.inference.methods import run

    assert settings.sampler
    model = settings.built()
    if checkpoint and settings.former and not settings.spec.former_chains:
        remove(checkpoint)
    start = load_ends(relay.start, settings.chains) if relay and relay.start else None
    plan = Plan(settings.chains, settings.warmup, settings.draws, settings.seed, bool(settings.vectorised), start)
    if settings.former:  # as the first release's checkpoints have it
        plan, prepared = replace(plan, pooling=False), model.from_table(table)
    else:
        earlier = relay.earlier.as_earlier(settings) if relay and relay.earlier and start else None
        plan, prepared = replace(plan, earlier=earlier), model.padded(table, settings.sampler)
    chains = run(model.sampler(settings.sampler), prepared, plan, checkpoint, progress).cut(len(model.dates(table)))
    if relay and chains.ends:
        save_ends(chains.ends, relay.ends)
    return _tree(chains, settings, table, model)


def adopted(target: Target, positions: Any, seed: int) -> tuple[Settings, pd.DataFrame, xr.DataTree]:
    """What a `Fit` is made of, from another program's draws."""
    from jaxinfl.inference.external import checked, recorded
    from jaxinfl.models.target import parts_of

    model, table, density, prepared = parts_of(target)
    if table is None:
        raise InputError("This target was made from prepared data, which have no dates. Make it from the table.")
    positions = checked(positions, target.size)
    settings = resolved(Settings.of(model, seed=seed), table)[0]
    settings = replace(settings, sampler=EXTERNAL, chains=len(positions), draws=positions.shape[1])
    chains = recorded(density, prepared, positions, settings.seed)
    return settings, table, _tree(chains, settings, table, model)


def _tree(chains: Chains, settings: Settings, table: pd.DataFrame, model: Implementation) -> xr.DataTree:
    from jaxinfl.studies.fit.posterior import to_tree

    outline = settings.outline(table)
    tree = to_tree(chains, outline.parameters + outline.states, model.dates(table), outline.priors)
    tree.attrs["inputs"] = digest(settings, table)
    return tree


def estimate(
    settings: Settings,
    table: pd.DataFrame,
    out: Path | None,
    *,
    resume: bool,
    overwrite: bool,
    progress: bool,
    relay: Relay | None = None,
) -> Results:
    if resume and out is None:
        raise InputError("To resume, name the interrupted run's folder (--out).")
    settings, notes = resolved(settings, table)
    for note in notes:
        log.warning(note)
    claimed = claim(out, settings, table, resume=resume, overwrite=overwrite) if out else nullcontext()
    with claimed as place:
        from jaxinfl.studies.fit.results import Results

        if place and (place / POSTERIOR).exists():  # the draws were finished; something after them may not be
            fit = Results.load(place, settings.definitions)
        else:
            fit = Results(settings, table, sampled(settings, table, place and place / CHECKPOINT, progress, relay))
        if place:
            fit.write_results(place)
    for caution in fit.cautions():
        log.warning(caution)
    return fit
