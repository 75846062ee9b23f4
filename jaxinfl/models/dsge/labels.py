"""The model's names in words."""

from jaxinfl.data.sets.us_real_time import HORIZONS
from jaxinfl.models.dsge.structure import Structure

UNDERLYING = {
    "target": "The policy rule's implicit target",
    "perceived_target": "The target that people perceive",
    None: "Steady-state inflation",
}
GAP_LEVELS = {"flexible": "Potential output", "productivity": "Productivity's trend"}
SERIES = {
    "dy": "Output growth",
    "dc": "Consumption growth",
    "dinve": "Investment growth",
    "dw": "Wage growth",
    "labobs": "Hours",
    "pinfobs": "Inflation",
    "robs": "Interest rate",
    "pinf_r1": "First release of inflation",
    "pinf_r2": "Second release of inflation",
    "dy_r1": "First release of output growth",
    "dy_r2": "Second release of output growth",
    "spf_nowcast": "Survey",
    "spf_previous": "Survey",
    **{f"spf_{ahead}q": f"Survey, {ahead} quarters ahead" for ahead in HORIZONS},
}
SHOCKS = {
    "a": "Productivity",
    "b": "Risk premium",
    "g": "Spending",
    "i": "Investment",
    "r": "Monetary policy",
    "p": "Price markup",
    "w": "Wage markup",
    "p_ar": "Persistent price markup",
    "w_ar": "Persistent wage markup",
    "target": "Inflation target",
}
# Of the historical decomposition's parts.
GROUPS = {
    "Price markups": ["p", "p_ar"],
    "Wage markups": ["w", "w_ar"],
    "Beliefs": ["beliefs"],
    "Demand": ["b", "g", "i"],
    "Monetary policy": ["r", "target"],
    "Productivity": ["a"],
    "The sample's start": ["first_state"],
    "Not explained": ["not_explained"],
}
METHODS = {
    "laplace": "Laplace's approximation",
    "laplace_unbounded": "Laplace's approximation in unbounded coordinates",
    "bridge": "Bridge sampling",
    "smc": "Sequential Monte Carlo",
}


def source(structure: Structure, variant: str) -> str:
    authors = "Smets and Wouters" if structure.vintage == 2007 else "Slobodyan and Wouters"
    expectations = f"adaptive learning ({structure.beliefs})" if structure.learning else "rational expectations"
    return f"The model of {authors} ({structure.vintage}), variant '{variant}', with {expectations}"
