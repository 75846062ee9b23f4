"""From settings and a table to a fitted run. All that can be refused without JAX is refused before it loads."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from jaxinfl.errors import InputError, unknown
from jaxinfl.models import model_spec
from jaxinfl.runs.folder import CHECKPOINT, POSTERIOR, claim, digest
from jaxinfl.runs.settings import Settings

if TYPE_CHECKING:
    from jaxinfl.runs.result import Fit

log = logging.getLogger("jaxinfl")


def estimate(
    settings: Settings,
    table: pd.DataFrame,
    out: Path | None,
    *,
    resume: bool,
    overwrite: bool,
    progress: bool,
) -> Fit:
    if resume and out is None:
        raise InputError("To resume, name the interrupted run's folder (--out).")
    spec = model_spec(settings.model)
    variant, notes = spec.choose_variant(table, settings.variant, settings.options)
    for note in notes:
        log.warning(note)
    sampler = settings.sampler or spec.samplers[0]
    model = spec.build(variant, settings.priors, settings.options)
    priors, (parameters, states) = model._priors(table), model._names(table)
    model._check_sampler(sampler, table)
    settings = replace(
        settings, variant=variant, sampler=sampler, priors={name: priors[name] for name in settings.priors}
    )
    for name in settings.published.keys() - {"source", *parameters}:
        raise unknown("published parameter", name, parameters)
    if out:
        claim(out, settings, table, resume=resume, overwrite=overwrite)

    from jaxinfl.inference.driver import Plan
    from jaxinfl.inference.methods import run
    from jaxinfl.runs.posterior import to_tree
    from jaxinfl.runs.result import Fit

    if out and (out / POSTERIOR).exists():  # the draws were finished; something after them may not be
        fit = Fit._load(out)
    else:
        plan = Plan(settings.chains, settings.warmup, settings.draws, settings.seed)
        checkpoint = out / CHECKPOINT if out else None
        chains = run(model._sampler(sampler), model.prepare(table), plan, checkpoint, progress)
        tree = to_tree(chains, parameters + states, model._dates(table), priors)
        tree.attrs["inputs"] = digest(settings, table)
        fit = Fit(settings, table, tree)
    if out:
        fit._write_results(out)
    for caution in fit._cautions():
        log.warning(caution)
    return fit
