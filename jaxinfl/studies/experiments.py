"""Experiments on a DSGE model or on a run of one: its solution, a counterfactual history, and what is identified."""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite
from numbers import Real
from typing import TYPE_CHECKING, Any

from jaxinfl.errors import InputError
from jaxinfl.models.abilities import Asked, Experiments
from jaxinfl.models.spec import whole_number
from jaxinfl.studies.fit.settings import Settings
from jaxinfl.studies.study import StudyResults, finished

if TYPE_CHECKING:
    from jaxinfl.studies.fit.results import Results

LONGEST_RESPONSE = 2000


def experiment(name: str, subject: "Settings | Results", values: Any, **others: Any) -> StudyResults:
    if not isinstance(values := {} if values is None else values, Mapping):
        raise InputError(f'values is {values!r}. Give a dictionary by parameter, such as {{"r_pi": 3}}.')
    for key, x in values.items():
        if (
            isinstance(x, bool)
            or not isinstance(x.item() if getattr(x, "shape", None) == () else x, Real)
            or not isfinite(x)
        ):
            raise InputError(f"{key} is {x!r}. Give a finite number.")
    others["horizon"] = whole_number("The horizon", 0, LONGEST_RESPONSE)(others.get("horizon"))
    others |= {key: [x] if isinstance(x := others.get(key) or (), str) else list(x) for key in ("variables", "shocks")}
    asked = Asked({str(key): float(x) for key, x in values.items()}, **others)
    if isinstance(subject, Settings):
        run, model = None, replace(subject, variant=subject.variant or subject.spec.variants[0]).built()
    else:
        run, model = subject, subject.model
    if not isinstance(model, Experiments):
        raise InputError(f"'{model.spec.name}' is no DSGE model. Name dsge, a .mod file, or a run of either.")
    findings = model.experiment(name, run.pooled if run else None, asked)
    if run is None:
        return finished(findings, True, None)
    failed = ["The run has NOT CONVERGED, so do not rely on these results."] * (not run.diagnostics["converged"])
    findings = replace(findings, cautions=failed + findings.cautions).with_charts(run.labelled)
    return finished(findings, not failed, None)
