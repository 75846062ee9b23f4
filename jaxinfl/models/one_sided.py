"""States as they were seen at the time: each date given the data up to it, at the whole sample's parameters."""

import numpy as np
import pandas as pd

from jaxinfl.models.base import Implementation, Posterior
from jaxinfl.models.findings import Chart, Line, Section, bands
from jaxinfl.models.findings.sections import marked, state_bands


def one_sided(model: Implementation, posterior: Posterior) -> dict[str, pd.DataFrame]:
    """Bands by state."""
    from jaxinfl.models.draws import filtered_draws

    paths = filtered_draws(model, posterior)
    names = [name for name in model.outline(posterior.table).states if name in paths and paths[name].shape[2]]
    return {name: bands(np.concatenate(paths[name]), posterior.dates[-paths[name].shape[2] :]) for name in names}


def label(model: Implementation) -> str:
    return f"Each date uses the data up to it, but takes {model.hindsight} from the whole sample"


def then_and_now(model: Implementation, posterior: Posterior, then: dict[str, pd.DataFrame]) -> list[Section]:
    charts, rows = [], []
    for name, (title, unit) in model.outline(posterior.table).watched.items():
        if name in then:
            now, seen = state_bands(posterior, name), marked(then[name], posterior, name)
            line, caveat = (
                Line("As seen then", seen["q50"], "other", seen),
                "'Then' has the whole sample's parameters and volatilities",
            )
            charts.append(Chart(f"{name}_one_sided", title, unit, now, "As seen now", (line,), caveats=(caveat,)))
            revisions = (now["q50"] - seen["q50"]).dropna().abs()
            form = ".2f" if now["q50"].abs().max() > 0.5 else ".4f"  # a user's model may be in fractions
            rows.append(
                f"{title}: later data revised it by {revisions.mean():{form}} on average, and most in "
                f"{revisions.idxmax()}, by {revisions.max():{form}}."
            )
    text = f"{label(model)}, and the data as since revised. So the estimates of the time would have been further off."
    return [Section("As seen then, and as seen now", text, charts, notes=rows)] * bool(charts)
